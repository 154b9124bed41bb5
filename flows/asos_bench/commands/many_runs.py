"""Scoring many stations on a runner, and where the leaderboard goes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from asos_bench.commands.reporting import beside
from benchgen import open_suite
from benchgen.jobs import Runner, explain
from benchgen.scoring.comparison import leaderboard
from benchgen.scoring.comparison.evaluation import Trial, run_trial
from benchgen.scoring.comparison.leaderboard import Study
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.suite.store import Store


def leaderboard_path(path: str, out: Path) -> Path:
    """Beside a local suite, where the report looks; for a release or a URL, in the output folder."""
    suite = open_suite(path)
    is_local = Store(path).folder and not suite.version
    folder = beside(suite.location) if is_local else out
    return folder / leaderboard.FILE


@dataclass
class Standings:
    board: pl.DataFrame | None
    warnings: list[str]
    failures: dict[str, str]


def run_studies(studies: Sequence[Study], path: Path | None, runner: Runner) -> Standings:
    """Write the leaderboard to ``path``. A sweep has none."""
    suite = open_suite(studies[0].suite)
    identity = suite.id
    results = runner("baselines", leaderboard.run_study, {study.station: study for study in studies})
    standings = _gathered(results, identity)
    if path and standings.board is not None:
        rows = standings.board.to_dicts()
        standings.board = leaderboard.write_leaderboard(path, rows, identity, synthetic=suite.synthetic)
    return standings


def run_trials(trials: Sequence[Trial], runner: Runner) -> Standings:
    identity = open_suite(trials[0].suite).id
    return _gathered(runner("score", run_trial, {trial.station: trial for trial in trials}), identity)


def _gathered(results: Iterable[tuple[str, leaderboard.Standings | Exception]], suite_id: str) -> Standings:
    rows = []
    standings = Standings(None, [], {})
    for station, done in sorted(dict(results).items()):
        if isinstance(done, Exception):
            standings.failures[station] = f"{station}: {explain(done)}"
        else:
            rows += done.rows
            standings.warnings += [warning for warning in done.warnings if warning not in standings.warnings]
    if rows:
        standings.board = as_frame(rows, suite_id)
    return standings
