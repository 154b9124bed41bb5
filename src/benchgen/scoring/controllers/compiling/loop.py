"""The loop that calls a compiled ``decide``."""

import inspect
import linecache
import re
from collections.abc import Callable
from functools import lru_cache, partial, wraps
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.experimental import structref
from numba.extending import overload, overload_attribute, overload_method

from asos_etl import times
from asos_etl.errors import InputError
from benchgen.scoring.controllers.compiling.checked import NeedsFloatError, as_command
from benchgen.scoring.controllers.compiling.guard import DiffersError, Guard
from benchgen.scoring.controllers.compiling.rewriting import BEFORE_UNDERSCORE, field_of
from benchgen.scoring.controllers.compiling.snapshots import OPTIONS, Named, is_supported, snapshot_of
from benchgen.scoring.controllers.compiling.states import Beginning, State, are_equal, arrays_in, set_attributes
from benchgen.scoring.controllers.loading import name_of
from benchgen.scoring.controllers.minute import Shown, minute_at
from benchgen.scoring.controllers.month import names_in
from benchgen.scoring.controllers.plain import PlainLoop
from benchgen.scoring.rules.permits import STOWED, Usage, after

_OURS = Path(__file__).resolve().parents[3]


class CompiledLoop(PlainLoop):
    """Calls a compiled ``decide`` for a stretch of rows at a time, and falls back on plain Python after an error.

    The controller's attributes are copied into compiled code before each stretch, and back after it. If the guard
    finds that plain Python differs, ``decide_rows`` raises ``DiffersError``.
    """

    def __init__(self, controller: Any, shown: Shown, ramp: int) -> None:
        super().__init__(controller, shown, ramp)
        self.beginning = Beginning(controller, State(0, STOWED, _members(controller)[1]))
        self._guard = Guard(PlainLoop(controller, shown, ramp))
        self._other_types = tuple(map(numba.typeof, self._other_arguments(0, 0, 0, STOWED)))  # It is slow to find.
        self._widest: dict[str, Any] = {}  # By attribute, a value with a float wherever this run has given it one.
        self._failed_types: set[Any] = set()
        self._plain_minutes = 0

    def decide_rows(self, month: int, start: int, stop: int, usage: Usage) -> Usage:
        methods, values = _members(self.controller)
        loop = self._compiled(methods, values)
        if loop is None:
            return self._in_plain_python(month, start, stop, usage)
        first = State(start, usage, values)
        try:
            last = self._guard.run(partial(self._advance, loop, month), self.deploy, month, first, stop)
        except DiffersError:
            raise
        except NeedsFloatError as error:
            first.restore(self.controller)
            name, given = error.args
            self._widest[name] = _with_floats(self._widest[name], like=given)
            self._guard = Guard(PlainLoop(self.controller, self.shown, self.ramp))  # The code will be new.
            return self.decide_rows(month, start, stop, usage)
        except Exception:
            first.restore(self.controller)
            return self._in_plain_python(month, start, stop, usage)
        set_attributes(self.controller, last.values)
        self.check_window(times.time_of(self.shown.first + stop - 1))
        return last.usage

    def warnings(self) -> list[str]:
        share = self._plain_minutes / len(self.deploy)
        if share < 0.5:
            return []
        return [
            f"{name_of(self.controller)} ran {share:.0%} of its minutes in plain Python, because compiled code might "
            "have differed there, as with a whole number over 2**53, or one that becomes a float."
        ]

    def _compiled(self, methods: Named, values: dict[str, Any]) -> Callable[..., Any] | None:
        """The compiled loop, or None if it fails only because whole numbers are held as floats."""
        self._widest |= {name: _with_floats(value, like=self._widest.get(name)) for name, value in values.items()}
        held = numba.typeof(self._held(values))
        if held in self._failed_types:
            return None
        try:
            return _loop(methods, tuple(values), (held, *self._other_types))
        except Exception as error:
            if held == numba.typeof(tuple(values.values())):
                raise _cannot_compile(self.controller, error) from None
        self._failed_types.add(held)
        return None

    def _advance(self, loop: Callable[..., Any], month: int, state: State, stop: int) -> State:
        """Run compiled code from a state up to a row. A number that has not changed keeps its type."""
        held, usage = loop(self._held(state.values), *self._other_arguments(month, state.row, stop, state.usage))
        values = {
            name: old if not arrays_in(new) and are_equal(old, new) else new
            for (name, old), new in zip(state.values.items(), held, strict=True)
        }
        return State(stop, Usage(*usage), values)

    def _held(self, values: dict[str, Any]) -> tuple[Any, ...]:
        """The attributes as compiled code holds them."""
        return tuple(_with_floats(value, like=self._widest[name]) for name, value in values.items())

    def _other_arguments(self, month: int, start: int, stop: int, usage: Usage) -> tuple[Any, ...]:
        return tuple(self.shown), month, start, stop, tuple(usage), self.ramp, self.deploy

    def _in_plain_python(self, month: int, start: int, stop: int, usage: Usage) -> Usage:
        self._plain_minutes += stop - start
        return super().decide_rows(month, start, stop, usage)


def _with_floats(value: Any, like: Any) -> Any:
    """The value, with a float for each whole number where ``like`` has a float. Tuples are matched item by item."""
    if isinstance(value, tuple) and isinstance(like, tuple) and len(value) == len(like):
        return tuple(map(_with_floats, value, like))
    return float(value) if isinstance(like, float) and type(value) in (int, np.int64) else value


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


@lru_cache(maxsize=64)
def _loop(methods: Named, names: tuple[str, ...], signature: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile the loop over rows, for controllers with these methods and with attributes of these names and types.

    In it, ``self`` is a numba struct that has those methods and attributes.
    """
    kind = structref.register(type("Self", (types.StructRef,), {}))
    for name, (is_property, snapshot) in methods:
        declare: Any = overload_attribute if is_property else overload_method
        declare(kind, field_of(name), jit_options=OPTIONS, strict=False)(_whatever_the_types(snapshot.function()))
    struct = kind(list(zip(map(field_of, names), signature[0], strict=True)))
    fields = "".join(f"self.{field_of(name)}, " for name in names)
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
            deploy[row] = as_command(_asked(controller, now, shown.precomputed, row))
            usage = after(usage, deploy[row], ramp)
        return unpacked(controller), usage

    return numba.njit(signature, nogil=True)(loop)


def _asked(controller: Any, now: Any, precomputed: Any, row: int) -> Any:
    """Call ``decide``, with this minute's row if it takes one."""
    return controller.decide(now) if precomputed is None else controller.decide(now, precomputed[row])


@overload(_asked, strict=False)
def _asked_in_compiled_code(controller: Any, now: Any, precomputed: Any, row: Any) -> Callable[..., Any]:
    """Only the call that fits can be compiled, so it is chosen by the type of ``precomputed``."""
    if isinstance(precomputed, types.NoneType):
        return lambda controller, now, precomputed, row: controller.decide(now)
    return lambda controller, now, precomputed, row: controller.decide(now, precomputed[row])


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
    name, is_of_self = found[1].removeprefix(BEFORE_UNDERSCORE), found[2]
    if not is_of_self:
        return f", since it uses {name}"
    if not hasattr(controller, name):
        return f", since self.{name} has no value before the run"
    value, allowed = getattr(controller, name), "a number, a boolean or an array of bool, int64 or float64"
    if type(value) is tuple:
        return f", since an item of self.{name} is not {allowed}"
    held = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
    return f", since self.{name} is {held}, and not {allowed}"
