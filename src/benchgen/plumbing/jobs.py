"""Running jobs side by side. Whoever calls this package chooses how: plain threads are here, Prefect's elsewhere."""

import errno
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol, TypeVar

from asos_etl.errors import InputError

J = TypeVar("J")
R = TypeVar("R")
_MOST_DEFAULT_WORKERS = 4  # Each holds a station in memory.


class Runner(Protocol):
    def __call__(self, kind: str, work: Callable[[J], R], jobs: Mapping[str, J]) -> Iterator[tuple[str, R | Exception]]:
        """Yield each job's label with its result or its error, in any order. Jobs hold paths, never frames."""
        ...


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_workers() -> int:
    return min(cores(), _MOST_DEFAULT_WORKERS)


@dataclass(frozen=True)
class Threads:
    workers: int | None = None

    def __call__(
        self, kind: str, work: Callable[[J], R], jobs: Mapping[str, J]
    ) -> Generator[tuple[str, R | Exception], None, None]:
        pool = ThreadPoolExecutor(self.workers or default_workers())
        try:
            labels = {pool.submit(work, job): label for label, job in jobs.items()}
            for future in as_completed(labels):
                error = future.exception()
                yield labels[future], error if isinstance(error, Exception) else future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def side_by_side(
    work: Callable[[str], R], names: Iterable[str], advance: Callable[[], None] = lambda: None
) -> dict[str, R]:
    """Each name's result, in order, from plain threads. The first error is raised."""
    jobs = {name: name for name in names}
    results = {}
    with closing(Threads()("", work, jobs)) as finished:
        for name, result in finished:
            if isinstance(result, Exception):
                raise result
            results[name] = result
            advance()
    return {name: results[name] for name in jobs}


def explain(error: Exception) -> str:
    """An error as one message for the user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        # A copy names both its files. It is the second that has no room.
        name = error.filename2 if is_full and error.filename2 else error.filename
        message = f"{name}: {error.strerror}." if name else f"{error.strerror}."
        return f"{message} Free some space and run the command again." if is_full else message
    return f"Unexpected {type(error).__name__}: {error}. Set ASOS_BENCH_DEBUG=1 to see where."
