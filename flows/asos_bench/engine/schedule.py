"""Serving a flow on a schedule. Each run is a process of its own, which learns of ``serve`` from its environment."""

import os
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from prefect import Flow, get_client, serve
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import ArtifactSort, FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import BaseModel

_SERVED_BY = "ASOS_BENCH_SERVED_BY"
_RUNS_KEPT = 10


class Server(BaseModel):
    """The ``serve`` that started this run. Prefect's history is ``ours`` if ``serve`` started its server too."""

    process: int
    out: Path
    ours: bool


def deployment(flow: Flow[..., Any], cron: str, parameters: Mapping[str, Any]) -> RunnerDeployment:
    """Raises ValueError if the schedule is not valid."""
    return cast(
        RunnerDeployment,
        flow.to_deployment(
            "scheduled", cron=cron, parameters=dict(parameters), entrypoint_type=EntrypointType.MODULE_PATH
        ),
    )


def ui_url(api_url: str) -> str:
    return get_current_settings().ui_url or api_url.removesuffix("/api")


def serve_until_stopped(scheduled: RunnerDeployment, out: Path, *, ours: bool) -> None:
    """One run at a time: one that falls due during another waits."""
    os.environ[_SERVED_BY] = Server(process=os.getpid(), out=out, ours=ours).model_dump_json()
    serve(scheduled, limit=1, print_starting_message=False)


def served_by() -> Server | None:
    about = os.environ.get(_SERVED_BY)
    return Server.model_validate_json(about) if about else None


def end_with(server: Server) -> None:
    """Otherwise a run would outlive kill -9 of ``serve``, and hold its locks against every later run."""

    def watch() -> None:
        while os.getppid() == server.process:
            time.sleep(0.2)
        os._exit(1)  # All that a run writes is written aside.

    threading.Thread(target=watch, daemon=True).start()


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
