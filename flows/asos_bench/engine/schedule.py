"""Serving a flow on a schedule. Each run is a process of its own, which learns of ``serve`` from its environment."""

import asyncio
import contextlib
import contextvars
import logging
import os
import shutil
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast
from uuid import UUID

import httpx
from prefect import Flow, get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType
from pydantic import BaseModel

from asos_bench.display import terminal
from asos_bench.engine import run_names
from asos_bench.engine.server import Api, why_silent
from asos_etl.errors import InputError
from benchgen.plumbing.locks import wait_until_free

_SERVED_BY = "ASOS_BENCH_SERVED_BY"
_MADE_UP = "made-up"
_RUNS_KEPT = 10
_WATCH_SECONDS = 5
_FULL_BYTES = 10**7


class Server(BaseModel):
    """The ``serve`` that started this run. Prefect's history is ``ours`` if ``serve`` started its server too."""

    out: Path
    ours: bool

    @property
    def stop_mark(self) -> Path:
        """A file that is there once ``serve`` has been asked to stop."""
        return self.out / "prefect" / ".stopping"


class _Runner(Runner):
    """Prefect's runner, which leaves a mark when it is asked to stop."""

    def __init__(self, server: Server) -> None:
        super().__init__(limit=1, pause_on_shutdown=True)
        self._stop_mark = server.stop_mark
        self._stop_mark.unlink(missing_ok=True)

    def handle_sigterm(self, *args: Any, **kwargs: Any) -> None:
        with contextlib.suppress(OSError):
            self._stop_mark.touch()
        super().handle_sigterm(*args, **kwargs)


def deployment(flow: Flow[..., Any], cron: str, parameters: Mapping[str, Any]) -> RunnerDeployment:
    """The flow's deployment on this cron. Raises ValueError if the schedule is not valid."""
    return cast(
        RunnerDeployment,
        flow.to_deployment(
            "scheduled", cron=cron, parameters=dict(parameters), entrypoint_type=EntrypointType.MODULE_PATH
        ),
    )


def ui_url(api_url: str) -> str:
    return get_current_settings().ui_url or api_url.removesuffix("/api")


def serve_until_stopped(scheduled: RunnerDeployment, out: Path, api: Api, *, make_up: bool) -> None:
    """Start the deployment's flow runs as they fall due. One that falls due during another waits.

    With ``make_up``, one is started at once.
    """
    server = Server(out=out, ours=api.ours)
    os.environ[_SERVED_BY] = server.model_dump_json()
    logging.raiseExceptions = False  # Otherwise Prefect prints every log record that it fails to send.
    stopped = threading.Event()
    _in_a_thread(_watch, out, api, stopped)
    try:
        # Before Prefect gives up on its server, it prints the tracebacks of its attempts.
        with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
            runner = _Runner(server)
            signal.signal(signal.SIGINT, runner.handle_sigterm)
            deployment_id = cast(UUID, runner.add_deployment(scheduled))
            if make_up:
                _make_up(deployment_id, run_names.of_refresh(scheduled.parameters, datetime.now(UTC)))
            _in_a_thread(_keep_runs_named, deployment_id, stopped)
            asyncio.run(runner.start())
    except (ExceptionGroup, httpx.HTTPError) as error:
        if os.environ.get("ASOS_BENCH_DEBUG"):
            raise
        raise InputError(f"The Prefect server at {api.url} keeps failing, so serve stops. Start it again.") from error
    finally:
        stopped.set()


def _in_a_thread(work: Callable[..., None], *arguments: object) -> None:
    threading.Thread(target=contextvars.copy_context().run, args=(work, *arguments), daemon=True).start()


def _make_up(deployment_id: UUID, name: str) -> None:
    """Ask for one flow run now. It replaces any late ones that a killed ``serve`` left in Prefect."""
    now = datetime.now(UTC)
    with get_client(sync_client=True) as client:
        for run in run_names.waiting_runs(deployment_id):
            is_late = run.expected_start_time and run.expected_start_time <= now
            if is_late and (run.auto_scheduled or _MADE_UP in run.tags):
                client.delete_flow_run(run.id)
        client.create_flow_run_from_deployment(deployment_id, name=name, tags=[_MADE_UP])


def _keep_runs_named(deployment_id: UUID, stopped: threading.Event) -> None:
    while not stopped.wait(_WATCH_SECONDS):
        with contextlib.suppress(httpx.HTTPError, ObjectNotFound):  # A silent server is for _watch to tell of.
            run_names.name_waiting_runs(deployment_id)


def _watch(out: Path, api: Api, stopped: threading.Event) -> None:
    """Say once what keeps runs from starting. Prefect itself would be silent."""
    said = None
    while not stopped.wait(_WATCH_SECONDS):
        if api.process and api.process.poll() is not None:
            terminal.error(
                f"Prefect's server has died, so serve stops. Start it again. Its log is in {out / 'prefect'}."
            )
            os._exit(1)
        problem = None
        if shutil.disk_usage(out).free < _FULL_BYTES:
            problem = f"The disk of {out} is full, so runs fail or do not start. Free some space."
        elif not api.ours and why_silent():
            problem = f"The Prefect server at {api.url} does not answer, so no run can start."
        if problem and problem != said:
            terminal.error(problem)
        said = problem


def served_by() -> Server | None:
    about = os.environ.get(_SERVED_BY)
    return Server.model_validate_json(about) if about else None


def join(server: Server) -> None:
    """Make this run end when ``serve`` does. Otherwise, after a kill -9 of ``serve``, it would keep its locks."""

    def end_with_serve() -> None:
        wait_until_free(server.out / "prefect")
        os._exit(1)  # This is safe, since every file is written atomically.

    logging.raiseExceptions = False
    threading.Thread(target=end_with_serve, daemon=True).start()


def call_it_cancelled(run_id: UUID) -> None:
    """Correct the state of a flow run that was stopped along with ``serve``, which Prefect takes for a crash."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(run_id, Cancelled(message="serve was stopped."), force=True)


def forget_old_runs(flows: Sequence[str]) -> None:
    """Keep the latest runs of each flow, so that the history does not grow. Tasks, logs and pages go with the rest."""
    over = FlowRunFilter.model_validate({"state": {"type": {"not_any_": ["SCHEDULED"]}}})
    with get_client(sync_client=True) as client:
        for name in flows:
            of_flow = FlowFilter.model_validate({"name": {"any_": [name]}})
            latest_first = FlowRunSort.EXPECTED_START_TIME_DESC
            for run in client.read_flow_runs(
                flow_filter=of_flow, flow_run_filter=over, sort=latest_first, offset=_RUNS_KEPT
            ):
                of_run = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
                for artifact in client.read_artifacts(artifact_filter=of_run):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(run.id)
