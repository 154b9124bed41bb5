"""A controller's source: its file and the modules that it imports from beside it, each read once and then hashed."""

import ast
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from asos_etl.errors import InputError

OUR_PACKAGES = ("__main__", "asos_bench", "asos_etl", "benchgen")


class Texts(dict[Path, bytes | None]):
    """Files as they were when they were first asked for. One that did not exist is None."""

    def __missing__(self, path: Path) -> bytes | None:
        return self.setdefault(path, path.read_bytes() if path.is_file() else None)


@dataclass(frozen=True)
class Source:
    """A controller's ``file``, and the ``name`` in it if one was given. ``texts`` has it and its ``neighbours``."""

    file: Path
    name: str
    neighbours: tuple[Path, ...]
    texts: Texts

    @property
    def folder(self) -> Path:
        return self.file.parent

    @property
    def sha256(self) -> str:
        """The file's own hash or, if it has neighbours, the hash of what ``sha256sum`` prints of them all."""
        hashes = {path: hashlib.sha256(self.texts[path] or b"").hexdigest() for path in (self.file, *self.neighbours)}
        if not self.neighbours:
            return hashes[self.file]
        lines = [f"{digest}  {path.relative_to(self.folder).as_posix()}\n" for path, digest in hashes.items()]
        return hashlib.sha256("".join(lines).encode()).hexdigest()


def names_python_file(given: object) -> bool:
    return isinstance(given, str | Path) and bool(re.search(r"\.py(:\w+)?$", str(given)))


def source_of(reference: str | Path, texts: Texts) -> Source:
    """The source of ``FILE.py[:Name]``. Only files that are not yet among the ``texts`` are read."""
    stem, _, name = str(reference).partition(".py:")
    given = Path(f"{stem}.py" if name else reference)
    file = given.resolve()
    if texts[file] is None:
        raise InputError(f"{given} is not a Python file. Give a controller as FILE.py or FILE.py:Class.")
    found = [file]
    for path in found:  # It grows as it is gone through.
        for module in _imported_by(texts[path] or b"", path.relative_to(file.parent).parts[:-1]):
            neighbour = file_of(module, file.parent, texts)
            if neighbour and neighbour not in found:
                found.append(neighbour)
    return Source(file, name, tuple(sorted(found[1:])), texts)


def file_of(module: str, folder: Path, texts: Texts) -> Path | None:
    """The file in this folder that a module's full name stands for, if there is one."""
    parts = module.split(".")
    if parts[0] in OUR_PACKAGES or not all(part.isidentifier() for part in parts):
        return None
    place = folder.joinpath(*parts)
    return next((path for path in (place / "__init__.py", place.with_suffix(".py")) if texts[path] is not None), None)


def _imported_by(text: bytes, package: tuple[str, ...]) -> Iterator[str]:
    """Every module that this text may import, with the packages that lead to it."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # Running the file will report it.
        return
    for node in ast.walk(tree):
        for name in _names_in(node, package):
            parts = name.split(".")
            yield from (".".join(parts[:length]) for length in range(1, len(parts) + 1))


def _names_in(node: ast.AST, package: tuple[str, ...]) -> list[str]:
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=module, names=names, level=level):
            start = package[: len(package) - level + 1] if level else ()
            return [".".join(filter(None, (*start, module, alias.name))) for alias in names]
        case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called), args=[ast.Constant(value=str(name)), *_]):
            return [name] if called in ("import_module", "__import__") else []
    return []
