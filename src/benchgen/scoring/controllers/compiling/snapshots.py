"""Snapshots: a user's function together with the globals that it reads. Equal snapshots share their compiled code.

numba treats globals as constants, so a change to a global makes a different snapshot.
"""

import builtins
import inspect
import pickle
import sys
from collections import ChainMap
from collections.abc import Hashable
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.extending import is_jitted

from benchgen.scoring.controllers.compiling.checked import FUNCTIONS
from benchgen.scoring.controllers.compiling.rewriting import REFUSED, CheckingCompiler
from benchgen.scoring.controllers.month import names_in

OPTIONS: dict[str, Any] = {"nogil": True, "boundscheck": True, "pipeline_class": CheckingCompiler}
Named: TypeAlias = tuple[tuple[str, Any], ...]


def is_supported(value: object) -> bool:
    """Whether numba's arithmetic on this value gives the same results as Python's.

    Arrays narrower than 64 bits, except of booleans, do not pass: numpy rounds and wraps them where numba does not.
    """
    if type(value) is tuple:
        return all(map(is_supported, value))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype in (np.bool_, np.int64, np.float64)
    return type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63)


@dataclass(frozen=True)
class FunctionSnapshot:
    code: CodeType
    filename: str  # Code objects are equal whatever file they are from.
    defaults: tuple[Any, ...]
    names: Named
    closure: tuple[Any, ...]

    def function(self) -> FunctionType:
        """Rebuild the function, uncompiled, with the checked functions in place of those that it called."""
        names = {name: _restored(value) for name, value in self.names} | {"__name__": __name__}
        cells = tuple(CellType(_restored(value)) for value in self.closure)
        return FunctionType(self.code, names, None, tuple(map(_restored, self.defaults)) or None, cells)


@dataclass(frozen=True)
class _ModuleSnapshot:
    name: str
    names: Named


@dataclass(frozen=True)
class _Constant:
    pickled: bytes  # Arrays cannot be hashed, and 1 equals 1.0.


def snapshot_of(function: FunctionType, callers: tuple[CodeType, ...] = ()) -> FunctionSnapshot:
    code = function.__code__
    mentioned, callers = sorted(names_in(code)), (*callers, code)

    def snapshot(value: Any) -> Any:
        if value is None or type(value) is str or is_supported(value):
            return _Constant(pickle.dumps(value))
        if inspect.ismodule(value):
            members = [(name, vars(value)[name]) for name in mentioned if name in vars(value)]
            kept = tuple((name, snapshot(member)) for name, member in members if not inspect.ismodule(member))
            return _ModuleSnapshot(value.__name__, kept)
        if callable(value) and isinstance(value, Hashable) and value in FUNCTIONS:
            return FUNCTIONS[value]
        if is_jitted(value) or (isinstance(value, type) and issubclass(value, Exception)):
            return value
        is_new_function = inspect.isfunction(value) and value.__code__ not in callers
        return snapshot_of(value, callers) if is_new_function and _is_users(value) else REFUSED

    in_reach = ChainMap(function.__globals__, vars(builtins))
    return FunctionSnapshot(
        code,
        code.co_filename,
        tuple(map(snapshot, function.__defaults__ or ())),
        tuple((name, snapshot(in_reach[name])) for name in mentioned if name in in_reach),
        tuple(snapshot(cell.cell_contents) for cell in function.__closure__ or ()),
    )


def _is_users(function: FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] not in (*sys.stdlib_module_names, "numpy")


def _restored(snapshot: Any) -> Any:
    if isinstance(snapshot, _Constant):
        return pickle.loads(snapshot.pickled)
    if isinstance(snapshot, FunctionSnapshot):
        return numba.njit(**OPTIONS)(snapshot.function())
    if isinstance(snapshot, _ModuleSnapshot):
        module = ModuleType(snapshot.name)
        vars(module).update({name: _restored(value) for name, value in snapshot.names})
        return module
    return snapshot
