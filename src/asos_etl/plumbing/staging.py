"""The way to call a stage: directly, or as whatever the caller makes of it, such as a Prefect task."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class CallStage(Protocol):
    def __call__(self, stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R: ...


def plain_call(stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    return stage(*args, **kwargs)
