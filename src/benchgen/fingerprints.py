"""Short hashes that tell whether work must be done again."""

import hashlib
import json
from functools import cache
from importlib import metadata, resources
from pathlib import Path

_LIBRARIES = ("astral", "numba", "numpy", "polars", "pyarrow", "pymannkendall", "scipy")


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def stamp(path: Path) -> list[int]:
    """For our own files, which are never changed in place: the size and the time of writing."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def stamps_hold(folder: Path, stamps: dict[str, list[int]]) -> bool:
    try:
        return all(stamp(folder / name) == expected for name, expected in stamps.items())
    except OSError:
        return False


def stamps_of(folder: Path) -> dict[str, list[int]]:
    return {path.relative_to(folder).as_posix(): stamp(path) for path in sorted(folder.rglob("*")) if path.is_file()}


@cache
def source_hash(package: str, *inside: str) -> str:
    """A hash of a package's source, or of these folders and files in it."""
    root = Path(str(resources.files(package)))
    files = []
    for part in inside or (".",):
        files += [root / part, *(root / part).rglob("*")]
    sources = [path for path in files if path.suffix in (".py", ".toml", ".html", ".css", ".js", ".md")]
    names = sorted(path.relative_to(root).as_posix() for path in sources)
    return fingerprint([(name, (root / name).read_text(encoding="utf-8")) for name in names])


@cache
def code_version() -> str:
    """The package's version, and a hash of the source and the libraries that decide a suite's bytes."""
    libraries = [metadata.version(name) for name in _LIBRARIES]
    source = [
        source_hash("asos_etl"),
        source_hash("benchgen", "pipeline", "model", "stats", "suite", "recipe.py"),
        source_hash("asos_bench", "pipeline.py"),
    ]
    return f"{metadata.version('asos-bench')}+{fingerprint(source, libraries)[:12]}"
