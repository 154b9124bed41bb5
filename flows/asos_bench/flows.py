"""The Prefect flows. What a build does to each station is in ``pipeline``."""

from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE

from asos_bench import pipeline
from asos_bench.display import build_summary, terminal
from asos_bench.display.progress import shown
from asos_bench.engine import schedule
from asos_bench.engine.runners import task_runs
from asos_bench.engine.stage_tasks import StageTasks
from asos_bench.errors import PartlyFailedError, UsageError
from asos_bench.operations import downloads, flow_run_log, many_runs, releases, reporting, scheduled_release
from asos_bench.operations.download_plan import plan_of_a_schedule
from asos_bench.operations.price_downloads import fetch_prices
from asos_bench.settings import Settings, overridden_settings
from benchgen import InputError, Suite, open_suite
from benchgen.making.build import Build, Outcome
from benchgen.making.inputs.catalogue import check_folders
from benchgen.making.job import StationJob, StationResult
from benchgen.plumbing.jobs import Runner, explain
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import in_brief, some
from benchgen.scoring import compare

_BUILD, _REFRESH = "asos-bench-build", "asos-bench-refresh"
_WORK: ContextVar[Callable[[], Any]] = ContextVar("work")


@flow(name=_BUILD, persist_result=False)
def build(config: str | Path | None = None, **settings: Any) -> Suite:
    """Build the suite from raw files, redoing only what changed.

    Args:
        config: The settings file. The default is ``asos-bench.toml``, if there is one.
        **settings: Settings that override the file's, under the same names, such as ``raw``, ``out`` or ``stations``.

    Returns:
        The suite, opened.

    Raises:
        InputError: If the settings or the input are bad. If only some stations fail, the others are built first.

    Examples:
        >>> from asos_bench.flows import build
        >>> suite = build(raw="raw", out="may", stations=["KPIT"], start="2014-05")
        >>> suite.stations
        ['KPIT']
    """
    try:
        chosen = overridden_settings(config, settings)
        check_folders(chosen.raw, chosen.out)
        with locked(chosen.out):
            _carry_out(Build(chosen.raw, chosen.out, chosen), chosen)
    except (UsageError, PartlyFailedError) as error:
        raise InputError(str(error)) from None
    return open_suite(chosen.out / "suite")


def _build_station(job: StationJob) -> StationResult:
    return pipeline.build_station(job, StageTasks(job.station))


def _carry_out(planned: Build, settings: Settings) -> Outcome:
    with task_runs(settings) as runner:
        build_station = pipeline.build_station if settings.runner == "inline" else _build_station
        outcome = planned.carry_out(shown(runner), build_station)
    if outcome.provenance:
        page = build_summary.quality_page(planned.suite)
        create_markdown_artifact(page, key="asos-bench-quality", description="Quality of each station")
    if outcome.failures:
        raise PartlyFailedError("\n".join(build_summary.where_it_failed(outcome).values()), outcome)
    return outcome


def build_as_flow(planned: Build, settings: Settings) -> Outcome:
    """Carry out a build as the build flow, for a caller that has planned it and holds its lock."""
    outcome: Outcome = _as_flow(_BUILD, partial(_carry_out, planned, settings))
    return outcome


def score_as_flow(settings: Settings, name: str, work: Callable[[Runner], many_runs.Scored]) -> many_runs.Scored:
    """Do scoring work as a flow named ``baselines``, ``sweep`` or ``score``, with a task for each station."""

    def scoring() -> many_runs.Scored:
        with task_runs(settings) as runner:
            scored = work(shown(runner))
        if scored.table is not None:
            key = "leaderboard" if name == "baselines" else name
            create_table_artifact(compare(scored.table).to_dicts(), key=f"asos-bench-{key}")
        if scored.failures:
            raise PartlyFailedError("\n".join(scored.failures.values()), scored)
        return scored

    scored: many_runs.Scored = _as_flow(f"asos-bench-{name}", scoring)
    return scored


def _as_flow(name: str, work: Callable[[], Any]) -> Any:
    """Do the work as a flow of this name, and return its result, whether it ended well or partly failed.

    The flow does not hold the work, since Prefect sends Dask a copy of the flow with every task. A planned build lists
    all the stations' files, so those copies would grow with the square of the number of stations.
    """
    token = _WORK.set(work)
    try:
        return flow(name=name, persist_result=False)(_do_work)()
    except PartlyFailedError as error:
        return error.result
    finally:
        _WORK.reset(token)


def _do_work() -> Any:
    return _WORK.get()()


def _say_it_crashed(_flow: Any, _run: Any, state: Any) -> None:
    """Report and record a flow run's crash. This is called in ``serve`` itself, since the run's process is gone."""
    message = f"The run crashed, and the next will carry on. {state.message}"
    terminal.error(message)
    if server := schedule.served_by():
        flow_run_log.end(server.out, {"run": message}, outcome="crashed")


