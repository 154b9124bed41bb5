"""From what a user gives to a controller that is ready for a run."""

import importlib.util
import inspect
import re
import sys
import traceback
import warnings
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError

_USED: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_HERE = str(Path(__file__).parents[1])


def user_error(name: str, error: BaseException, when: str) -> InputError:
    """With the last place in the user's own code."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if not x.filename.startswith((_HERE, "<"))]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return InputError(f"{name} failed {when}: {type(error).__name__}: {error}{place}")


def names_python_file(given: object) -> bool:
    return isinstance(given, str | Path) and bool(re.search(r"\.py(:\w+)?$", str(given)))


@dataclass
class _Function:
    decide: Callable[..., Any]


def name_of(given: Any) -> str:
    if isinstance(given, _Function):
        return name_of(given.decide)
    return str(getattr(given, "__name__", type(given).__name__))


def ready_controller(given: Any) -> Any:
    """From an instance, a class, a factory, a function of ``now``, or ``FILE.py[:Name]``."""
    if names_python_file(given):
        given = _load(str(given))
    if hasattr(given, "decide") and not isinstance(given, type):
        controller = given
        _warn_if_used_again(controller)
    elif not callable(given):
        raise InputError(
            f"A {type(given).__name__} is not a controller. Give an object or class with decide(now), a function of "
            "now, a baseline or a schedule."
        )
    elif not isinstance(given, type) and _needs_argument(given):
        controller = _Function(given)
    else:
        controller = _called(given, name_of(given), "to start")
        if not hasattr(controller, "decide"):
            raise InputError(f"{name_of(given)}() gave a {type(controller).__name__}, which has no decide(now).")
    if hasattr(controller, "reset"):
        _called(controller.reset, name_of(controller), "in reset")
    return controller


def _called(function: Callable[[], Any], name: str, when: str) -> Any:
    try:
        return function()
    except (Exception, SystemExit) as error:
        raise user_error(name, error, when) from error


def _needs_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    return False


def _warn_if_used_again(controller: Any) -> None:
    if hasattr(controller, "reset"):
        return
    if _USED.get(id(controller)) is controller:
        warnings.warn(
            f"This {name_of(controller)} has been run before, and keeps any state from then. Give it a reset() method, "
            "or pass its class.",
            stacklevel=5,
        )
    if hasattr(controller, "__weakref__"):
        _USED[id(controller)] = controller


def _load(reference: str) -> Any:
    """What ``FILE.py:Name`` names. A class may go unnamed if no other in the file has ``decide``."""
    file, _, name = reference.partition(".py:")
    path = Path(f"{file}.py" if name else reference)
    spec = importlib.util.spec_from_file_location(f"_controller_{path.stem}", path)
    if not path.is_file() or not spec or not spec.loader:
        raise InputError(f"{path} is not a Python file. Give a controller as FILE.py or FILE.py:Class.")
    loader = spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    _called(lambda: loader.exec_module(module), str(path), "to load")
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and hasattr(value, "decide") and value.__module__ == spec.name
    }
    if name and hasattr(module, name):
        return getattr(module, name)
    if not name and len(classes) == 1:
        return next(iter(classes.values()))
    if not name and not classes and hasattr(module, "decide"):
        return module
    raise InputError(f"Name one class with a decide method, as {path}:Class. It has: {', '.join(classes) or 'none'}.")
