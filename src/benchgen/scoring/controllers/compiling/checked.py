"""The operators and functions that compiled controllers may use. Each gives Python's result, or raises an error."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numba import types
from numba.extending import overload, overload_method, register_jitable

Function: TypeAlias = Callable[..., Any]
_EXACT = 2.0**53  # Whole numbers up to this are the same as Python's ints, as int64 and as floats.


class NeedsFloatError(Exception):
    """Raised when an attribute that held a whole number is given a float, alone or in a tuple.

    The arguments are the attribute's name, and a value that has a float wherever the given one has.
    """


def by_types(choose: Callable[..., Function | None]) -> Function:
    """Make a function for compiled code whose body depends on the types of its arguments.

    ``choose`` is given those types. It returns the body, or None to refuse them.
    """

    def function(*arguments: Any) -> Any:
        raise NotImplementedError("Only compiled code calls this.")

    overload(function, strict=False)(choose)
    return function


def _kind(of: Any) -> type | None:
    """The Python type that a numba type stands for, optional or not: bool, int or float. It is None for any other."""
    kinds = ((types.Boolean, bool), (types.Integer, int), (types.Float, float))
    return next((kind for numbas, kind in kinds if isinstance(_when_present(of), numbas)), None)


def _when_present(of: Any) -> Any:
    """The type that a value has when it is not None."""
    return of.type if isinstance(of, types.Optional) else of


@overload(float, strict=False)
def _as_float(value: Any) -> Function | None:
    """Let ``float()`` take a boolean, or a number that may be None. numba can add to those, but not convert them."""
    return (lambda value: value + 0.0) if isinstance(value, types.Optional | types.Boolean) else None


@overload(bool, strict=False)
def _bool_of_optional(value: Any) -> Function | None:
    return (lambda value: value is not None and value != 0) if isinstance(value, types.Optional) else None


@register_jitable
def _require(condition: bool) -> None:
    if not condition:
        raise ArithmeticError


def _arithmetic(operation: Function) -> Function:
    def whole(a: Any, b: Any) -> Any:
        _require(abs(operation(float(a), float(b))) < _EXACT)
        return operation(a, b)

    def choose(a: Any, b: Any) -> Function | None:
        if _kind(a) is _kind(b) is bool:  # True + True is 2 in Python, and True in numpy.
            return None
        if isinstance(b, types.Array):  # In ``x[1:] += x[:-1]``, numpy reads all before it writes.
            return lambda a, b: operation(a, b.copy())
        return whole if {_kind(a), _kind(b)} <= {bool, int} else lambda a, b: operation(a, b)

    return by_types(choose)


def _finite(function: Function) -> Function:
    """Wrap a ``math`` function so that it raises an error, as Python does, where numba would give NaN or infinity.

    It refuses a boolean argument, which numba would take for a float32.
    """

    def checked(*numbers: Any) -> Any:
        result = function(*numbers)
        _require(math.isfinite(result))
        return result

    return by_types(lambda *numbers: None if bool in map(_kind, numbers) else checked)


_float_power = _finite(math.pow)


@by_types
def _power(a: Any, b: Any) -> Function | None:
    def whole(a: Any, b: Any) -> Any:
        _require(b >= 0 and abs(math.pow(float(a), float(b))) < _EXACT)
        return a**b

    if _kind(a) is _kind(b) is int:
        return whole
    return (lambda a, b: _float_power(float(a), float(b))) if float in (_kind(a), _kind(b)) else None


def _shift(operation: Function) -> Function:
    def checked(a: Any, b: Any) -> Any:
        _require(0 <= b < 53 and abs(a * 2.0**b) < _EXACT)
        return operation(a, b)

    return register_jitable(checked)


def _not_of_bools(operation: Function) -> Function:
    return by_types(lambda a: None if _kind(a) is bool else lambda a: operation(a))


def _to_whole(function: Function) -> Function:
    def checked(number: Any) -> Any:
        _require(abs(number + 0) < _EXACT)
        return function(number + 0)

    return register_jitable(checked)


def _extreme(beats: Function) -> Function:
    """Make a ``min`` or a ``max`` that treats NaN as Python does."""

    def of_many(*given: Any) -> Any:
        best = given[0][0]
        for value in given[0]:
            best = value if beats(value, best) else best
        return best

    def of_several(*given: Any) -> Any:
        best = given[0] + 0
        return extreme(given[1] if beats(given[1], best) else best, *given[2:])

    def choose(*given: Any) -> Function:
        if len(given) > 1:
            return of_several
        return (lambda *given: given[0]) if _kind(given[0]) else of_many

    extreme = by_types(choose)
    return extreme


@numba.njit(nogil=True)
def _pairwise_sum(values: Any) -> float:
    """Sum floats in the order that numpy does.

    The last digit depends on the order, and it can decide a tie, as when a steady price is compared with its mean.
    """
    if len(values) > 128:
        half = len(values) // 16 * 8
        return _pairwise_sum(values[:half]) + _pairwise_sum(values[half:])
    in_eights, total = len(values) // 8 * 8, 0.0
    if in_eights:
        a, b, c, d, e, f, g, h = [values[lane:in_eights:8].sum() for lane in range(8)]
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for value in values[in_eights:]:
        total += value
    return total


@by_types
def _sum(values: Any) -> Function | None:
    if not isinstance(values, types.Array):
        return None
    if _kind(values.dtype) is not float:
        return lambda values: values.sum()
    return (lambda values: _pairwise_sum(values)) if values.ndim == 1 else None


@register_jitable
def _mean(values: Any) -> Any:
    return _sum(values) / values.size


class _Summed(NamedTuple):
    """Stands in for an array when one of ``ORDERED_METHODS`` is called on it.

    The results of those depend on the order of their work. Only ``sum`` and ``mean`` are provided, in numpy's order.
    """

    values: Any


ORDERED_METHODS = ("sum", "mean", "std", "var", "dot", "argsort")
overload_method(types.NamedUniTuple, "sum")(lambda own: lambda own: _sum(own.values))
overload_method(types.NamedUniTuple, "mean")(lambda own: lambda own: _mean(own.values))


@by_types
def with_ordered_methods(owner: Any) -> Function:
    return (lambda owner: _Summed(owner)) if isinstance(owner, types.Array) else lambda owner: owner


@by_types
def stored(old: Any, new: Any, name: Any) -> Function:
    """The value to store in an attribute. It raises an error where numba would cut it to the attribute's type."""

    def needs_float(old: Any, new: Any, name: str) -> Any:
        if name:  # It is always true. Without a return, numba would not know the result's type.
            raise NeedsFloatError(name, example)
        return old

    def refused(old: Any, new: Any, name: str) -> Any:
        _require(False)
        return old

    kinds, example = _kinds_stored(old, new), _example_of(new)
    if kinds & {(bool, int), (bool, float)}:
        return refused
    return needs_float if (int, float) in kinds else lambda old, new, name: new


