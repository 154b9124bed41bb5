"""The rows that a leaderboard and an evaluation share: one for each station, agreement and controller."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import polars as pl

from asos_etl.errors import InputError
from benchgen.model.forecasts.runs import KINDS
from benchgen.model.partitions import PARTITIONS
from benchgen.scoring.baselines.untrained import BASELINES
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.rules.terms import changed_terms, terms_text
from benchgen.suite.declare import Column, Table
from benchgen.suite.schema import STATION

Row: TypeAlias = dict[str, Any]
CEILING = "ceiling"
BUILT_IN = (*BASELINES, CEILING)
WITH_FORECAST = " + forecast"
_LONGEST_NAME = 60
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
MONTHLY = {
    "net_kwh_by_month": "Harvest less lift, in each of `months`.",
    "permanent_kwh_by_month": "The harvest of a harvester that is always up.",
    "helping_minutes_by_month": "Minutes that help the market.",
    "hurting_minutes_by_month": "Minutes that hurt it.",
}
TABLE = Table(
    "leaderboard",
    "Baselines trained on training and scored on testing, the ceilings, and named entries.",
    (
        STATION,
        Column("ola", "int32", "The agreement.", bounds=(1, 6)),
        Column("controller", "string", "The algorithm, `ceiling`, or the name of an entry."),
        Column("forecast", "bool", "Whether it is a baseline's variant that uses the forecast."),
        Column("settings", "string", "JSON: the trained settings or the ceiling's window, and any terms changed."),
        Column("compliant", "bool", "The watchdog's verdict; null for a ceiling.", nullable=True),
        *(Column(name, "float64", description, nullable=True) for name, description in _SCORES.items()),
        Column("upper_bound", "float64", "For a ceiling: what no run that it covers can exceed.", nullable=True),
        Column(
            "share_of_ceiling",
            "float64",
            "`score` over the OLA's ceiling without the windy rule; null after a violation.",
            nullable=True,
        ),
        Column("suite_id", "string", "Identifies the suite's data, so that a stale leaderboard is never shown."),
        Column("from_schedule", "bool", "Whether it is a schedule, which may have been made with hindsight."),
        Column("partition", "string", "What it was scored on; null means testing.", nullable=True, choices=PARTITIONS),
        Column("months", "list of string", "The partition's local calendar months, like `2013-01`.", nullable=True),
        *(Column(name, "list of float64", description, nullable=True) for name, description in MONTHLY.items()),
        Column("forecasts", "string", "The kind that it had. Noise leaks the future.", nullable=True, choices=KINDS),
        Column("revenue", "float64", "Price times net energy, in the station's currency.", nullable=True),
        Column(
            "revenue_norm", "float64", "That over an always-up harvester's, idle at negative prices.", nullable=True
        ),
        Column("window_minutes", "int32", "The longest window declared for the windy rule of OLAs 1-4.", nullable=True),
        Column("params", "string", "JSON: what an entry's constructor was given.", nullable=True),
        Column("source_sha256", "string", "The hash of an entry's Python or schedule file.", nullable=True),
        Column(
            "quiet_hours", "string", "Under OLAs 1-4: `own`, or the assumed `typical` or `universal`.", nullable=True
        ),
    ),
)


def upgraded(frame: pl.LazyFrame) -> pl.DataFrame:
    """With today's columns. Rows that do not say which forecasts they had are from when all were noise."""
    had_none = pl.col("controller").is_in(BUILT_IN) & ~pl.col("forecast")
    kind = pl.when(had_none).then(pl.lit("none")).otherwise(pl.lit("noise"))
    share = pl.when(pl.col("compliant").fill_null(True)).then("share_of_ceiling")
    return TABLE.conform(TABLE.upgraded(frame).with_columns(pl.col("forecasts").fill_null(kind), share).collect())


def is_built_in(name: str) -> bool:
    """Whether a reader could take this name for a baseline's or a ceiling's."""
    stem = name.casefold().partition("+")[0].partition(",")[0]
    return stem.strip() in BUILT_IN


def check_name(name: str) -> None:
    if is_built_in(name):
        raise InputError(f"The name {name!r} is taken by a baseline or the ceilings. Choose another.")
    if not name or name != name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name!r} cannot be a name. Give 1 to {_LONGEST_NAME} printable characters, with no space at either end."
        )


def monthly_figures(result: Score) -> Row:
    """What the bootstrap resamples."""
    energies = zip(result.harvested_kwh_by_month, result.lift_kwh_by_month, strict=True)
    return {
        "months": result.months,
        "net_kwh_by_month": [harvested - lifted for harvested, lifted in energies],
        "permanent_kwh_by_month": result.permanent_kwh_by_month,
        "helping_minutes_by_month": [float(sum(month[0::2])) for month in result.quadrant_minutes_by_month],
        "hurting_minutes_by_month": [float(sum(month[1::2])) for month in result.quadrant_minutes_by_month],
    }


def new_row(
    scenario: Scenario, ola: int, name: str, settings: Mapping[str, Any], values: Row, top: float | None
) -> Row:
    """``top`` is what ``share_of_ceiling`` divides by."""
    identity = {
        "station": scenario.station,
        "ola": ola,
        "controller": name,
        "forecast": False,
        "settings": as_json(dict(settings) | changed_terms(scenario.terms)),
        "forecasts": "none",
        "from_schedule": False,
        "partition": scenario.partition,
        "quiet_hours": scenario.quiet_hours_under(Agreement(ola)),
    }
    share = share_of_ceiling(values["score"], top, compliant=values.get("compliant", True))
    return identity | values | {"share_of_ceiling": share}


def share_of_ceiling(score: float | None, top: float | None, *, compliant: bool) -> float | None:
    """A run that breaks its agreement has none, since the ceiling keeps it."""
    return score / top if compliant and top and score is not None else None


def as_json(values: Mapping[str, Any]) -> str:
    return json.dumps(dict(values), default=_plain)


def _plain(value: Any) -> Any:
    """For NumPy's numbers and arrays, a range, and whatever else a constructor may be given."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range) else repr(value)


def run_row(
    scenario: Scenario,
    result: Score,
    name: str,
    settings: Mapping[str, Any],
    top: float | None,
    *,
    forecast: bool = False,
) -> Row:
    values = {
        column: getattr(result, column)
        for column in ("compliant", "from_schedule", "forecasts", "revenue", "revenue_norm", *_SCORES)
    }
    values["window_minutes"] = None if Agreement(result.ola).limits_changes else result.window_minutes
    values |= monthly_figures(result) | {"forecast": forecast}
    return new_row(scenario, result.ola, name, settings, values, top)


def as_frame(rows: Sequence[Row], suite_id: str) -> pl.DataFrame:
    frame = pl.DataFrame([row | {"suite_id": suite_id} for row in rows], TABLE.empty().schema)
    return frame.sort("station", "ola", maintain_order=True)


def shown_name() -> pl.Expr:
    """The controller as tables show it, with a baseline's variant or a ceiling's window."""
    controller = pl.col("controller")
    window = pl.col("settings").str.json_path_match("$.window_minutes")
    ceiling = pl.format("ceiling, {}-minute window", window).fill_null(CEILING)
    is_variant = pl.col("forecast") & controller.is_in(BASELINES)
    name = pl.when(is_variant).then(controller + WITH_FORECAST).otherwise(controller)
    return pl.when(controller == CEILING).then(ceiling).otherwise(name)


def terms_of(board: pl.DataFrame) -> pl.Series:
    """Each row's changed terms, as text."""
    return pl.Series([terms_text(json.loads(settings)) for settings in board["settings"]], dtype=pl.String)
