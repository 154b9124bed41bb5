"""The Prefect flows."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from asos_bench import steps, summary, terminal
from asos_bench.engine.runners import as_tasks, task_runner
from asos_bench.errors import PartlyFailedError
from asos_bench.progress import shown
from asos_bench.settings import Settings, load_settings
from benchgen.jobs import locked
from benchgen.pipeline.run import Build, Outcome
from benchgen.release.notes import as_text, markdown_table
from benchgen.scoring import leaderboard
from benchgen.scoring.leaderboard import Study
from benchgen.suite.package import SYNTHETIC


@flow(name="asos-bench-build", persist_result=False)
def _build(settings: Settings) -> Outcome:
    with locked(settings.out):
        outcome = Build(settings.raw, settings.out, settings).run(shown(as_tasks))
        if about := outcome.provenance:
            table = markdown_table(summary.TITLES, summary.summary_rows(settings.out / "suite"))
            notes = [f"- {as_text(text)}" for text in (*outcome.failures.values(), *about.all_warnings())]
            page = "\n\n".join([f"**{SYNTHETIC}**"] * about.synthetic + [table, "\n".join(notes)])
            create_markdown_artifact(page, key="asos-bench-quality", description="Quality of each station")
    if outcome.failures:
        raise PartlyFailedError("\n".join(outcome.failures.values()), outcome)
    return outcome


@flow(name="asos-bench-baselines", persist_result=False, validate_parameters=False)
def _baselines(studies: Sequence[Study], path: Path) -> steps.Standings:
    standings = steps.run_studies(studies, path, shown(as_tasks))
    if standings.board is not None:
        create_table_artifact(leaderboard.averages(standings.board).to_dicts(), key="asos-bench-leaderboard")
    if standings.failures:
        raise PartlyFailedError("\n".join(standings.failures.values()), standings)
    return standings


def run_build(settings: Settings) -> Outcome:
    outcome: Outcome = _finished(_build, settings, settings)
    return outcome


def run_baselines(settings: Settings, studies: Sequence[Study], path: Path) -> steps.Standings:
    standings: steps.Standings = _finished(_baselines, settings, quote(studies), path)
    return standings


def _finished(chosen: Any, settings: Settings, *arguments: Any) -> Any:
    """A flow's result, whether it ended well or partly failed."""
    try:
        return chosen.with_options(task_runner=task_runner(settings))(*arguments)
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
) -> None:
    """Fetch up to today, build and report; with ``release``, cut a dated release if the data changed.

    ``config`` is the settings file, which is read again on each run, and ``overrides`` has settings that override it.
    ``to`` is where releases are published.
    """
    settings = load_settings(Path(config) if config else None, **(overrides or {}))

    def tell(text: str) -> None:
        get_run_logger().info(text)
        terminal.note(f"{datetime.now(UTC):%Y-%m-%d %H:%M} {text}")

    def step(name: str, work: Any, *arguments: Any, **options: Any) -> Any:
        return task(work, name=name, cache_policy=NO_CACHE, persist_result=False)(*arguments, **options)

    # Downloads retry by themselves. What still fails is tried again by the next run.
    fetched = step("fetch", steps.fetch_months, settings, date.today())
    tell(f"Fetched: {steps.fetch_summary(fetched)}")
    failures = [
        f"{result.month} could not be fetched: {result.note}" for result in fetched if result.status == "failed"
    ]
    outcome = run_build(settings)
    failures += outcome.failures.values()
    tell(f"Stations built: {', '.join(outcome.stations_built) or 'none'}.")
    if outcome.provenance:
        step("report", steps.report, settings.out / "suite")
    if (release or to) and not outcome.failures:
        place = step("release", steps.release_if_changed, settings.out, to, allow_synthetic=allow_synthetic)
        tell(f"Released {place}" if place else "No release: the data is that of the last one.")
    if failures:
        raise PartlyFailedError("\n".join(failures))
