"""Serving a flow on a schedule. Each run is a process of its own, which learns of ``serve`` from its environment."""

import contextlib
import contextvars
import logging
import os
import shutil
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import httpx
from prefect import Flow, get_client, serve
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import ArtifactSort, FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import BaseModel

from asos_bench.display import terminal
from asos_bench.engine.server import Api, why_silent
from asos_etl.errors import InputError
from benchgen.plumbing.locks import wait_until_free

_SERVED_BY = "ASOS_BENCH_SERVED_BY"
_RUNS_KEPT = 10
_WATCH_SECONDS = 5
_FULL_BYTES = 10**7


class Server(BaseModel):
    """The ``serve`` that started this run. Prefect's history is ``ours`` if ``serve`` started its server too."""

    out: Path
    ours: bool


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


def serve_until_stopped(scheduled: RunnerDeployment, out: Path, api: Api) -> None:
    """Start the deployment's flow runs as they fall due. One that falls due during another waits."""
    os.environ[_SERVED_BY] = Server(out=out, ours=api.ours).model_dump_json()
    logging.raiseExceptions = False  # Otherwise Prefect prints every log record that it fails to send.
    stopped = threading.Event()
    threading.Thread(target=contextvars.copy_context().run, args=(_watch, out, api, stopped), daemon=True).start()
    try:
        # Before Prefect gives up on its server, it prints the tracebacks of its attempts.
        with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
            serve(scheduled, limit=1, print_starting_message=False)
    except (ExceptionGroup, httpx.HTTPError) as error:
        if os.environ.get("ASOS_BENCH_DEBUG"):
            raise
        raise InputError(f"The Prefect server at {api.url} keeps failing, so serve stops. Start it again.") from error
    finally:
        stopped.set()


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


def forget_old_runs(flows: Sequence[str]) -> None:
    """Keep the latest runs of each flow, so that the history does not grow. Their tasks and logs go with the others."""
    over = FlowRunFilter.model_validate({"state": {"type": {"not_any_": ["SCHEDULED"]}}})
    with get_client(sync_client=True) as client:
        for name in flows:
            of_flow = FlowFilter.model_validate({"name": {"any_": [name]}})
            latest_first = FlowRunSort.EXPECTED_START_TIME_DESC
            for run in client.read_flow_runs(
                flow_filter=of_flow, flow_run_filter=over, sort=latest_first, offset=_RUNS_KEPT
            ):
                client.delete_flow_run(run.id)
        for artifact in client.read_artifacts(sort=ArtifactSort.CREATED_DESC, offset=_RUNS_KEPT):
            client.delete_artifact(artifact.id)
