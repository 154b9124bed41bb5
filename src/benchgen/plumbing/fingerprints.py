"""Short hashes that tell whether work must be done again."""

import hashlib
import json
import zlib
from functools import cache
from importlib import metadata, resources
from pathlib import Path

_LIBRARIES = ("astral", "numba", "numpy", "polars", "pyarrow", "pymannkendall", "scipy")


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def stamp(path: Path) -> list[int]:
    """A file's size and time of writing. That identifies our own files, which are never changed in place."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Hashes:
    """The hashes of whole folders. A file that is linked into two is read once."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, ...], str] = {}

    def of(self, path: Path) -> str:
        status = path.stat()
        identity = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
        if identity not in self._known or not status.st_ino:
            self._known[identity] = sha256(path)
        return self._known[identity]

    def in_folder(self, folder: Path) -> dict[str, str]:
        files = (path for path in sorted(folder.rglob("*")) if path.is_file())
        return {path.relative_to(folder).as_posix(): self.of(path) for path in files}


def sealed(content: bytes) -> bytes:
    """The content with a checksum in front, for a small file of the cache."""
    return b"%08x" % zlib.crc32(content) + content


def unsealed(path: Path) -> bytes | None:
    """The content of a ``sealed`` file, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[8:] if sealed(stored[8:]) == stored else None


@cache
def source_hash(package: str, *inside: str) -> str:
    """A hash of a package's source, or of these folders and files in it."""
    root = Path(str(resources.files(package)))
    files = []
    for part in inside or (".",):
        files += [root / part, *(root / part).rglob("*")]
    sources = [path for path in files if path.suffix in (".py", ".toml", ".csv", ".html", ".css", ".js", ".md")]
    names = sorted(path.relative_to(root).as_posix() for path in sources)
    return fingerprint([(name, (root / name).read_text(encoding="utf-8")) for name in names])


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@cache
def code_version() -> str:
    """The package's version, and a hash of the source and the libraries that decide a suite's bytes."""
    source = [
        source_hash("asos_etl"),
        source_hash("benchgen", "stages", "making", "model", "stats", "suite", "recipe.py"),
        source_hash("asos_bench", "pipeline.py"),
    ]
    return f"{metadata.version('asos-bench')}+{fingerprint(source, library_versions())[:12]}"
