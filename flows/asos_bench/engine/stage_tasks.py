"""A station's stages as Prefect tasks, nested in the station's own."""

from collections.abc import Callable
from functools import cache
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed

from asos_bench import pipeline
from asos_bench.pipeline import P, R
from asos_etl.clean.records import Records
from benchgen.pipeline.job import StationJob, StationResult


def build_station_as_tasks(job: StationJob) -> StationResult:
    return pipeline.build_station(job, _StageTasks(job.station))


def _run_stage(station: str, work: Callable[[], str]) -> State[Any]:
    """``station`` names the task run. Its final state's message also goes to the flow's log."""
    return Completed(message=work())


@cache
def _task(name: str) -> Task[..., Any]:
    """The build has its own cache, so Prefect's is off."""
    return Task(_run_stage, name=name, task_run_name="{station} " + name, cache_policy=NO_CACHE, persist_result=False)


class _StageTasks:
    """A ``RunStage``. Prefect sees no frame: it would search each argument, and hold each result to the flow's end."""

    def __init__(self, station: str) -> None:
        self._station = station
        self._previous: list[Any] = []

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
            state = _task(name)(self._station, work, wait_for=self._previous, return_state=True)
            state.result()
        except Exception as error:
            error.add_note(f"{self._station} failed at {name}")
            raise
        self._previous = [state]
        return results.pop()


def _records_dropped(stage: str, records: Records) -> str:
    counts = records.dropped_by(stage)
    message = f"dropped {sum(counts.values()):,} records"
    reasons = [f"{reason} {count:,}" for reason, count in counts.items() if count]
    return f"{message}: {', '.join(reasons)}" if reasons else message
