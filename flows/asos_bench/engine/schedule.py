"""Serving a flow on a schedule."""

from collections.abc import Mapping
from typing import Any, cast

from prefect import Flow, serve
from prefect.deployments.runner import RunnerDeployment
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType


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


def serve_until_stopped(scheduled: RunnerDeployment) -> None:
    """One run at a time: one that falls due during another waits."""
    serve(scheduled, limit=1, print_starting_message=False)
