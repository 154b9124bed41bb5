"""What is recorded when a flow run of ``refresh`` is cancelled, is stopped or crashes."""

from pathlib import Path
from typing import Any

from asos_bench.display import terminal
from asos_bench.engine import schedule
from asos_bench.operations import flow_run_log
from asos_bench.settings import overridden_settings


def out_folder(server: schedule.Server | None, config: str | None, overrides: dict[str, Any] | None) -> Path:
    return server.out if server else overridden_settings(config, overrides or {}).out


def say_it_was_cancelled(_flow: Any, run: Any, _state: Any) -> None:
    """Record that a flow run was cancelled, or stopped along with ``serve``. Its own process may be gone by now."""
    server = schedule.served_by()
    out = out_folder(server, run.parameters.get("config"), run.parameters.get("overrides"))
    flow_run_log.cut_short(out, "stopped" if server and server.stop_mark.exists() else "cancelled")


def say_it_crashed(_flow: Any, run: Any, state: Any) -> None:
    """Report and record a flow run's crash. If its process is gone, this is called in ``serve`` itself."""
    server = schedule.served_by()
    if server and server.stop_mark.exists():
        flow_run_log.cut_short(server.out, "stopped")
        schedule.call_it_cancelled(run.id)
        return
    message = f"The run crashed, and the next will carry on. {state.message}"
    terminal.error(message)
    if server:
        flow_run_log.end(server.out, {"run": message}, outcome="crashed")
