"""The raw folder that an output folder's suite was built from."""

import contextlib
import json
import os
from pathlib import Path

from asos_etl.plumbing import atomic

_FILE = "built-from.json"


def remember(out: Path, raw: Path) -> None:
    """Record the raw folder in two ways, so that it is found whether ``out`` is moved with it or without it."""
    ways = [str(raw.resolve())]
    with contextlib.suppress(ValueError):  # On Windows, no relative path leads to another drive.
        ways.insert(0, os.path.relpath(raw.resolve(), out.resolve()))
    if _ways(out) != ways:
        atomic.write_bytes(out / _FILE, json.dumps({"raw": ways}).encode())


def recall(out: Path) -> Path | None:
    """The raw folder, or None if it is not known or no longer there. It is relative if it is in the current folder."""
    for way in _ways(out):
        raw = (out.resolve() / way).resolve()
        if raw.is_dir():
            return raw.relative_to(Path.cwd()) if raw.is_relative_to(Path.cwd()) else raw
    return None


def _ways(out: Path) -> list[str]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return [str(way) for way in json.loads((out / _FILE).read_bytes())["raw"]]
    return []
