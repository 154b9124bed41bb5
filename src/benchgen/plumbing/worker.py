"""Calling a function in another Python process.

``multiprocessing`` will not do. Its forks hang polars, its other ways of starting run the user's script again, and it
cannot start from a daemon, such as a Dask worker. loky cures the first two, but it too fails in a Dask worker, with
"daemonic processes are not allowed to have children". So this starts a new interpreter, and talks to it over two
pipes.
"""

import io
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from asos_etl.errors import InputError
from benchgen.plumbing import progress

J = TypeVar("J")
R = TypeVar("R")
_own = threading.local()


class Worker:
    """Another Python process that does jobs for this one. It ends when it is forgotten, or when this one ends."""

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        weakref.finalize(self, _end, self._process)

    def call(self, work: Callable[[J], R], job: J) -> R:
        """Do a job in the worker, and return its result.

        Output, warnings and progress are relayed to this process. A job that cannot be pickled runs here.
        """
        assert self._process.stdin and self._process.stdout
        try:
            packed = pickle.dumps((work, job))
        except (pickle.PicklingError, AttributeError, TypeError):
            return work(job)
        pickle.dump((Path.cwd(), sys.path, packed), self._process.stdin)
        self._process.stdin.flush()
        relays: dict[str, Callable[[Any], object]] = {
            "stdout": sys.stdout.write,
            "stderr": sys.stderr.write,
            "warning": lambda warning: warnings.warn(warning, stacklevel=1),
            "progress": progress.report,
        }
        while True:
            try:
                kind, value = pickle.load(self._process.stdout)
            except EOFError:
                raise InputError(
                    f"Its process ended with the code {self._process.wait()}: it crashed, or ran out of memory."
                ) from None
            if kind == "error":
                raise value
            if kind not in relays:
                result: R = value if kind == "result" else work(job)
                return result
            relays[kind](value)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.communicate()


def in_this_threads_worker(work: Callable[[J], R], job: J) -> R:
    """Run a job in this thread's own process, so that each thread gets a core. The process is reused."""
    if not hasattr(_own, "worker") or not _own.worker.is_alive:
        _own.worker = Worker()
    result: R = _own.worker.call(work, job)
    return result


class _Relayed(io.TextIOBase):
    def __init__(self, kind: str, send: Callable[[str, object], None]) -> None:
        self._kind, self._send = kind, send

    def write(self, text: str) -> int:
        self._send(self._kind, text)
        return len(text)


def serve() -> None:
    """In the worker: do each job that comes on standard input."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it with no traceback.
    jobs, answers, one_sender = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What compiled libraries print must not get among the answers.

    def send(kind: str, value: object) -> None:
        message = pickle.dumps((kind, value))
        try:
            with one_sender:
                answers.write(message)
                answers.flush()
        except BrokenPipeError:  # The caller was killed.
            os._exit(1)

    sys.stdout, sys.stderr = _Relayed("stdout", send), _Relayed("stderr", send)
    warnings.showwarning = lambda message, *_, **__: send("warning", str(message))
    progress.listeners.append(lambda doing: send("progress", doing))
    while jobs.peek(1):
        folder, sys.path[:], packed = pickle.load(jobs)
        os.chdir(folder)
        send(*_answer(packed))


def _answer(packed: bytes) -> tuple[str, object]:
    try:
        work, job = pickle.loads(packed)
    except Exception:  # It holds something from the caller's script or notebook.
        return "unreadable", None
    try:
        return "result", work(job)
    except (InputError, OSError) as error:
        return "error", error
    except Exception as error:
        failure = RuntimeError(f"{type(error).__name__}: {error}")  # Not every exception can be pickled.
        failure.add_note(traceback.format_exc())
        return "error", failure
