"""The one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "forceinline": True, "_nrt": False}


def _compiled(function: F, options: dict[str, Any]) -> F:
    try:
        return cast(F, numba.njit(**options)(function))
    except RuntimeError:  # There is nowhere to keep the code: a read-only install, and no writable home.
        uncached: dict[str, Any] = {**options, "cache": False}
        return cast(F, numba.njit(**uncached)(function))


def kernel(function: F) -> F:
    """Compile on first use, cache the code on disk and release the GIL, so that stations run side by side."""
    return _compiled(function, _OPTIONS)


def step(function: F) -> F:
    """A kernel that allocates nothing. It is inlined, and its arrays are passed without counting references."""
    return _compiled(function, _STEP_OPTIONS)
