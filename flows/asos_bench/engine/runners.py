"""Jobs as Prefect tasks, on threads or on a Dask cluster."""

import errno
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from asos_bench.engine.startup import check_dask_is_installed
from asos_bench.settings import Settings
from benchgen.plumbing.jobs import Runner, Threads, default_workers

J = TypeVar("J")
R = TypeVar("R")
_RETRY_SECONDS: list[float] = [2, 20]
_PASSING_FAULTS = {errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY, errno.ECONNRESET}


def can_succeed_on_retry(error: object) -> bool:
    """Whether an error is worth a retry.

    Shared storage has passing faults. Bad input, a full disk and a bug do not go away by themselves.
    """
    return isinstance(error, OSError) and error.errno in _PASSING_FAULTS


def _should_retry(_task: Any, _run: Any, state: Any) -> bool:
    return can_succeed_on_retry(state.result(raise_on_failure=False))


def _call(work: Callable[[], R]) -> R:
    return work()


@contextmanager
def task_runs(settings: Settings) -> Iterator[Runner]:
    """The ``Runner`` that the settings ask for, for use inside a flow.

    A flow's own task runner will not do, since it is fixed before the flow can read its settings.
    """
    if settings.runner == "inline":
        yield Threads(settings.workers)
        return
    with _task_runner(settings) as task_runner:
        yield partial(_as_tasks, task_runner)


def _as_tasks(
    task_runner: TaskRunner[Any], kind: str, work: Callable[[J], R], jobs: Mapping[str, J]
) -> Iterator[tuple[str, R | Exception]]:
    """Submit each job as a task run, named by its kind and label, and yield the results.

    The build has its own cache, so Prefect's is off.
    """
    labels = {}
    for label, job in jobs.items():
        step = task(
            name=kind,
            task_run_name=label if label.startswith(kind) else f"{kind} {label}",
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(_RETRY_SECONDS),
            retry_delay_seconds=_RETRY_SECONDS,
            retry_condition_fn=_should_retry,
        )(_call)
        # A partial is opaque to Prefect and to Dask, which would otherwise take each job apart in search of futures.
        future = task_runner.submit(step, {"work": partial(work, job)})
        labels[future] = label
    for future in as_completed(list(labels)):
        try:
            yield labels[future], future.result()
        except Exception as error:
            yield labels[future], error


def _task_runner(settings: Settings) -> TaskRunner[Any]:
    workers = settings.workers or default_workers()
    if settings.runner != "dask":
        return ThreadPoolTaskRunner(max_workers=workers)
    check_dask_is_installed()
    from prefect_dask.task_runners import DaskTaskRunner

    logging.getLogger("distributed").setLevel(logging.ERROR)
    if settings.scheduler:
        return DaskTaskRunner(address=settings.scheduler)
    cluster = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    return DaskTaskRunner(cluster_kwargs=cluster | {"silence_logs": logging.ERROR, "memory_limit": 0})
