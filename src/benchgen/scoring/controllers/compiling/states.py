"""A controller's state, saved so that it can be compared with another or put back."""

import copy
from typing import Any

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.scoring.rules.permits import Usage


class State:
    """The harvester's usage, and the attributes that ``decide`` may use, before one row is decided.

    ``values`` holds the controller's own arrays, which change in place. ``saved`` holds copies of them.
    """

    def __init__(self, row: int, usage: Usage, values: dict[str, Any]) -> None:
        self.row, self.usage, self.values = row, usage, values
        self.saved = {name: _copied(value) for name, value in values.items()}

    def restore_arrays(self) -> None:
        for name, value in self.values.items():
            for array, saved in zip(arrays_in(value), arrays_in(self.saved[name]), strict=True):
                if array.flags.writeable:
                    array[...] = saved

    def restore(self, controller: Any) -> None:
        self.restore_arrays()
        set_attributes(controller, self.values)


class Beginning:
    """A controller as it was before its run, so that the run can start again.

    A hook may change any attribute, so if there is one, even those that ``decide`` does not use are copied.
    """

    def __init__(self, controller: Any, state: State) -> None:
        self._controller, self._state = controller, state
        self._attributes = _own_attributes(controller)
        self.can_be_restored = True
        if hasattr(controller, "on_month") or hasattr(controller, "on_forecast"):
            not_copied = {id(x): x for x in (controller, *arrays_in(tuple(state.values.values())))}
            try:
                self._attributes = copy.deepcopy(self._attributes, not_copied)
            except Exception:  # It holds an open file, say. That matters only if the run must start again.
                self.can_be_restored = False

    def restore(self) -> None:
        for name in _own_attributes(self._controller):
            object.__delattr__(self._controller, name)
        for name, value in self._attributes.items():
            object.__setattr__(self._controller, name, value)
        self._state.restore_arrays()


def set_attributes(controller: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if getattr(controller, name) is not value:
            setattr(controller, name, value)


def are_equal(a: Any, b: Any) -> bool:
    """Whether two values of an attribute are equal. Here NaN equals NaN."""
    if a is b:
        return True
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(are_equal, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b) or np.array_equal(a, b, equal_nan=True)  # The first is much quicker.
    a, b = _exact(a), _exact(b)
    return bool(a == b or (a != a and b != b))


def arrays_in(value: Any) -> list[Array]:
    if isinstance(value, tuple):
        return [array for item in value for array in arrays_in(item)]
    return [value] if isinstance(value, np.ndarray) else []


def _exact(number: Any) -> Any:
    """Python's own number in place of numpy's. numpy would round a float to a float32 before comparing the two."""
    return number.item() if isinstance(number, np.generic) else number


def _copied(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value


def _own_attributes(controller: Any) -> dict[str, Any]:
    """The attributes of the instance itself, whether they are in its ``__dict__`` or in ``__slots__``."""
    state: Any = object.__getstate__(controller)
    in_dict, in_slots = state if isinstance(state, tuple) else (state, {})
    return {**(in_dict or {}), **in_slots}
