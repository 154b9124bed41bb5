"""The modules that a controller's file imports from its own folder.

Python keeps one module of each name, so two controllers with a ``helper.py`` each would get the same one. Here a
folder's modules are in force during a run, and are forgotten after it.
"""

import pkgutil
import site
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from benchgen.scoring.controllers.loading import names_python_file, source_file

_OURS = ("__main__", "asos_bench", "asos_etl", "benchgen")
_one_at_a_time = threading.RLock()
_in_force: list[Path] = []


@contextmanager
def imports_beside(given: object, *, is_candidate: bool = False) -> Iterator[None]:
    """Within this block, a controller that is given as a file can import the modules in its own folder.

    Threads take turns, since they share their modules. A candidate that a ``fit`` scores takes no lock, since the run
    that called ``fit`` holds it.
    """
    file = source_file(given) if names_python_file(given) else None
    if file is None:
        yield
        return
    folder = file.resolve().parent
    with ExitStack() as stack:
        if not is_candidate:
            stack.enter_context(_one_at_a_time)
        if _in_force[-1:] != [folder]:
            stack.enter_context(_importing_from(folder))
        yield


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    names = {module.name for module in pkgutil.iter_modules([str(folder)])}
    namesakes = {name: module for name, module in sys.modules.copy().items() if _must_give_way(name, names, folder)}
    for name in namesakes:
        del sys.modules[name]
    loaded_before = set(sys.modules)
    _in_force.append(folder)
    sys.path.insert(0, str(folder))
    invalidate_caches()
    try:
        yield
    finally:
        new = [name for name in sys.modules.copy() if name.partition(".")[0] not in loaded_before]
        for name in [name for name in new if _home_of(name) == folder]:
            del sys.modules[name]
        sys.modules.update(namesakes)
        sys.path.remove(str(folder))
        _in_force.pop()


def _must_give_way(name: str, names: set[str], folder: Path) -> bool:
    """Whether a loaded module is a user's, from another folder, and has the name of one in this folder."""
    package = name.partition(".")[0]
    if package not in names or package in sys.stdlib_module_names or package in _OURS:
        return False
    home = _home_of(name)
    installed = [Path(place).resolve() for place in (*site.getsitepackages(), site.getusersitepackages())]
    return home not in (None, folder, *installed)


def _home_of(name: str) -> Path | None:
    """The folder that a loaded module, or the package that it is in, was imported from."""
    module: ModuleType | None = sys.modules.get(name.partition(".")[0])
    spec = getattr(module, "__spec__", None)
    places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else []
    return Path(places[0]).parent.resolve() if places and places[0] else None
