"""Turning what a user gives into a controller that is ready for a run."""

import copy
import importlib.util
import inspect
import sys
import traceback
import warnings
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from asos_etl.errors import InputError
from benchgen.scoring.controllers.loaded_source import PROJECT
from benchgen.scoring.controllers.neighbours import spec_of
from benchgen.scoring.controllers.source import Source

Params: TypeAlias = Mapping[str, Any]
"""Keyword arguments for the constructor of a controller that is given as a class or a file: ``{"level": 12}``."""
_USED: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def user_error(name: str, error: BaseException, when: str) -> InputError:
    """An ``InputError`` that reports an exception from a user's code, with the last line of theirs that it passed."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if not x.filename.startswith((PROJECT, "<"))]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return InputError(f"{name} failed {when}: {type(error).__name__}: {error}{place}")


@dataclass
class _Function:
    decide: Callable[..., Any]


def name_of(given: Any) -> str:
    if isinstance(given, _Function):
        return name_of(given.decide)
    return str(getattr(given, "__name__", type(given).__name__))


def made(given: Any, params: Params) -> tuple[Any, bool]:
    """Make a controller of what a user gave, and say whether it was made already.

    ``given`` is an instance, a class, a factory, a function of ``now``, or the ``Source`` of one of those.
    """
    if isinstance(given, Source):
        given = _load(given)
    if hasattr(given, "decide") and not isinstance(given, type):
        refuse_params(params, f"This {name_of(given)} is made already")
        _warn_if_used_again(given)
        return given, True
    if not callable(given):
        raise InputError(
            f"A {type(given).__name__} is not a controller. Give an object or class with decide(now), a function of "
            "now, a baseline or a schedule."
        )
    if not isinstance(given, type) and not params and not accepts(given):
        return _Function(given), False
    return _constructed(given, params), False


def reset(controller: Any) -> None:
    if hasattr(controller, "reset"):
        called(controller.reset, name_of(controller), "in reset")


def refuse_params(params: Params | None, why: str) -> None:
    if params:
        raise InputError(f"{why}, so it cannot take {', '.join(params)}. Parameters are for a class's constructor.")


def _constructed(maker: Callable[..., Any], params: Params) -> Any:
    if params and not accepts(maker, **params):
        takes = ", ".join(inspect.signature(maker).parameters) or "none"
        raise InputError(f"{name_of(maker)} cannot be made with {', '.join(params)}. Its parameters are: {takes}.")
    controller = called(lambda: maker(**params), name_of(maker), "to start")
    if not hasattr(controller, "decide"):
        raise InputError(f"{name_of(maker)}() gave a {type(controller).__name__}, which has no decide(now).")
    return controller


def own_copy(controller: Any) -> Any:
    """A copy of a controller that shares no state with it. A module is returned as it is."""
    if inspect.ismodule(controller):
        return controller
    try:
        return copy.deepcopy(controller)
    except Exception as error:
        raise InputError(
            f"{name_of(controller)} cannot be copied for each run ({error}). Give its class, or a function that "
            "makes one."
        ) from error


def called(function: Callable[[], Any], name: str, when: str) -> Any:
    try:
        return function()
    except (Exception, SystemExit) as error:
        raise user_error(name, error, when) from error


def accepts(function: Callable[..., Any], /, *arguments: object, **named: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **named)
    except TypeError:
        return False
    return True


def _warn_if_used_again(controller: Any) -> None:
    if hasattr(controller, "reset"):
        return
    if _USED.get(id(controller)) is controller:
        warnings.warn(
            f"This {name_of(controller)} has been run before, and keeps any state from then. Give it a reset() method, "
            "or pass its class.",
            stacklevel=7,
        )
    if hasattr(controller, "__weakref__"):
        _USED[id(controller)] = controller


def _load(source: Source) -> Any:
    """Run a controller's file, and return what is named in it. A class may go unnamed if it alone has ``decide``."""
    path, name = source.file, source.name
    spec = spec_of(f"_controller_{path.stem}", path, source.texts)
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    assert spec.loader
    called(partial(spec.loader.exec_module, module), str(path), "to load")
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
