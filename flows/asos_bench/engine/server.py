"""A Prefect API for flows to talk to: the user's, or one started for the occasion."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import httpx

from asos_bench.display import terminal
from asos_etl.errors import InputError

_START_SECONDS, _DRAIN_SECONDS = 300, 10


@dataclass(frozen=True)
class Api:
    """A Prefect API that is in use. ``process`` is the server's, if it is ours."""

    url: str
    process: "subprocess.Popen[bytes] | None" = None

    @property
    def ours(self) -> bool:
        return self.process is not None


@contextmanager
def prefect_api(home: Path | None = None, meanwhile: Sequence[Callable[[], None]] = ()) -> Iterator[Api]:
    """Point Prefect at the user's server, or else at one that is started for the block.

    ``home`` asks for a full server, which keeps its history there, in place of a temporary one.

    The work in ``meanwhile`` is done while a server of ours starts.
    """
    _quieten_prefect()
    _bypass_proxy()
    with _writable_home(), ExitStack() as stack:
        with terminal.progress("Starting Prefect", None):
            api = stack.enter_context(_theirs_or_ours(home, meanwhile))
        yield api


def _quieten_prefect() -> None:
    if not os.environ.get("ASOS_BENCH_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")


def _bypass_proxy() -> None:
    """Keep requests to loopback away from any proxy, which could not reach it."""
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{bypass},127.0.0.1" if bypass else "127.0.0.1"


@contextmanager
def _writable_home() -> Iterator[None]:
    """Give Prefect a temporary home if the user's is read-only. It writes there even as a client."""
    if "PREFECT_HOME" in os.environ or os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        yield
        return
    with tempfile.TemporaryDirectory(prefix="asos-bench-") as folder:
        os.environ["PREFECT_HOME"] = folder
        yield


@contextmanager
def _theirs_or_ours(home: Path | None, meanwhile: Sequence[Callable[[], None]]) -> Iterator[Api]:
    if not os.environ.get("PREFECT_API_URL"):
        # A profile may name a server too. Checking needs a slow import, so our own server starts meanwhile.
        with _own_server(home) as own:
            if not _their_url():
                with _pointed_at(own.url, keeps_history=home is not None):
                    for work in meanwhile:
                        work()
                    own.wait()
                    yield Api(own.url, own.process)
                return
    url = _their_url()
    _check_theirs(url)
    yield Api(url)


def _their_url() -> str:
    """The address of the user's own server. It is empty if neither the environment nor a profile names one."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or ""


@contextmanager
def _pointed_at(url: str, *, keeps_history: bool) -> Iterator[None]:
    """Have Prefect use the server at this address for the block.

    A temporary server would throw logs and events away. They are half the cost of a task, so none are sent.
    """
    from prefect import settings
    from prefect.events.clients import NullEventsClient
    from prefect.events.worker import EventsWorker

    updates: dict[Any, Any] = {settings.PREFECT_API_URL: url, settings.PREFECT_LOGGING_TO_API_ENABLED: keeps_history}
    EventsWorker.set_client_override(None if keeps_history else NullEventsClient)
    with settings.temporary_settings(updates):
        try:
            yield
        finally:
            # Events still in flight when the server stops would hold up the exit with attempts to reconnect.
            EventsWorker.drain_all(timeout=_DRAIN_SECONDS)
            EventsWorker.set_client_override(None)


def why_silent() -> Exception | None:
    """The error from asking the server in use whether it is well, or None if it answers."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        return client.api_healthcheck()


def _check_theirs(url: str) -> None:
    if problem := why_silent():
        raise InputError(
            f"The Prefect server at {url} does not answer ({problem}). Start it, unset PREFECT_API_URL (in the "
            "environment or your Prefect profile), or use --runner inline."
        )


@dataclass
class _OwnServer:
    url: str
    process: "subprocess.Popen[bytes]"
    log: IO[bytes]

    def wait(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self.process.poll() is None and time.monotonic() < deadline:
                try:
                    if client.get(f"{self.url}/health").is_success:
                        return
                except httpx.TransportError:
                    pass
                time.sleep(0.05)
        self.log.seek(0)
        last = self.log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"The Prefect server did not start ({last or 'it gave no reason'}). Try again, or use --runner inline."
        )


@contextmanager
def _own_server(home: Path | None) -> Iterator[_OwnServer]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", "-m", "asos_bench.engine.server_process", str(port)]
    if home:
        home.mkdir(parents=True, exist_ok=True)
        command.append(str(home.absolute()))
    with (
        (home / "server.log").open("w+b") if home else tempfile.TemporaryFile() as log,
        # In a session of its own, so that Ctrl-C reaches the flow first. Leaving the block closes its input, and waits.
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True) as process,
    ):
        yield _OwnServer(f"http://127.0.0.1:{port}/api", process, log)
