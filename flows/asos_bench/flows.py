"""The Prefect flows. What a build does to each station is in ``pipeline``."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE

from asos_bench import pipeline
from asos_bench.commands import downloads, many_runs, releases, reporting
from asos_bench.display import build_summary, terminal
from asos_bench.display.progress import shown
from asos_bench.engine.runners import task_runs
from asos_bench.engine.stage_tasks import StageTasks
from asos_bench.errors import PartlyFailedError, UsageError
from asos_bench.settings import Settings, overridden_settings
from benchgen import InputError, Suite, open_suite
from benchgen.jobs import Runner, locked
from benchgen.making.build import Build, Outcome
from benchgen.making.inputs.catalogue import check_folders
from benchgen.making.station.job import StationJob, StationResult
from benchgen.scoring import compare
from benchgen.wording import some

_BUILD = "asos-bench-build"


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

    Example:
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
        outcome = planned.run(shown(runner), _build_station)
    if outcome.provenance:
        page = build_summary.quality_page(planned.suite)
        create_markdown_artifact(page, key="asos-bench-quality", description="Quality of each station")
    if outcome.failures:
        raise PartlyFailedError(build_summary.where_it_failed(outcome), outcome)
    return outcome


def run_build(planned: Build, settings: Settings) -> Outcome:
    """The same flow, for a caller that has planned the build and holds its lock."""

    @flow(name=_BUILD, persist_result=False)
    def planned_build() -> Outcome:
        return _carry_out(planned, settings)

    outcome: Outcome = _finished(planned_build)
    return outcome


def run_scoring(settings: Settings, name: str, work: Callable[[Runner], many_runs.Standings]) -> many_runs.Standings:
    """A flow named ``baselines``, ``sweep`` or ``score``, with a task for each station."""

    @flow(name=f"asos-bench-{name}", persist_result=False)
    def scoring() -> many_runs.Standings:
        with task_runs(settings) as runner:
            standings = work(shown(runner))
        if standings.board is not None:
            key = "leaderboard" if name == "baselines" else name
            create_table_artifact(compare(standings.board).to_dicts(), key=f"asos-bench-{key}")
        if standings.failures:
            raise PartlyFailedError("\n".join(standings.failures.values()), standings)
        return standings

    standings: many_runs.Standings = _finished(scoring)
    return standings


def _finished(chosen: Any) -> Any:
    """A flow's result, whether it ended well or partly failed."""
    try:
        return chosen()
    except PartlyFailedError as error:
        return error.result


def _say_why(_flow: Any, _run: Any, state: Any) -> None:
    """``serve`` keeps Prefect's logs off the terminal, where a failed run must still show."""
    terminal.error(f"The run failed. {state.message}")


@flow(name="asos-bench-refresh", persist_result=False, on_failure=[_say_why])
def refresh(
    config: str | None = None,
    overrides: dict[str, Any] | None = None,
    release: bool = False,
    to: str | None = None,
    allow_synthetic: bool = False,
    allow_incomplete: bool = False,
) -> None:
    """Fetch up to today, build and report; with ``release``, cut a dated release if the data changed.

    Args:
        config: The settings file, which is read again on each run.
        overrides: Settings that override the file's.
        release: Whether to release.
        to: A folder or URL to publish releases to. It implies ``release``.
        allow_synthetic: Release synthetic data too, labelled as such.
        allow_incomplete: Release even when a station or a file failed in the build, labelled as such.

    Example:
        >>> from asos_bench.flows import refresh
        >>> daily = refresh.to_deployment("daily", cron="0 6 * * *", parameters={"release": True})
        >>> daily.flow_name
        'asos-bench-refresh'
    """
    settings = overridden_settings(config, overrides or {})
    releases.refuse_zenodo(to)

    def tell(text: str) -> None:
        get_run_logger().info(text)
        terminal.note(f"{datetime.now(UTC):%Y-%m-%d %H:%M} {text}")

    def step(name: str, work: Any, *arguments: Any, **options: Any) -> Any:
        return task(work, name=name, cache_policy=NO_CACHE, persist_result=False)(*arguments, **options)

    # Downloads retry by themselves. What still fails is tried again by the next run.
    fetched = step("fetch", downloads.fetch_all, settings, date.today())
    tell(f"Fetched: {downloads.fetch_summary(fetched)}")
    failures = [f"{result.name} could not be fetched: {result.note}" for result in fetched if result.status == "failed"]
    with locked(settings.out):
        outcome = run_build(Build(settings.raw, settings.out, settings), settings)
    if outcome.failures:
        failures.append(build_summary.where_it_failed(outcome))
    tell(f"Stations built: {some(outcome.stations_built, 30) or 'none'}.")
    for shift in outcome.shifts:
        tell(shift)
    if outcome.provenance:
        step("report", reporting.report, settings.out / "suite")
    if (release or to) and outcome.provenance:
        conditions = releases.conditions_of(
            settings, allow_synthetic=allow_synthetic, allow_incomplete=allow_incomplete
        )
        tell(step("release", releases.release_if_changed, settings.out, to, conditions))
    if failures:
        raise PartlyFailedError("\n".join(failures))
