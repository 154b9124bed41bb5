"""A station's stages as Prefect tasks, nested in the station's own."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import cache
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectConcurrentFuture, PrefectFuture
from prefect.states import Completed

from asos_etl.clean.records import Records
from asos_etl.plumbing.staging import P, R


def _run_stage(station: str, work: Callable[[], str]) -> State[Any]:
    """The body of a stage's task.

    ``station`` names the task run. Its final state's message also goes to the flow's log.
    """
    return Completed(message=work())


@cache
def _task(name: str) -> Task[..., Any]:
    """The task for the stage of this name. The build has its own cache, so Prefect's is off."""
    return Task(_run_stage, name=name, task_run_name="{station} " + name, cache_policy=NO_CACHE, persist_result=False)


class StageTasks:
    """A ``CallStage`` that makes each of a station's stages a Prefect task.

    Prefect sees no frame: it would search each argument, and hold each result to the flow's end.

    So that its graph still shows what needs what, a task waits for those that made its arguments.
    """

    def __init__(self, station: str) -> None:
        self._station = station
        self._made: list[tuple[weakref.ref[Any], PrefectFuture[Any]]] = []

    def __call__(self, stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        name = stage.__name__
        calls = [(args, kwargs)]
        results: list[R] = []

        def work() -> str:
            args, kwargs = calls.pop()
            results.append(stage(*args, **kwargs))
            if isinstance(results[0], Records):
                return f"{self._station} {name} {_records_dropped(name, results[0])}"
            return f"{self._station} {name}"

        try:
            state = _task(name)(self._station, work, wait_for=self._makers_of(args), return_state=True)
            if not state.is_completed():
                state.result()
        except Exception as error:
            error.add_note(f"{self._station} failed at {name}")
            raise
        done = _as_future(state)
        self._made += [(weakref.ref(value), done) for value in _values_in(results)]
        return results.pop()

    def _makers_of(self, arguments: Iterable[object]) -> list[Any]:
        given = list(_values_in(arguments))
        return list(dict.fromkeys(done for made, done in self._made if any(made() is value for value in given)))


def _as_future(state: State[Any]) -> PrefectFuture[Any]:
    """A finished task's state, wrapped as a future.

    Prefect inspects every field of a state in ``wait_for``, which is slow. It does not inspect a future.
    """
    finished = Future[Any]()
    finished.set_result(state)
    assert state.state_details.task_run_id
    return PrefectConcurrentFuture(state.state_details.task_run_id, finished)


def _values_in(items: Iterable[object]) -> Iterator[object]:
    """The items, with tuples and lists taken apart."""
    for item in items:
        yield from item if isinstance(item, tuple | list) else [item]


def _records_dropped(stage: str, records: Records) -> str:
    counts = records.dropped_by(stage)
    message = f"dropped {sum(counts.values()):,} records"
    reasons = [f"{reason} {count:,}" for reason, count in counts.items() if count]
    return f"{message}: {', '.join(reasons)}" if reasons else message
