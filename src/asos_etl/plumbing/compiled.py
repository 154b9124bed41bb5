"""The one way in which loops are compiled."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy.typing as npt
from numba.extending import register_jitable

Array: TypeAlias = npt.NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "forceinline": True, "_nrt": False}
_OUR_IMPORT = re.compile(r"^from (asos_etl|benchgen)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile on first use, cache the code on disk and release the GIL, so that stations run side by side."""
    return _compiled(function, _OPTIONS)


def step(function: F) -> F:
    """A kernel that allocates nothing. It is inlined, and its arrays are passed without counting references."""
    return _compiled(function, _STEP_OPTIONS)


def inlined(function: F) -> F:
    """A plain Python function that kernels can call too. It is for a rule that both need."""
    return register_jitable(**_STEP_OPTIONS)(function)


def _compiled(function: F, options: dict[str, Any]) -> F:
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
        # numba watches only the kernel's own file, though the code holds functions and constants from those that it
        # imports. It has no public way to watch more. The hash goes into the cache's version, which numba checks before
        # it unpickles the names of classes that may be gone.
        dispatcher._cache._cache_file._version += _source_hash(Path(function.__code__.co_filename))
    except (RuntimeError, AttributeError, TypeError):
        # There is nowhere to keep the code, or numba's private names have changed. Compiling at each start is right.
        return cast(F, numba.njit(**options)(function))
    return cast(F, dispatcher)


@cache
def _source_hash(file: Path) -> str:
    """A hash of a file and all of ours that it imports, however indirectly."""
    found, waiting = {file}, [file]
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(map(_source, sorted(found)))).hexdigest()


@cache
def _imported_files(file: Path) -> set[Path]:
    files = set()
    for package, inside, names in _OUR_IMPORT.findall(_source(file).decode()):
        module = Path(str(resources.files(package)), *inside.split("."))
        for place in (module, *(module / name for name in re.findall(r"\w+", names))):
            files.add(place.with_suffix(".py"))
    return {path for path in files if path.is_file()}


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()