def _kinds_stored(old: Any, new: Any) -> set[tuple[type | None, type | None]]:
    """Each pair of an old kind and the new kind that takes its place. Tuples give a pair for each item."""
    if _items(old):  # numba itself refuses a tuple of another length.
        return {pair for items in zip(_items(old), _items(new), strict=False) for pair in _kinds_stored(*items)}
    return {(_kind(old), _kind(new))}


def _example_of(of: Any) -> Any:
    """A value of this shape, with 0.0 for each float and 0 for anything else."""
    if _items(of):
        return tuple(map(_example_of, _items(of)))
    return 0.0 if _kind(of) is float else 0


def _items(of: Any) -> tuple[Any, ...]:
    """The types of a tuple's items. Any other type has none."""
    of = _when_present(of)
    return (
        tuple(of.types) if isinstance(of, types.Tuple | types.UniTuple | types.NamedTuple | types.NamedUniTuple) else ()
    )


@by_types
def as_command(answer: Any) -> Function:
    def refused(answer: Any) -> bool:
        _require(False)
        return False

    if _kind(answer) is not bool:
        return refused
    return (lambda answer: answer & True) if isinstance(answer, types.Optional) else lambda answer: answer


OPERATORS: dict[Function, Function] = {
    **{
        x: _arithmetic(x)
        for x in (operator.add, operator.iadd, operator.sub, operator.isub, operator.mul, operator.imul)
    },
    **{x: _shift(x) for x in (operator.lshift, operator.ilshift, operator.rshift, operator.irshift)},
    **{x: _not_of_bools(x) for x in (operator.neg, operator.invert)},
    operator.not_: register_jitable(lambda value: not bool(value)),
    **dict.fromkeys((operator.pow, operator.ipow), _power),
    **dict.fromkeys((operator.matmul, operator.imatmul), by_types(lambda a, b: None)),
}
_OF_MATH = ("sqrt", "exp", "log", "log10", "log1p", "pow", "sin", "cos", "tan", "atan", "atan2", "tanh")
_OF_NUMPY = (
    *("abs", "all", "any", "argmax", "argmin", "count_nonzero", "cumsum", "full", "isnan"),
    *("max", "maximum", "min", "minimum", "ones", "roll", "sqrt", "zeros"),
)
_AS_THEY_ARE = (abs, bool, divmod, enumerate, float, len, print, range, zip, math.isfinite, math.isinf, math.isnan)
FUNCTIONS: dict[object, Any] = {
    **{x: x for x in (*_AS_THEY_ARE, *(getattr(np, name) for name in _OF_NUMPY))},
    **{getattr(math, name): _finite(getattr(math, name)) for name in _OF_MATH},
    **{x: _to_whole(x) for x in (int, math.floor, math.ceil)},
    round: _not_of_bools(_to_whole(round)),
    min: _extreme(operator.lt),
    max: _extreme(operator.gt),
    np.sum: _sum,
    np.mean: _mean,
}
