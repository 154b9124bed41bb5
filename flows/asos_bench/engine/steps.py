"""Plain work as a Prefect task or flow, whose final state says how the work ended."""

import contextvars
from collections.abc import Callable
from typing import Any, TypeVar

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Cancelled, Completed, Failed

from asos_bench.display.ending import Ending
from asos_bench.engine.run_names import name_this_flow_run
from asos_bench.errors import PartlyFailedError

R = TypeVar("R")
_WORK: contextvars.ContextVar[Callable[[], State[Any]]] = contextvars.ContextVar("work")


def as_task(name: str, work: Callable[[], R], ending_of: Callable[[R], Ending]) -> tuple[R, Ending]:
    """Do the work as a task run of this name. An ending that is a failure fails the task, and the flow goes on."""
    results: list[R] = []

    def do_work() -> State[Any]:
        results.append(work())
        return _state_of(ending_of(results[0]))

    step = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(do_work)
    state = step(return_state=True)
    if not results:
        state.result()  # This raises what the work raised.
    return results[0], ending_of(results[0])


def as_flow(name: str, run_name: str, work: Callable[[], R], ending_of: Callable[[R], Ending] | None = None) -> R:
    """Do the work as a flow of this name, and return its result, whether it ended well or partly failed.

    The flow does not hold the work, since Prefect sends Dask a copy of the flow with every task. A planned build lists
    all the stations' files, so those copies would grow with the square of the number of stations.
    """
    results: list[Any] = []

    def do_work() -> State[Any]:
        name_this_flow_run(run_name)
        results.append(work())
        return _state_of(ending_of(results[0])) if ending_of else Completed()

    token = _WORK.set(do_work)
    try:
        flow(name=name, flow_run_name=run_name, persist_result=False)(_do_flow_work)()
    except PartlyFailedError as error:
        results.append(error.result)
    finally:
        _WORK.reset(token)
    result: R = results[0]
    return result


def _do_flow_work() -> Any:
    return _WORK.get()()


def _state_of(ending: Ending) -> State[Any]:
    if ending.state == "Held":  # The graph shows no state's name, and a step that did not happen must not be green.
        return Cancelled(name=ending.state, message=ending.message)
    kind = Failed if ending.is_failure else Completed
    return kind(name=ending.state, message=ending.message)


def log_from_any_thread() -> Callable[[str], None]:
    """A function that writes to the log of the task run that is under way. Other threads do not know its server."""
    logger, context = get_run_logger(), contextvars.copy_context()
    return lambda line: context.copy().run(logger.info, line)
