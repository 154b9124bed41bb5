"""Whether a controller's ``fit`` is for us to call."""

import inspect
import sys
import traceback
from collections.abc import Sequence
from typing import Any

from benchgen.scoring.controllers.loading import accepts, name_of


def has_fit(controller: Any) -> bool:
    return callable(getattr(controller, "fit", None))


def why_fit_is_passed_over(controller: Any, *, was_made: bool) -> str | None:
    """A warning if we cannot call this controller's ``fit``, or else None.

    An instance that ``was_made`` by the user may have an unrelated ``fit``, as scikit-learn's models do. So an
    instance's is called only if its first parameter is named ``training``.
    """
    signature = inspect.signature(controller.fit)
    if not accepts(controller.fit, None):
        remedy = "it must take training as its only required argument"
    elif was_made and list(signature.parameters)[:1] != ["training"]:
        remedy = "name its parameter training, or give the class"
    else:
        return None
    return f"{name_of(controller)}.fit{signature} was not called. To have it called before each run, {remedy}."


def is_under_way(fit: Any, fits_called: Sequence[Any]) -> bool:
    """Whether this method is going on now: it is among those that we called, or one of those has called it."""
    function = inspect.unwrap(getattr(fit, "__func__", fit))
    others = [inspect.unwrap(getattr(other, "__func__", other)) for other in fits_called]
    code = getattr(function, "__code__", None)
    if code is None or code.co_name != "fit":  # A decorator's wrapper has the same code for every function.
        return function in others
    # A file is run afresh for each candidate, so its functions are new ones, with equal code.
    running = [frame.f_code for frame, _ in traceback.walk_stack(sys._getframe())]
    running += [other.__code__ for other in others if hasattr(other, "__code__")]
    return any(code == other and code.co_filename == other.co_filename for other in running)
