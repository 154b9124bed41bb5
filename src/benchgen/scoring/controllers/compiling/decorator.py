"""The decorator ``@compiled``. It only marks a class, so the compiler is not imported until such a class is scored."""

import inspect
from typing import Any, TypeVar

from asos_etl.errors import InputError
from benchgen.scoring.controllers.loading import name_of

C = TypeVar("C", bound=type)


def compiled(controller: C) -> C:
    """Have a class's ``decide`` compiled when it is scored. It then runs far more quickly.

    Some stretches of each run are repeated in plain Python. If they differ, the whole run is, with a warning.

    ``decide`` may read and change attributes that hold numbers, booleans, and numpy arrays of bool, int64 or float64.
    It may call the class's other methods and your own functions. ``fit``, ``reset`` and the other hooks stay plain
    Python. The manual's page on scoring lists what compiles.

    Args:
        controller: A class with ``decide``.

    Returns:
        The same class. If its ``decide`` cannot be compiled, ``score`` raises ``InputError``, with the line.

    Raises:
        InputError: It is not a class with a method ``decide``.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import compiled, score
        >>> @compiled
        ... class Gusts:
        ...     count = 0
        ...     def decide(self, now):
        ...         self.count += now.wind_knots > 15
        ...         return False
        >>> gusts = Gusts()
        >>> result = score(gusts, open_suite("out/suite"), "KPIT", ola=5)
        >>> gusts.count > 0
        True
    """
    if not isinstance(controller, type) or not inspect.isfunction(inspect.getattr_static(controller, "decide", None)):
        raise InputError(
            f"@compiled is for a class with a method decide(self, now), which {name_of(controller)} is not."
        )
    controller._compiled_decide = controller.decide  # type: ignore[attr-defined]
    return controller


def is_compiled(controller: Any) -> bool:
    """Whether the controller's ``decide`` is marked ``@compiled``.

    A subclass's own ``decide`` is not, unless the subclass is decorated too.
    """
    return bool(controller.decide == getattr(controller, "_compiled_decide", None))
