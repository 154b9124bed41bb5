"""One writer to a folder."""

import contextlib
import os
import socket
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from asos_etl.errors import InputError

_LOCK, _HOLDER = ".lock", ".lock-holder"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer in a folder. The lock dies with its holder, who may take it more than once."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.resolve() / _LOCK, is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another asos-bench is writing to {folder}{_holder(folder)}. Wait for it to end, or use another folder."
        ) from None
    is_outermost = lock.lock_counter == 1
    try:
        if is_outermost:
            _sign(folder)
        yield
    finally:
        if is_outermost:
            (folder / _HOLDER).unlink(missing_ok=True)
        lock.release()


def wait_until_free(folder: Path) -> None:
    """Wait until the process that holds the folder has let go of it, or has died."""
    with FileLock(folder.resolve() / _LOCK):
        return


def is_locked(folder: Path) -> bool:
    """Whether a living process holds the folder. It does not try the lock, which could turn a writer away."""
    try:
        _, process, _, host, *_ = (folder / _HOLDER).read_text().split()  # As _sign wrote it.
        if host == socket.gethostname() and sys.platform != "win32":
            os.kill(int(process), 0)
    except PermissionError:  # The holder is alive, and belongs to another user.
        return True
    except (OSError, ValueError):
        return False
    return True


def _sign(folder: Path) -> None:
    """Record who holds the lock. Only the subcommand's name is given, since other arguments may hold secrets."""
    command = next((argument for argument in sys.argv[1:2] if argument.isalpha()), "a flow or a program")
    since = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    (folder / _HOLDER).write_text(f"process {os.getpid()} on {socket.gethostname()} ({command}), since {since}")


def _holder(folder: Path) -> str:
    try:
        return f": {(folder / _HOLDER).read_text()}"
    except (OSError, UnicodeError):
        return ""
