"""Writing aside and renaming, so that a reader sees the old file or folder or the new one, never a part."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write, which replaces ``path`` if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = _beside(path, "part")
    try:
        yield aside
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with new_file(path) as aside:
        aside.write_bytes(content)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield an empty hidden folder to fill, which replaces ``path`` if the block ends well. The caller holds a lock."""
    recover(path)
    aside = _beside(path, "part")
    aside.mkdir(parents=True)
    try:
        yield aside
        _flush(aside)
        if not path.exists():
            aside.rename(path)
        elif not _exchange(aside, path):
            path.rename(_beside(path, "old"))
            aside.rename(path)
    finally:
        recover(path)


def interrupted(path: Path) -> bool:
    """Whether ``path`` is missing because its writer was killed, or is still at work."""
    return not path.exists() and (_beside(path, "part").exists() or _beside(path, "old").exists())


def recover(path: Path) -> None:
    """Clear away what ``new_folder`` left, putting the old folder back if the new one never arrived."""
    old = _beside(path, "old")
    if old.exists() and not path.exists():
        old.rename(path)
    for leftover in (old, _beside(path, "part")):
        shutil.rmtree(leftover, ignore_errors=True)


def link_or_copy(source: Path, target: Path) -> None:
    """Share a file that is never changed in place."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy2(source, target)


def _flush(folder: Path) -> None:
    if sys.platform == "win32":  # which flushes only files that are open for writing
        return
    for path in folder.rglob("*"):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
