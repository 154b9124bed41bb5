"""Starting a command's work: inline, or as a Prefect flow. Prefect is imported only for a flow."""

from collections.abc import Callable

from asos_bench import pipeline
from asos_bench.display import terminal
from asos_bench.display.progress import shown
from asos_bench.operations import many_runs
from asos_bench.settings import Settings
from benchgen.making.build import Build, Outcome
from benchgen.making.warm_up import warm_up
from benchgen.plumbing.jobs import Runner, Threads


def _import_flows() -> None:
    import asos_bench.flows  # noqa: F401


def build(planned: Build, settings: Settings) -> Outcome:
    """Carry out a planned build, as a flow if it has work to do. The caller holds the lock on the output folder."""
    if settings.runner == "inline" or not planned.has_jobs():
        return planned.carry_out(shown(Threads(settings.workers)), pipeline.build_station)
    from asos_bench.engine.startup import ready_for_flows

    with ready_for_flows(settings, meanwhile=[_import_flows, warm_up]):
        from asos_bench.flows import build_as_flow

        return build_as_flow(planned, settings)


def carry_out(settings: Settings, name: str, work: Callable[[Runner], many_runs.Scored]) -> many_runs.Scored:
    """Do scoring work on the runner that the settings ask for. ``name`` is the flow's."""
    if settings.runner == "inline":
        return work(shown(Threads(settings.workers)))
    from asos_bench.engine.startup import ready_for_flows

    with ready_for_flows(settings, meanwhile=[_import_flows]):
        from asos_bench.flows import score_as_flow

        return score_as_flow(settings, name, work)


def report_problems(scored: many_runs.Scored) -> int:
    """Print the warnings and failures, and return the exit code."""
    terminal.warn_all(scored.warnings, "not shown")
    terminal.warn_all(list(scored.failures.values()), "not shown", terminal.error)
    return 1 if scored.failures or scored.table is None else 0
