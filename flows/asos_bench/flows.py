"""The Prefect flows. What a build does to each station is in ``pipeline``."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.runtime import deployment

from asos_bench import interruptions, pipeline
from asos_bench.display import build_summary, terminal
from asos_bench.display.ending import Ending
from asos_bench.display.progress import shown
from asos_bench.display.refresh_page import RefreshPage
from asos_bench.engine import run_names, schedule, steps
from asos_bench.engine.runners import task_runs
from asos_bench.engine.stage_tasks import StageTasks
from asos_bench.errors import PartlyFailedError, UsageError
from asos_bench.operations import (
    downloads,
    flow_run_log,
    many_runs,
    releases,
    reporting,
    scheduled_release,
    step_endings,
)
from asos_bench.operations.download_plan import DownloadPlan, plan_of_a_schedule
from asos_bench.operations.price_downloads import FetchedPrices, fetch_prices
from asos_bench.settings import Settings, overridden_settings
from benchgen import InputError, Suite, open_suite
from benchgen.making.build import Build, Outcome
from benchgen.making.inputs.catalogue import check_folders
from benchgen.making.job import StationJob, StationResult
from benchgen.plumbing.jobs import Runner, explain
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import in_brief
from benchgen.release.freeze import ReleaseOptions
from benchgen.scoring import compare

_BUILD, _REFRESH = "asos-bench-build", "asos-bench-refresh"


@flow(name=_BUILD, flow_run_name="build", persist_result=False)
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
        run_names.name_this_flow_run(run_names.of_build(chosen.stations))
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
    work = partial(_carry_out, planned, settings)
    return steps.as_flow(_BUILD, run_names.of_build(settings.stations), work, step_endings.of_build)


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

    return steps.as_flow(f"asos-bench-{name}", run_names.OF_SCORING[name], scoring)


@flow(
    name=_REFRESH,
    flow_run_name=run_names.of_this_refresh,
    persist_result=False,
    on_cancellation=[interruptions.say_it_was_cancelled],
    on_crashed=[interruptions.say_it_crashed],
)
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
    out = interruptions.out_folder(server, config, overrides)
    page = RefreshPage()
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out))
            flow_run_log.start(out, by_serve=server is not None)
            _tidy_prefect(server)
            settings = overridden_settings(config, overrides or {})
            scheduled_release.refuse_zenodo(to)

            failures, failed_downloads = _fetch(settings, page)
            causes = [*failures.values(), *failed_downloads]
            failed_builds = _build_and_report(settings, page, causes)
            causes += failed_builds.values()
            said = None
            if release or to:
                options = releases.options_of(
                    settings, allow_synthetic=allow_synthetic, allow_incomplete=allow_incomplete
                )
                ending = _release(settings, page, to, options)
                said = ending.message
                if ending.is_failure:
                    causes.append(said)
        except Exception as error:
            if server and server.stop_mark.exists():  # The signal may have broken what it interrupted.
                stack.close()
                flow_run_log.cut_short(out, "stopped")
                raise
            cause = str(error) if isinstance(error, UsageError) else explain(error)
            terminal.error(f"The run failed. {cause}")
            flow_run_log.end(out, {"run": cause})
            _publish(page, [cause])
            raise
        flow_run_log.end(out, failures | failed_builds, said, outcome="failed" if causes else "completed")
    _publish(page, causes)
    if causes:
        cause = "\n".join(in_brief(causes))
        terminal.error(f"The run failed. {cause}")
        raise PartlyFailedError(cause)


def _tidy_prefect(server: schedule.Server | None) -> None:
    if server and server.ours:
        schedule.forget_old_runs([_REFRESH, _BUILD])
    if deployment.id and not server:  # serve names its own.
        run_names.name_waiting_runs(UUID(deployment.id))


def _fetch(settings: Settings, page: RefreshPage) -> tuple[dict[str, str], list[str]]:
    """Fetch every finished month, and the prices. Returns any failure of the whole archive, and those of single files.

    They are left to the next flow run.
    """
    plan = plan_of_a_schedule(settings)
    fetched, ending = steps.as_task(
        "fetch",
        lambda: downloads.fetch_all(settings, plan, steps.log_from_any_thread()),
        lambda fetched: step_endings.of_fetch(fetched, settings),
    )
    _tell(ending.message)
    warnings = downloads.doubts_about(settings, plan) + downloads.advice_on_absent_months(fetched, settings, plan)
    warnings += downloads.remarks(fetched, failed=False)
    page.add_step("Fetch", ending)
    page.add_files(fetched)
    page.add_warnings(warnings)

    warnings += _fetch_prices(settings, page, plan, after_an_outage=downloads.outage_in(fetched) is not None)
    _warn(settings.out, "fetch", warnings)
    trouble = downloads.trouble_with_the_archive(fetched, settings)
    return {"archive": trouble} if trouble else {}, downloads.files_at_fault(fetched)


def _fetch_prices(settings: Settings, page: RefreshPage, plan: DownloadPlan, *, after_an_outage: bool) -> list[str]:
    """Fetch the prices, and return the warnings. A suite can do without prices, so a failure is only one of those."""

    def work() -> FetchedPrices:
        if after_an_outage:
            return FetchedPrices("Prices: none are asked for, since the fetch stopped.")
        return fetch_prices(settings, plan)

    prices, ending = steps.as_task("fetch prices", work, step_endings.of_prices)
    if prices.summary:
        _tell(prices.summary)
    page.add_step("Prices", ending)
    page.add_warnings([warning for warning in prices.warnings if warning != ending.message])
    return prices.warnings


def _build_and_report(settings: Settings, page: RefreshPage, earlier_failures: list[str]) -> dict[str, str]:
    """Build the suite and draw the report. Returns what failed, by subject.

    If nothing can be built, the fetch's failures may be why.
    """
    try:
        outcome = build_as_flow(Build(settings.raw, settings.out, settings), settings)
    except InputError as error:
        raise InputError("\n".join(in_brief([*earlier_failures, str(error)]))) from None
    ending, failures = step_endings.of_build(outcome), build_summary.where_it_failed(outcome)
    page.add_step("Build", ending)
    page.add_failures(failures)
    if not outcome.provenance:
        raise InputError("\n".join(in_brief([*earlier_failures, *failures.values()])))
    _tell(ending.message)
    terminal.skipped(outcome.skipped)
    warnings = [*outcome.provenance.all_warnings(), *outcome.shifts]
    _warn(settings.out, "build", warnings)
    page.add_warnings(warnings)
    page.is_synthetic = outcome.provenance.synthetic
    steps.as_task("report", partial(reporting.report, settings.out / "suite"), step_endings.of_report)
    return failures


def _release(settings: Settings, page: RefreshPage, to: str | None, options: ReleaseOptions) -> Ending:
    work = partial(scheduled_release.release_if_changed, settings, to, options)
    decision, ending = steps.as_task("release", work, step_endings.of_release)
    _tell(ending.message)
    page.add_step("Release", ending)
    if decision.version:
        page.add_changes(settings.out / "releases" / decision.version)
    return ending


def _publish(page: RefreshPage, causes: list[str]) -> None:
    create_markdown_artifact(page.markdown(causes), key=_REFRESH, description="What was fetched, built and released")


def _tell(text: str) -> None:
    get_run_logger().info(text)
    terminal.note(f"{datetime.now(UTC):%Y-%m-%d %H:%M} {text}")


def _warn(out: Path, step: str, warnings: list[str]) -> None:
    """Print and log the warnings that the last flow run did not give, or a year's log would be mostly repeats."""
    for line in in_brief(flow_run_log.new_warnings(out, step, warnings)):
        get_run_logger().warning(line)
        terminal.warn(line)
