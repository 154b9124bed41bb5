"""The one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "cache": True, "error_model": "numpy"}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "forceinline": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile on first use, cache the code on disk and release the GIL, so that stations run side by side."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def step(function: F) -> F:
    """A kernel that allocates nothing. It is inlined, and its arrays are passed without counting references."""
    return cast(F, numba.njit(**_STEP_OPTIONS)(function))
