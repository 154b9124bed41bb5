"""Training and scoring every baseline on a station, beside the ceilings, and the file that keeps the results."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.scoring.baselines.planner import PLANNER
from benchgen.scoring.baselines.untrained import BASELINES, WITH_FORECAST_VARIANT, Untrained
from benchgen.scoring.comparison.kept_rows import KeptRows
from benchgen.scoring.comparison.known_ceilings import Ceilings
from benchgen.scoring.comparison.results_table import (
    CEILING,
    TABLE,
    Row,
    as_frame,
    new_row,
    run_row,
    shown_name,
    terms_of,
    upgraded,
)
from benchgen.scoring.orders import orders_of
from benchgen.scoring.rules.agreements import OLAS, Agreement, pairs_of
from benchgen.scoring.rules.ceiling import top_of
from benchgen.scoring.rules.scenario import Scenario, load_scenario, possible_olas
from benchgen.scoring.rules.scores import score_orders
from benchgen.scoring.rules.terms import Terms
from benchgen.suite.opening import open_suite
from benchgen.suite.parquet import write_table

FILE = "leaderboard.parquet"
STATED_WINDOW_MINUTES = 31


@dataclass(frozen=True)
class Study:
    """One station's part of a leaderboard. ``fixed`` has the controller settings that are not to be trained.

    With a ``sweep``, it is done under each of those terms, in place of ``terms``. Rows are kept in ``cache``.
    """

    suite: str
    station: str
    olas: Sequence[int] = OLAS
    algorithms: Sequence[str] = BASELINES
    dense: bool = False
    terms: Terms = field(default_factory=Terms)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    ceiling_window: int = STATED_WINDOW_MINUTES
    sweep: Sequence[Terms] = ()
    cache: Path | None = None


@dataclass
class Standings:
    rows: list[Row]
    warnings: list[str]


def run_study(study: Study) -> Standings:
    """An OLA that the station lacks the prices for is left out, with a warning."""
    suite = open_suite(study.suite)
    rows = []
    warnings = []
    algorithms = list(study.algorithms)
    if PLANNER in algorithms and isinstance(study.fixed.get("window_minutes"), Sequence):
        algorithms.remove(PLANNER)
        warnings.append("The planner is left out, because it has one window_minutes for the whole year.")
    ceilings = Ceilings()
    for terms in study.sweep or [study.terms]:
        learn = load_scenario(suite, study.station, "training", terms)
        test = load_scenario(suite, study.station, "testing", terms)
        possible, reasons = possible_olas(study.olas, [learn, test])
        warnings += reasons
        kept = KeptRows(study.cache, learn, test)
        for pair in pairs_of(possible):
            warnings += test.warnings_under(pair[0])
            make = partial(_ceiling_rows, ceilings, test, pair, study.ceiling_window)
            best = kept.get(make, pair, study.ceiling_window)
            top = top_of(pair[0], best[0]["net_norm"], best[0]["upper_bound"])
            for algorithm in algorithms:
                for forecast in (False, True) if algorithm in WITH_FORECAST_VARIANT else (False,):
                    untrained = Untrained(algorithm, forecast, study.dense, study.fixed)
                    rows += kept.get(partial(_baseline_rows, untrained, learn, test, pair, top), pair, untrained)
            rows += best
    if any(row["forecasts"] == "noise" for row in rows):
        warnings.append(LEAK_WARNING)
    return Standings(rows, list(dict.fromkeys(warnings)))


def _baseline_rows(
    untrained: Untrained, learn: Scenario, test: Scenario, pair: list[Agreement], top: float | None
) -> list[Row]:
    trained = untrained.trained(learn, pair)
    rows = []
    for ola in pair:
        best = trained[ola.number]
        result = score_orders(test, ola, orders_of(best, test, ola))
        rows.append(run_row(test, result, untrained.algorithm, best.settings(), top, forecast=untrained.forecast))
    return rows


def _ceiling_rows(ceilings: Ceilings, test: Scenario, pair: list[Agreement], stated_window: int) -> list[Row]:
    """The first is of the ceiling without the windy rule."""
    top = ceilings.top(test, pair[0])
    rows = []
    for ola, window in product(pair, [None] if pair[0].limits_changes else [None, stated_window]):
        figures = ceilings.figures(test, ola, window)
        score = figures["net_norm"] if ola.metric == "net_norm" else None
        rows.append(new_row(test, ola.number, CEILING, {"window_minutes": window}, figures | {"score": score}, top))
    return rows


def write_leaderboard(path: Path, rows: Sequence[Row], suite_id: str, *, synthetic: bool) -> pl.DataFrame:
    """Enter baselines and ceilings. Each replaces only the row of its own station, agreement, name and terms."""
    with _one_writer(path):
        board, earlier = as_frame(rows, suite_id), None
        with suppress(InputError):  # This is the remedy for a damaged file.
            earlier = current_leaderboard(path, suite_id)
        if earlier is not None:
            replaced = set(_identities(board))
            earlier = earlier.filter([identity not in replaced for identity in _identities(earlier)])
        return _write(path, board, earlier, synthetic)


def _identities(board: pl.DataFrame) -> list[tuple[str, int, str, str]]:
    return board.select("station", "ola", name=shown_name(), terms=terms_of(board)).rows()


def enter(path: Path, entry: pl.DataFrame, *, synthetic: bool) -> pl.DataFrame:
    """Put one named controller's rows on the leaderboard, in place of all its earlier ones."""
    with _one_writer(path):
        earlier = current_leaderboard(path, entry["suite_id"][0])
        if earlier is not None:
            earlier = earlier.filter(pl.col("controller") != entry["controller"][0])
        return _write(path, entry, earlier, synthetic)


def _one_writer(path: Path) -> FileLock:
    """So that two commands that end together both keep their rows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_name(f".{path.name}.lock"))


def _write(path: Path, board: pl.DataFrame, kept: pl.DataFrame | None, synthetic: bool) -> pl.DataFrame:
    if kept is not None:
        board = pl.concat([board, kept]).sort("station", "ola", maintain_order=True)
    with atomic.new_file(path) as aside:
        write_table(aside, TABLE, board, synthetic=synthetic)
    return board


def current_leaderboard(path: Path, suite_id: str) -> pl.DataFrame | None:
    """The leaderboard at this path, if there is one and it was made from this suite's data."""
    if not path.exists():
        return None
    try:
        board = upgraded(pl.scan_parquet(path, glob=False))
        return board if board.height and board["suite_id"][0] == suite_id else None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is damaged. Run asos-bench baselines again, or remove it.") from error
