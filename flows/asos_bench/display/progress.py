"""Progress bars for a runner."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from asos_bench.display import terminal
from benchgen.plumbing.jobs import Runner

J = TypeVar("J")
R = TypeVar("R")
_TITLES = {
    "parse": "Parsing shared files",
    "build": "Building stations",
    "baselines": "Training and scoring",
    "score": "Scoring",
}


def shown(runner: Runner) -> Runner:
    """The runner, with a progress bar for each kind of job."""

    def with_bar(kind: str, work: Callable[[J], R], jobs: Mapping[str, J]) -> Iterator[tuple[str, R | Exception]]:
        with terminal.progress(_TITLES[kind], len(jobs)) as advance:
            for done in runner(kind, work, jobs):
                advance()
                yield done

    return with_bar
