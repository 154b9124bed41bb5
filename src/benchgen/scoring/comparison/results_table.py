"""The rows that a leaderboard and an evaluation share: one for each station, agreement and controller."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from benchgen.model.forecasts.runs import KINDS
from benchgen.model.partitions import PARTITIONS
from benchgen.model.simulator import helping_and_hurting
from benchgen.scoring.baselines.base import Trained, Untrained
from benchgen.scoring.baselines.table import BASELINES, WITH_FORECAST
from benchgen.scoring.entrants import CEILING
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import share_of_ceiling
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.run import Run
from benchgen.suite.declare import Column, Table
from benchgen.suite.schema import STATION

Row: TypeAlias = dict[str, Any]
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
        Column("params", "string", "JSON: what an entry's constructor was given, or `dense`.", nullable=True),
        Column("source_sha256", "string", "The hash of an entry's Python or schedule file.", nullable=True),
        Column(
            "quiet_hours", "string", "Under OLAs 1-4: `own`, or the assumed `typical` or `universal`.", nullable=True
        ),
        Column("forecast_share", "float64", "Share of minutes with a forecast, if it took any.", nullable=True),
    ),
)


def upgraded(frame: pl.LazyFrame) -> pl.DataFrame:
    """A results table of any release, with today's columns.

    A row that does not say which forecasts it had dates from when all forecasts were noise.
    """
    had_none = pl.col("controller").is_in([*BASELINES, CEILING]) & ~pl.col("forecast")
    kind = pl.when(had_none).then(pl.lit("none")).otherwise(pl.lit("noise"))
    share = pl.when(pl.col("compliant").fill_null(True)).then("share_of_ceiling")
    return TABLE.conform(TABLE.upgraded(frame).with_columns(pl.col("forecasts").fill_null(kind), share).collect())


def run_row(run: Run) -> Row:
    """A run's row of the results table. It also has the run's ``warnings``, which the table leaves out."""
    score = run.score
    figures = (
        "compliant",
        "from_schedule",
        "forecasts",
        "forecast_share",
        "revenue",
        "revenue_norm",
        "warnings",
        *_SCORES,
    )
    row = _new_row(run.scenario, run.ola, run.entrant.name, run.settings) | _origin(run)
    row |= {name: getattr(score, name) for name in figures} | monthly_figures(score)
    return row | {"window_minutes": None if run.ola.limits_changes else score.window_minutes}


def ceiling_row(scenario: Scenario, ola: Agreement, window: int | None, figures: Row) -> Row:
    """A ceiling's row of the results table. ``figures`` has ``net_norm``, ``upper_bound`` and the monthly columns."""
    score = None if ola.needs_prices else figures["net_norm"]
    return _new_row(scenario, ola, CEILING, {"window_minutes": window}) | figures | {"score": score}


def _new_row(scenario: Scenario, ola: Agreement, name: str, settings: Mapping[str, Any]) -> Row:
    """The start of any row: its station, name, settings and conditions. ``Conditions.of_row`` reads the last back."""
    conditions = scenario.conditions.under(ola)
    return {
        "station": scenario.station,
        "ola": ola.number,
        "controller": name,
        "forecast": False,
        "settings": as_json({**settings, **dict(conditions.terms)}),
        "forecasts": "none",
        "from_schedule": False,
        "partition": conditions.partition,
        "quiet_hours": scenario.quiet_hours_under(ola),
    }


def _origin(run: Run) -> Row:
    given = run.entrant.given
    if isinstance(given, Untrained):
        params: Row = {"dense": True} if given.dense else {}
        if run.entrant.name != given.algorithm:  # Under another name, nothing else says which baseline it is.
            params |= {"algorithm": given.algorithm + (WITH_FORECAST if given.forecast else ""), **given.fixed}
        return {"forecast": given.forecast, "params": as_json(params) if params else None}
    if isinstance(given, Trained):
        return {"forecast": given.forecast}
    return {"params": as_json(run.entrant.params), "source_sha256": run.source_sha256}


def monthly_figures(score: Score) -> Row:
    """A score's monthly columns, which the bootstrap resamples."""
    helping, hurting = helping_and_hurting(np.array(score.quadrant_minutes_by_month, float))
    return {
        "months": score.months,
        "net_kwh_by_month": np.subtract(score.harvested_kwh_by_month, score.lift_kwh_by_month).tolist(),
        "permanent_kwh_by_month": score.permanent_kwh_by_month,
        "helping_minutes_by_month": helping.tolist(),
        "hurting_minutes_by_month": hurting.tolist(),
    }


def with_share(row: Row, best_possible: float | None) -> Row:
    share = share_of_ceiling(row["score"], best_possible, compliant=row.get("compliant", True))
    return row | {"share_of_ceiling": share}


def as_json(values: Mapping[str, Any]) -> str:
    return json.dumps(dict(values), default=_plain)


def _plain(value: Any) -> Any:
    """A value in a form that JSON can hold: NumPy's values and a range as numbers or lists, and others as ``repr``."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range) else repr(value)


def as_frame(rows: Sequence[Row], suite_id: str) -> pl.DataFrame:
    frame = pl.DataFrame([row | {"suite_id": suite_id} for row in rows], TABLE.empty().schema)
    return frame.sort("station", "ola", maintain_order=True)


def shown_name(row: Row) -> str:
    """The controller as tables show it, with a baseline's variant or a ceiling's window."""
    name: str = row["controller"]
    if name == CEILING:
        window = json.loads(row["settings"]).get("window_minutes")
        return f"{CEILING}, {window}-minute window" if window else CEILING
    if name in BASELINES:
        return name + (WITH_FORECAST if row["forecast"] else "") + (" (dense)" if row["params"] else "")
    return name
