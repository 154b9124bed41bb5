"""Importing a controller's file, and the modules beside it, from the text that was read and hashed.

Python keeps one module of each name, so two controllers with a ``helper.py`` each would get the same one. Here a
folder's modules are in force during a run, and are forgotten after it. Python's cache of bytecode is never used, since
it misses an edit that is made within the same second.
"""

import linecache
import pkgutil
import site
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from benchgen.scoring.controllers.source import OUR_PACKAGES, Source, Texts, file_of

_one_at_a_time = threading.RLock()


class _TextLoader(SourceFileLoader):
    """Runs a module from its text. Tracebacks and ``inspect`` see that text too, and not the file."""

    def __init__(self, name: str, path: Path, text: bytes) -> None:
        super().__init__(name, str(path))
        self._text = text

    def get_code(self, _name: str | None = None) -> CodeType:
        code = compile(self._text, self.path, "exec", dont_inherit=True)
        lines = [f"{line}\n" for line in decode_source(self._text).removesuffix("\n").split("\n")]
        linecache.cache[self.path] = (len(self._text), None, lines, self.path)  # With no time, it is never read again.
        return code


def spec_of(name: str, path: Path, texts: Texts) -> ModuleSpec:
    spec = spec_from_file_location(name, path, loader=_TextLoader(name, path, texts[path] or b""))
    assert spec
    return spec


class _Finder:
    """Finds the modules of a source's folder. Those that are ``unhashed`` were not foreseen when it was read."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.unhashed: list[Path] = []

    def find_spec(self, name: str, path: Sequence[str] | None, _target: object = None) -> ModuleSpec | None:
        source = self.source
        is_from_here = path is None or str(source.folder.joinpath(*name.split(".")[:-1])) in path
        file = file_of(name, source.folder, source.texts) if is_from_here else None
        if file is None:
            return None
        if file not in (source.file, *source.neighbours):
            self.unhashed.append(file)
        return spec_of(name, file, source.texts)


_in_force: list[_Finder] = []


def texts_in_force() -> Texts:
    """The texts of the run that is under way, for a candidate to share. They are new if there is none."""
    return _in_force[-1].source.texts if _in_force else Texts()


@contextmanager
def imports_beside(source: Source | None, *, is_candidate: bool = False) -> Iterator[list[Path]]:
    """Within this block, a controller that is given as a file can import the modules in its own folder.

    It yields a list, which gains any of those that the source's hash does not cover.

    Threads take turns, since they share their modules. A candidate that a ``fit`` scores takes no lock, since the run
    that called ``fit`` holds it.
    """
    with ExitStack() as stack:
        if source and not is_candidate:
            stack.enter_context(_one_at_a_time)
        if source is None or (is_candidate and _in_force and _in_force[-1].source.folder == source.folder):
            yield []
        else:
            yield stack.enter_context(_importing_from(source)).unhashed


@contextmanager
def _importing_from(source: Source) -> Iterator[_Finder]:
    folder, finder = source.folder, _Finder(source)
    names = {module.name for module in pkgutil.iter_modules([str(folder)])}
    names |= {path.relative_to(folder).parts[0].removesuffix(".py") for path in source.neighbours}
    namesakes = {name: module for name, module in sys.modules.copy().items() if _must_give_way(name, names)}
    for name in namesakes:
        del sys.modules[name]
    loaded_before = set(sys.modules)
    _in_force.append(finder)
    first_of_files = next(at for at, other in enumerate(sys.meta_path) if other is PathFinder or other in _in_force)
    sys.meta_path.insert(first_of_files, finder)
    sys.path.insert(0, str(folder))  # For compiled modules, and packages with no __init__.py.
    invalidate_caches()
    try:
        yield finder
    finally:
        new = [name for name in sys.modules.copy() if name.partition(".")[0] not in loaded_before]
        for name in [name for name in new if _home_of(name) == folder]:
            del sys.modules[name]
        sys.modules.update(namesakes)
        sys.path.remove(str(folder))
        sys.meta_path.remove(finder)
        _in_force.pop()
        for path in (source.file, *source.neighbours, *finder.unhashed):
            linecache.cache.pop(str(path), None)


def _must_give_way(name: str, names: set[str]) -> bool:
    """Whether a loaded module is a user's, and has one of these names. Even one from the same folder may be stale."""
    package = name.partition(".")[0]
    if package not in names or package in sys.stdlib_module_names or package in OUR_PACKAGES:
        return False
    installed = [Path(place).resolve() for place in (*site.getsitepackages(), site.getusersitepackages())]
    return _home_of(name) not in (None, *installed)


def _home_of(name: str) -> Path | None:
    """The folder that a loaded module, or the package that it is in, was imported from."""
    module: ModuleType | None = sys.modules.get(name.partition(".")[0])
    spec = getattr(module, "__spec__", None)
    places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else []
    return Path(places[0]).parent.resolve() if places and places[0] else None
