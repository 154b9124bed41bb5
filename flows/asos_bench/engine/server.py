"""A Prefect API for flows to talk to: the user's, or one started for the occasion."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import httpx

from asos_bench import terminal
from asos_etl.errors import InputError

_START_SECONDS, _DRAIN_SECONDS = 300, 10


@dataclass(frozen=True)
class Api:
    url: str
    ours: bool


@contextmanager
def prefect_api(home: Path | None = None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[Api]:
    """``home`` asks for a full server, which keeps its history there, in place of a temporary one.

    ``meanwhile`` is run while a server of ours starts.
    """
    if not os.environ.get("ASOS_BENCH_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    # Prefect writes to its home even as a client.
    needs_home = "PREFECT_HOME" not in os.environ and not os.access(os.path.expanduser("~"), os.W_OK)  # noqa: PTH111
    # A proxy cannot reach this machine's loopback.
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{bypass},127.0.0.1" if bypass else "127.0.0.1"
    with ExitStack() as for_home, ExitStack() as stack:
        if needs_home:
            os.environ["PREFECT_HOME"] = for_home.enter_context(tempfile.TemporaryDirectory(prefix="asos-bench-"))
        with terminal.progress("Starting Prefect", None):
            # Ours starts while Prefect is imported. Only then can it be known whether a profile names a server.
            own = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(_own_server(home))
            from prefect import settings

            if url := settings.get_current_settings().api.url:
                stack.close()
                api = Api(url, ours=False)
                _check_theirs(url)
            else:
                assert own is not None
                api = Api(own.url, ours=True)
                updates: dict[Any, Any] = {
                    settings.PREFECT_API_URL: api.url,
                    settings.PREFECT_LOGGING_TO_API_ENABLED: home is not None,
                }
                stack.enter_context(settings.temporary_settings(updates))
                from prefect.events.worker import EventsWorker

                import asos_bench.flows  # noqa: F401

                # Events still in flight when the server stops would hold up the exit with attempts to reconnect.
                stack.callback(EventsWorker.drain_all, timeout=_DRAIN_SECONDS)
                meanwhile()
                own.wait()
        yield api


def _check_theirs(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        problem = client.api_healthcheck()
    if problem:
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
