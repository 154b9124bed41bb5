"""The work of each flow, with no Prefect in it, so that ``--runner inline`` runs the very same steps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from asos_bench import terminal
from asos_bench.errors import UsageError
from benchgen import open_suite
from benchgen.jobs import Runner, explain, locked
from benchgen.report.site import write_report
from benchgen.scoring.comparison import leaderboard
from benchgen.scoring.comparison.evaluation import Trial, run_trial
from benchgen.scoring.comparison.leaderboard import Study
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


def report(path: str | Path, folder: Path | None = None) -> Path:
    """Write the report, by default beside the suite, and return its first page."""
    suite = open_suite(path)
    path = suite.location
    place = Store(path).folder
    if folder is None and (place is None or suite.version):
        raise UsageError(
            f"{path} is a release or a URL, so nothing is written beside it. Open its report/index.html, or give --to."
        )
    home = place if suite.version or place is None else _beside(path)
    board = leaderboard.current_leaderboard(home / leaderboard.FILE, suite.id) if home else None
    # Beside a built suite, the build's own lock also keeps the suite still while it is read.
    guarded = _beside(path) if folder is None and isinstance(suite, StoredSuite) else None
    folder = folder or _beside(path) / "report"
    with locked(guarded or folder), terminal.progress("Drawing the report", len(suite.stations)) as advance:
        drawn = write_report(suite, folder, board, advance).stations_drawn
    terminal.note(f"Wrote {folder} ({terminal.counted(len(drawn), 'station')} drawn).")
    return folder / "index.html"


def _beside(path: str | Path) -> Path:
    given = Path(path)
    if given.name not in ("", "..") and "://" not in str(path):
        return given.parent
    folder = Store(path).folder or given
    return folder.resolve().parent


def leaderboard_path(path: str, out: Path) -> Path:
    """Beside a local suite, where the report looks; for a release or a URL, in the output folder."""
    suite = open_suite(path)
    is_local = Store(path).folder and not suite.version
    folder = _beside(suite.location) if is_local else out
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
