"""Training and scoring every baseline on a station, beside the ceilings."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.scoring import training
from benchgen.scoring.agreements import OLAS, Agreement
from benchgen.scoring.api import course_ceiling
from benchgen.scoring.baselines import ALGORITHMS, baseline_commands
from benchgen.scoring.course import Course, Terms, load_course
from benchgen.scoring.scores import score_commands
from benchgen.suite.declare import Column, Table
from benchgen.suite.opening import open_suite
from benchgen.suite.parquet import write_table
from benchgen.suite.schema import STATION

FILE = "leaderboard.parquet"
CEILING = "ceiling"
STATED_WINDOW_MINUTES = 31
_SCORES = {
    "score": "The agreement's metric: `net_norm` for odd OLAs, `mq_net_norm` for even ones.",
    "net_norm": "Harvest less lift, over the harvest of a harvester that is always up.",
    "gross_norm": "The same without lift.",
    "net_norm_allowed": "Harvest less lift, over the energy available outside quiet hours.",
    "mqmp": "Helping minutes over helping and hurting minutes.",
    "mqmp_energy": "The same by energy.",
    "mq_net_norm": "`mqmp` times `net_norm`.",
    "incentive": "-z for a violation, else 100 score / z - 1.",
    "interpolated_share": "Share of testing minutes that are interpolated.",
    "counted_share": "Share of testing minutes that count.",
}
TABLE = Table(
    "leaderboard",
    "Baselines trained on training and scored on testing, and the ceilings.",
    (
        STATION,
        Column("ola", "int32", "The agreement.", bounds=(1, 6)),
        Column("controller", "string", "The algorithm, or a ceiling.", choices=(*ALGORITHMS, CEILING)),
        Column("forecast", "bool", "Whether it uses the forecast."),
        Column("settings", "string", "JSON: the trained settings or the ceiling's window, and any terms changed."),
        Column("compliant", "bool", "The watchdog's verdict; null for a ceiling.", nullable=True),
        *(Column(name, "float64", description, nullable=True) for name, description in _SCORES.items()),
        Column("upper_bound", "float64", "For a ceiling: what no run that it covers can exceed.", nullable=True),
        Column("share_of_ceiling", "float64", "`score` over the OLA's ceiling without the windy rule.", nullable=True),
        Column("suite_id", "string", "Identifies the suite's data, so that a stale leaderboard is never shown."),
    ),
)


@dataclass(frozen=True)
class Study:
    """One station's part of a leaderboard. ``fixed`` has the controller settings that are not to be trained."""

    suite: str
    station: str
    olas: Sequence[int] = OLAS
    algorithms: Sequence[str] = ALGORITHMS
    dense: bool = False
    terms: Terms = field(default_factory=Terms)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    ceiling_window: int = STATED_WINDOW_MINUTES


@dataclass
class Standings:
    rows: list[dict[str, Any]]
    warnings: list[str]


def run_study(study: Study) -> Standings:
    """An OLA that the station lacks the quiet hours or prices for is left out, with a warning."""
    suite = open_suite(study.suite)
    learn = load_course(suite, study.station, "training", study.terms)
    test = load_course(suite, study.station, "testing", study.terms)
    possible = []
    warnings = list(test.warnings)
    for ola in map(Agreement, study.olas):
        try:
            if not ola.limits_changes:
                _ = test.until_quiet
            training.require_prices(learn, ola)
            training.require_prices(test, ola)
            possible.append(ola)
        except InputError as error:
            if str(error) not in warnings:
                warnings.append(str(error))
    rows = []
    for odd in (1, 3, 5):
        pair = [ola for ola in possible if ola.number in (odd, odd + 1)]
        if pair:
            rows += _pair_rows(study, learn, test, pair)
    return Standings(rows, warnings)


def _pair_rows(study: Study, learn: Course, test: Course, pair: list[Agreement]) -> list[dict[str, Any]]:
    """An odd OLA and the next even one have the same rules, so they share their searches and ceilings."""
    terms = study.terms.model_dump(exclude_defaults=True, by_alias=True)
    windows = [None] if pair[0].limits_changes else [None, study.ceiling_window]
    ceilings = {window: course_ceiling(test, pair[0], window) for window in windows}
    top = ceilings[None].net_norm if pair[0].limits_changes else ceilings[None].upper_bound
    rows = []

    def add(ola: Agreement, controller: str, forecast: bool, settings: dict[str, Any], **values: Any) -> None:
        share = values["score"] / top if top and values.get("score") is not None else None
        identity = {"station": study.station, "ola": ola.number, "controller": controller, "forecast": forecast}
        rows.append(identity | {"settings": json.dumps(settings | terms), "share_of_ceiling": share} | values)

    for algorithm in study.algorithms:
        for forecast in (False, True):
            candidates = training.grid(learn, algorithm, forecast=forecast, dense=study.dense, fixed=study.fixed)
            search = training.search(learn, pair[0], candidates)
            for ola in pair:
                best = search.best(ola.metric)
                commands, declared = baseline_commands(test, ola, best)
                result = score_commands(test, ola, commands, declared)
                columns = {name: getattr(result, name) for name in ("compliant", *_SCORES)}
                add(ola, algorithm, forecast, best.settings(), **columns)
    for ola in pair:
        for window, best_possible in ceilings.items():
            net_norm = best_possible.net_norm
            scores = {"net_norm": net_norm, "score": net_norm if ola.metric == "net_norm" else None}
            add(ola, CEILING, False, {"window_minutes": window}, upper_bound=best_possible.upper_bound, **scores)
    return rows


def write_leaderboard(path: Path, rows: Sequence[dict[str, Any]], suite_id: str, *, synthetic: bool) -> pl.DataFrame:
    board = pl.DataFrame([row | {"suite_id": suite_id} for row in rows], TABLE.empty().schema)
    board = board.sort("station", "ola", maintain_order=True)
    with atomic.new_file(path) as aside:
        write_table(aside, TABLE, board, synthetic=synthetic)
    return board


def current_leaderboard(path: Path, suite_id: str) -> pl.DataFrame | None:
    """The leaderboard at this path, if there is one and it was made from this suite's data."""
    if not path.exists():
        return None
    try:
        board = TABLE.upgraded(pl.scan_parquet(path, glob=False)).collect()
        return board if board.height and board["suite_id"][0] == suite_id else None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is damaged. Run asos-bench baselines again, or remove it.") from error


def averages(board: pl.DataFrame) -> pl.DataFrame:
    """Means over stations for each OLA and controller, the compliant and best first."""
    window = pl.col("settings").str.json_path_match("$.window_minutes")
    ceiling = pl.format("ceiling, {}-minute window", window).fill_null(CEILING)
    name = pl.col("controller") + pl.when("forecast").then(pl.lit(" + forecast")).otherwise(pl.lit(""))
    return (
        board.with_columns(controller=pl.when(pl.col("controller") == CEILING).then(ceiling).otherwise(name))
        .group_by("ola", "controller", maintain_order=True)
        .agg(
            pl.len().alias("stations"),
            (~pl.col("compliant")).sum().alias("violations"),
            pl.col("score", "net_norm", "upper_bound", "share_of_ceiling").mean(),
        )
        .sort("ola", pl.col("violations") > 0, -pl.coalesce("score", "net_norm"), nulls_last=True, maintain_order=True)
    )
