"""Progress bars for the stages of a runner."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from asos_bench import terminal
from benchgen.jobs import Runner

J = TypeVar("J")
R = TypeVar("R")
_TITLES = {"parse": "Parsing", "build": "Building stations", "baselines": "Training and scoring"}


def shown(runner: Runner) -> Runner:
    """The runner, with a progress bar for each stage."""

    def run(stage: str, work: Callable[[J], R], jobs: Mapping[str, J]) -> Iterator[tuple[str, R | Exception]]:
        with terminal.progress(_TITLES[stage], len(jobs)) as advance:
            for done in runner(stage, work, jobs):
                advance()
                yield done

    return run
