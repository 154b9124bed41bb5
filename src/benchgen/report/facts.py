"""A suite's tables as the report needs them: by station, and summed up for the overview."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, TypeAlias

import polars as pl

from asos_etl.clean import quality
from asos_etl.reasons import MEANINGS
from benchgen.model.membership import LAMBDA
from benchgen.model.ola5 import ideal_schedules
from benchgen.model.partitions import PARTITIONS
from benchgen.stats.tables import fit_tables
from benchgen.stats.totals import speed_totals
from benchgen.suite.base import Suite
from benchgen.suite.schema import STATION_TABLES, TABLES
from benchgen.suite.stored import StoredSuite

Facts: TypeAlias = Mapping[str, pl.DataFrame]
SIGNIFICANT = 0.05
_SAMPLE_LINES = 3


def station_facts(suite: Suite, stations: Sequence[str]) -> dict[str, Facts]:
    """Each station's rows of each table, for those of the stations that have minutes.

    Of ``dropped``, only the spikes are kept, and a few rows for each other reason.
    """
    stations = [station for station in stations if _has_minutes(suite, station)]
    if not isinstance(suite, StoredSuite):
        return {station: _derived(suite, station) for station in stations}
    wanted = pl.col("station").is_in(stations)
    tables = {table.name: suite.upgraded(table.name).filter(wanted) for table in STATION_TABLES}
    place_in_reason = pl.int_range(pl.len()).over("station", "reason")
    tables["dropped"] = tables["dropped"].filter((place_in_reason < _SAMPLE_LINES) | (pl.col("reason") == "spike"))
    frames = dict(zip(tables, pl.collect_all(tables.values()), strict=True))
    groups = {name: frame.partition_by("station", as_dict=True) for name, frame in frames.items()}

    def rows_of(station: str) -> Facts:
        return {name: groups[name].get((station,), frame.clear()) for name, frame in frames.items()}

    return {station: rows_of(station) for station in stations}


def facts_of(suite: Suite, station: str) -> Facts:
    """One station's tables. Raises InputError if it has no minutes."""
    if not _has_minutes(suite, station):
        suite.minutes("testing", station)  # Its error lists the stations that do.
    return station_facts(suite, [station])[station]


def _has_minutes(suite: Suite, station: str) -> bool:
    return any(suite.has_minutes(partition, station) for partition in PARTITIONS)


def _derived(suite: Suite, station: str) -> Facts:
    """A station's tables, worked out from its minutes, for a suite in the 2019 formats.

    Nothing is known of its raw lines.
    """
    parts = {x: suite.minutes(x, station).collect() for x in PARTITIONS if suite.has_minutes(x, station)}
    minutes = pl.concat(parts.values(), how="diagonal")
    end = minutes["time_local"][-1] + timedelta(minutes=1)
    cut = parts["testing"]["time_local"][0] if "testing" in parts else end
    settings = suite.provenance.settings
    tables = fit_tables(parts, cut.date(), settings.seed, settings.info(station).sonic_from)
    tables["stations"] = pl.DataFrame([speed_totals(parts, cut.date()) | dict(settings.info(station))])
    _, tables["energy"] = ideal_schedules(parts, settings.harvester_at(station), settings.allowance_minutes)
    tables["quality"] = quality.by_month([], minutes).with_columns(lines=None)
    return {table.name: suite.rows(table.name, station) for table in STATION_TABLES} | tables


def recovery(facts: Facts) -> pl.DataFrame:
    """Each month's lines read (``gross``) and minutes measured (``net``), as shares of its minutes.

    Only the minutes within the station's span are counted.
    """
    return (
        facts["quality"]
        .filter(pl.col("minutes") > 0)
        .select(
            "month",
            gross=((pl.col("lines").cast(pl.Float64) - pl.col("outside_period")) / pl.col("minutes")).clip(0, 1),
            net=1 - pl.col("minutes_interpolated") / pl.col("minutes"),
        )
    )


def drops(facts: Facts) -> list[dict[str, Any]]:
    """Each reason for which the station's lines were dropped, the commonest first, with its count and sample lines."""
    totals = facts["quality"].select("lines", *MEANINGS).sum().row(0, named=True)
    return [
        {
            "reason": reason,
            "meaning": MEANINGS[reason],
            "lines": totals[reason],
            "share": totals[reason] / totals["lines"],
            "samples": facts["dropped"].filter(reason=reason).head(_SAMPLE_LINES).to_dicts(),
        }
        for reason in sorted(MEANINGS, key=totals.__getitem__, reverse=True)
        if totals[reason]
    ]


def _one(frame: pl.DataFrame, **wanted: Any) -> dict[str, Any]:
    return next(frame.filter(**wanted).iter_rows(named=True), dict.fromkeys(frame.columns))


def main_fit(facts: Facts) -> dict[str, Any]:
    """The station's Weibull fit to its training partition, or to testing if it has no training."""
    return facts["weibull"].row(0, named=True)


def headline(facts: Facts) -> dict[str, Any]:
    """One station's row of the overview."""
    row: dict[str, Any] = dict.fromkeys(TABLES["stations"].names) | facts["stations"].row(0, named=True)
    fit = main_fit(facts)
    energy = facts["energy"]
    trend = _one(facts["trends"], period="all", parameter="scale")
    outside = facts["quality"]["outside_period"].sum()
    threshold = _one(facts["windy_thresholds"], **{"lambda": LAMBDA})
    counted = row["minutes"] if energy["counted_minutes"].has_nulls() else int(energy["counted_minutes"].sum())
    years = counted / (365.25 * 1440)
    compared = facts["agreement"]["compared"].sum()
    return row | {
        "gross": min(1, (row["lines"] - outside) / row["minutes"]) if row["lines"] else None,
        "net": row["kept"] / row["minutes"],
        "shape": fit["shape"],
        "scale": fit["scale"],
        "k": threshold["threshold_knots"],
        "mwh_a_year": float(energy["permanent_kwh"].sum()) / 1000 / years if years else None,
        "mean_kw": 60 * float(energy["permanent_kwh"].sum()) / counted if counted else None,
        "counted": counted / row["minutes"],
        "compared": compared,
        "agreeing": float(facts["agreement"]["agreeing"].sum()) / float(compared) if compared else None,
        "trend_spans_change": trend["spans_sensor_change"],
        "ola5_share": energy["ola5_share"][0],
        "trend_slope": trend["slope_per_year"],
        "trend_p": trend["p"],
        "trending": trend["p"] is not None and trend["p"] < SIGNIFICANT,
        "suspects": facts["suspects"].height,
    }


def forecast_accuracy(errors: pl.DataFrame) -> dict[str, Any]:
    """The bias and the root-mean-square error, in knots, from the histogram of errors."""
    error, share = pl.col("error_knots"), pl.col("share")
    return errors.select(bias=(error * share).sum(), rms=(error**2 * share).sum().sqrt()).row(0, named=True)
