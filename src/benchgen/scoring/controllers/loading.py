"""Turning what a user gives into a controller that is ready for a run."""

import copy
import importlib.util
import inspect
import re
import sys
import traceback
import warnings
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from asos_etl.errors import InputError

Params: TypeAlias = Mapping[str, Any]
"""Keyword arguments for the constructor of a controller that is given as a class or a file: ``{"level": 12}``."""
_USED: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_PROJECT = str(Path(__file__).parents[2])


def user_error(name: str, error: BaseException, when: str) -> InputError:
    """An ``InputError`` that reports an exception from a user's code, with the last line of theirs that it passed."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if not x.filename.startswith((_PROJECT, "<"))]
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


def made(given: Any, params: Params) -> tuple[Any, bool]:
    """Make a controller of what a user gave, and say whether it has a ``fit`` for us to call.

    ``given`` is an instance, a class, a factory, a function of ``now``, or ``FILE.py[:Name]``.
    """
    if names_python_file(given):
        given = _load(str(given))
    is_instance = hasattr(given, "decide") and not isinstance(given, type)
    if is_instance:
        refuse_params(params, f"This {name_of(given)} is made already")
        controller = given
        _warn_if_used_again(controller)
    elif not callable(given):
        raise InputError(
            f"A {type(given).__name__} is not a controller. Give an object or class with decide(now), a function of "
            "now, a baseline or a schedule."
        )
    elif not isinstance(given, type) and not params and not _accepts(given):
        controller = _Function(given)
    else:
        controller = _constructed(given, params)
    return controller, _learns(controller, is_instance)


def fit(controller: Any, training: object) -> None:
    called(lambda: controller.fit(training), name_of(controller), "in fit")


def reset(controller: Any) -> None:
    if hasattr(controller, "reset"):
        called(controller.reset, name_of(controller), "in reset")


def refuse_params(params: Params | None, why: str) -> None:
    if params:
        raise InputError(f"{why}, so it cannot take {', '.join(params)}. Parameters are for a class's constructor.")


def _constructed(maker: Callable[..., Any], params: Params) -> Any:
    if params and not _accepts(maker, **params):
        takes = ", ".join(inspect.signature(maker).parameters) or "none"
        raise InputError(f"{name_of(maker)} cannot be made with {', '.join(params)}. Its parameters are: {takes}.")
    controller = called(lambda: maker(**params), name_of(maker), "to start")
    if not hasattr(controller, "decide"):
        raise InputError(f"{name_of(maker)}() gave a {type(controller).__name__}, which has no decide(now).")
    return controller


def _learns(controller: Any, is_instance: bool) -> bool:
    """Whether the controller has a ``fit`` that we should call.

    An instance may have an unrelated ``fit``, as scikit-learn's models do. So an instance's is called only if its first
    parameter is named ``training``.
    """
    method = getattr(controller, "fit", None)
    if not callable(method) or not _accepts(method, None):
        return False
    return not is_instance or list(inspect.signature(method).parameters)[:1] == ["training"]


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


def source_file(given: Any) -> Path | None:
    """The file that holds a controller or a schedule, if one does."""
    if isinstance(given, str | Path):
        file: str | None = re.sub(r"(?<=\.py):\w+$", "", str(given))
    else:
        try:
            has_source = inspect.isfunction(given) or inspect.isclass(given) or inspect.ismodule(given)
            file = inspect.getsourcefile(given if has_source else type(given))
        except (TypeError, OSError):  # It is built in, or was typed into a notebook.
            return None
    return Path(file) if file and Path(file).is_file() and not file.startswith(_PROJECT) else None


def called(function: Callable[[], Any], name: str, when: str) -> Any:
    try:
        return function()
    except (Exception, SystemExit) as error:
        raise user_error(name, error, when) from error


def _accepts(function: Callable[..., Any], /, *arguments: object, **named: object) -> bool:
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


def _load(reference: str) -> Any:
    """Import ``FILE.py[:Name]``, and return what it names. A class may go unnamed if it alone has ``decide``."""
    file, _, name = reference.partition(".py:")
    path = Path(f"{file}.py" if name else reference)
    spec = importlib.util.spec_from_file_location(f"_controller_{path.stem}", path)
    if not path.is_file() or not spec or not spec.loader:
        raise InputError(f"{path} is not a Python file. Give a controller as FILE.py or FILE.py:Class.")
    loader = spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    called(lambda: loader.exec_module(module), str(path), "to load")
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
