"""Names that say what a flow run does, in place of Prefect's random ones."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from benchgen.plumbing.wording import some

OF_SCORING = {
    "baselines": "train and score the baselines",
    "sweep": "score the baselines over a sweep",
    "score": "score the controllers",
}


def of_build(stations: Sequence[str]) -> str:
    return f"build {some(stations) or 'every station'}"


def of_refresh(parameters: Mapping[str, Any], due: datetime) -> str:
    work = "fetch, build and release" if parameters.get("release") or parameters.get("to") else "fetch and build"
    return f"{work} {due.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def of_this_refresh() -> str:
    return of_refresh(flow_run.parameters, flow_run.scheduled_start_time)


def name_this_flow_run(name: str) -> None:
    """Name the flow run that is under way, and the task run that stands for it in any flow that called it."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    context.client.set_flow_run_name(context.flow_run.id, name)
    if context.flow_run.parent_task_run_id:
        context.client.set_task_run_name(context.flow_run.parent_task_run_id, name)


def waiting_runs(deployment_id: UUID) -> list[FlowRun]:
    """The deployment's flow runs that have not been started."""
    waiting = {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(waiting))


def name_waiting_runs(deployment_id: UUID) -> None:
    """Name the flow runs of ``refresh`` that Prefect's scheduler has made ahead of time."""
    with get_client(sync_client=True) as client:
        for run in waiting_runs(deployment_id):
            if run.auto_scheduled and run.expected_start_time:
                name = of_refresh(run.parameters, run.expected_start_time)
                if run.name != name:
                    client.set_flow_run_name(run.id, name)