@flow(name=_REFRESH, persist_result=False, on_crashed=[_say_it_crashed])
def refresh(
    config: str | None = None,
    overrides: dict[str, Any] | None = None,
    release: bool = False,
    to: str | None = None,
    allow_synthetic: bool = False,
    allow_incomplete: bool = False,
) -> None:
    """Fetch every finished month, build and report; with ``release``, cut a dated release if the data changed.

    Args:
        config: The settings file, which is read again on each run.
        overrides: Settings that override the file's.
        release: Whether to release.
        to: A folder or URL to publish releases to. It implies ``release``.
        allow_synthetic: Release synthetic data too, labelled as such.
        allow_incomplete: Release even when a station or a file failed in the build, labelled as such.

    Examples:
        >>> from asos_bench.flows import refresh
        >>> daily = refresh.to_deployment("daily", cron="0 6 * * *", parameters={"release": True})
        >>> daily.flow_name
        'asos-bench-refresh'
    """
    server = schedule.served_by()
    if server:
        schedule.join(server)
    out = server.out if server else overridden_settings(config, overrides or {}).out
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out))
            flow_run_log.start(out, by_serve=server is not None)
            if server and server.ours:
                schedule.forget_old_runs([_REFRESH, _BUILD])
            settings = overridden_settings(config, overrides or {})
            scheduled_release.refuse_zenodo(to)
            failed_downloads, failures = _fetch(settings)
            failures |= _build_and_report(settings, [*failed_downloads, *failures.values()])
            said = None
            if release or to:
                options = releases.options_of(
                    settings, allow_synthetic=allow_synthetic, allow_incomplete=allow_incomplete
                )
                said = _step("release", scheduled_release.release_if_changed, settings, to, options).message
                _tell(said)
        except Exception as error:
            cause = str(error) if isinstance(error, UsageError) else explain(error)
            terminal.error(f"The run failed. {cause}")
            flow_run_log.end(out, {"run": cause})
            raise
        flow_run_log.end(out, failures, said, outcome="failed" if failed_downloads else None)
    if failed_downloads or failures:
        cause = "\n".join(in_brief([*failed_downloads, *failures.values()]))
        terminal.error(f"The run failed. {cause}")
        raise PartlyFailedError(cause)


def _fetch(settings: Settings) -> tuple[list[str], dict[str, str]]:
    """Fetch every finished month. Returns the downloads that failed, and any other failure by its subject.

    They are left to the next flow run.
    """
    plan = plan_of_a_schedule(settings)
    fetched = _step("fetch", downloads.fetch_all, settings, plan)
    _tell(f"Fetched: {downloads.fetch_summary(fetched)}")
    prices = _step("fetch prices", fetch_prices, settings, plan)
    if prices.summary:
        _tell(prices.summary)
    doubts = downloads.doubts_about(settings, plan) + downloads.advice_on_absent_months(fetched, settings, plan)
    _warn(settings.out, "fetch", doubts + downloads.remarks(fetched, failed=False) + prices.warnings)
    failed = [f"{x.name} could not be fetched: {x.note}" for x in fetched if x.status == "failed"]
    nothing = downloads.found_nothing(fetched, settings)
    return failed, {"archive": nothing} if nothing else {}


def _build_and_report(settings: Settings, earlier_failures: list[str]) -> dict[str, str]:
    """Build the suite and draw the report. Returns what failed, by subject.

    If nothing can be built, the fetch's failures may be why.
    """
    try:
        outcome = build_as_flow(Build(settings.raw, settings.out, settings), settings)
    except InputError as error:
        raise InputError("\n".join(in_brief([*earlier_failures, str(error)]))) from None
    failures = build_summary.where_it_failed(outcome)
    if not outcome.provenance:
        raise InputError("\n".join(in_brief([*earlier_failures, *failures.values()])))
    _tell(f"Stations built: {some(outcome.stations_built, 30) or 'none'}.")
    terminal.skipped(outcome.skipped)
    _warn(settings.out, "build", [*outcome.provenance.all_warnings(), *outcome.shifts])
    _step("report", reporting.report, settings.out / "suite")
    return failures


def _step(name: str, work: Any, *arguments: Any) -> Any:
    return task(work, name=name, cache_policy=NO_CACHE, persist_result=False)(*arguments)


def _tell(text: str) -> None:
    get_run_logger().info(text)
    terminal.note(f"{datetime.now(UTC):%Y-%m-%d %H:%M} {text}")


def _warn(out: Path, step: str, warnings: list[str]) -> None:
    """Print and log the warnings that the last flow run did not give, or a year's log would be mostly repeats."""
    for line in in_brief(flow_run_log.new_warnings(out, step, warnings)):
        get_run_logger().warning(line)
        terminal.warn(line)
