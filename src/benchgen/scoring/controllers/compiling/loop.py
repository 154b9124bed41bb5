"""The loop that calls a compiled ``decide``."""

import inspect
import linecache
import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.experimental import structref
from numba.extending import overload_attribute, overload_method

from asos_etl import times
from asos_etl.errors import InputError
from benchgen.scoring.controllers.compiling.checked import NeedsFloatError, as_command
from benchgen.scoring.controllers.compiling.snapshots import OPTIONS, Named, is_supported, snapshot_of
from benchgen.scoring.controllers.loading import name_of
from benchgen.scoring.controllers.minute import Shown, minute_at
from benchgen.scoring.controllers.month import names_in
from benchgen.scoring.controllers.plain import PlainLoop
from benchgen.scoring.rules.permits import Usage, after

_OURS = Path(__file__).resolve().parents[3]
_held_as_floats: dict[CodeType, set[str]] = defaultdict(set)  # By decide, the attributes that have ever held a float.


class CompiledLoop(PlainLoop):
    """Calls a compiled ``decide`` for a stretch of rows at a time, and falls back on plain Python after an error.

    The controller's attributes are copied into compiled code before each stretch, and back after it.
    """

    plain_minutes = 0
    _other_types: tuple[Any, ...] = ()

    def decide_rows(self, month: int, start: int, stop: int, usage: Usage) -> Usage:
        controller = self.controller
        methods, values = _members(controller)
        floats = _held_as_floats[controller.decide.__code__]
        floats.update(name for name, value in values.items() if isinstance(value, float))
        values |= {name: float(values[name]) for name in floats if type(values.get(name)) in (int, np.int64)}
        arrays = [(x, x.copy()) for x in _arrays_in(tuple(values.values())) if x.flags.writeable]
        attributes = tuple(values.values())
        others = tuple(self.shown), month, start, stop, tuple(usage), self.ramp, self.deploy
        self._other_types = self._other_types or tuple(map(numba.typeof, others))  # Slow, and the same all run.
        try:
            loop = _loop(methods, tuple(values), (numba.typeof(attributes), *self._other_types))
        except Exception as error:
            raise _cannot_compile(controller, error) from None
        try:
            changed, after_it = loop(attributes, *others)
        except Exception as error:
            for array, before in arrays:
                array[...] = before
            if isinstance(error, NeedsFloatError):
                floats.add(error.args[0])
                return self.decide_rows(month, start, stop, usage)
            self.plain_minutes += stop - start
            return super().decide_rows(month, start, stop, usage)
        for (name, old), new in zip(values.items(), changed, strict=True):
            if new is not old and (_arrays_in(new) or new != old):
                setattr(controller, name, new)
        self.check_window(times.time_of(self.shown.first + stop - 1))
        return Usage(*after_it)

    def warnings(self) -> list[str]:
        share = self.plain_minutes / len(self.deploy)
        if share < 0.5:
            return []
        return [
            f"{name_of(self.controller)} ran {share:.0%} of its minutes in plain Python, because compiled code might "
            "have differed there, as with a whole number over 2**53."
        ]


def _members(controller: Any) -> tuple[Named, dict[str, Any]]:
    """The methods and properties that ``decide`` may use, and the values of the attributes that it may use.

    An attribute whose value cannot be compiled is left out.
    """
    methods, values, seen, waiting = [], {}, set[str](), ["decide"]
    while waiting:
        name = waiting.pop()
        member = inspect.getattr_static(controller, name, None)
        function = member.fget if isinstance(member, property) else member
        if inspect.isfunction(function) and name not in getattr(controller, "__dict__", ()):
            methods.append((name, (isinstance(member, property), snapshot_of(function))))
            waiting += sorted(names_in(function.__code__) - seen - {"decide"})
            seen.update(waiting)
        elif member is not None and is_supported(value := getattr(controller, name, None)):
            values[name] = value
    return tuple(methods), values


def _arrays_in(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return [array for item in value for array in _arrays_in(item)]
    return [value] if isinstance(value, np.ndarray) else []


@lru_cache(maxsize=64)
def _loop(methods: Named, names: tuple[str, ...], signature: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile the loop over rows, for controllers with these methods and with attributes of these names and types.

    In it, ``self`` is a numba struct that has those methods and attributes.
    """
    kind = structref.register(type("Self", (types.StructRef,), {}))
    for name, (is_property, snapshot) in methods:
        declare: Any = overload_attribute if is_property else overload_method
        declare(kind, name, jit_options=OPTIONS, strict=False)(_whatever_the_types(snapshot.function()))
    struct, fields = kind(list(zip(names, signature[0], strict=True))), "".join(f"self.{name}, " for name in names)
    made: dict[str, Any] = {"struct": struct, "new": structref.new}
    exec(f"def packed(values):\n self = new(struct)\n ({fields}) = values\n return self", made)
    exec(f"def unpacked(self): return ({fields})", made)
    packed, unpacked = numba.njit(made["packed"]), numba.njit(made["unpacked"])

    def loop(
        values: Any, plain_shown: Any, month: int, start: int, stop: int, begun: Any, ramp: int, deploy: Any
    ) -> Any:
        controller, shown, usage = packed(values), Shown(*plain_shown), Usage(*begun)
        for row in range(start, stop):
            now = minute_at(shown, month, row, shown.whole_edges[month + 1] - row, usage)
            deploy[row] = as_command(controller.decide(now))
            usage = after(usage, deploy[row], ramp)
        return unpacked(controller), usage

    return numba.njit(signature, nogil=True)(loop)


def _whatever_the_types(function: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(function)(lambda *_, **__: function)


def _cannot_compile(controller: Any, error: Exception) -> InputError:
    """An ``InputError`` that says why a controller's ``decide`` did not compile.

    numba's message has pages of detail. Ours has the user's innermost line, and the cause if it is a usual one.
    """
    message, code = re.sub(r"\x1b\[\d*m", "", str(error)), controller.decide.__code__
    file, line = code.co_filename, code.co_firstlineno
    for named, number in re.findall(r'File "(.+?)", line (\d+)', message):
        if not Path(named).resolve().is_relative_to(_OURS) and "site-packages" not in named:
            file, line = str(Path(named).resolve()) if Path(named).exists() else named, int(number)
            break
    text = linecache.getline(file, line).strip()
    return InputError(
        f"{name_of(controller)}.decide cannot be compiled{_cause(controller, message)} ({file}, line {line}"
        f"{text and ': '}{text}). Change that, or drop @compiled to run it in plain Python."
    )


def _cause(controller: Any, message: str) -> str:
    if found := re.search(r"Cause: (.*)\.", message):
        return f", since {found[1]}"
    found = re.search(r"Unknown attribute '(\w+)'( of type numba.Self)?", message)
    if not found:
        return ""
    name, is_of_self = found.groups()
    if not is_of_self:
        return f", since it uses {name}"
    if not hasattr(controller, name):
        return f", since self.{name} has no value before the run"
    value = getattr(controller, name)
    held = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
    return f", since self.{name} is {held}, and not a number, a boolean or an array of bool, int64 or float64"
