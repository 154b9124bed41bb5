"""Issued forecasts. A *run* is issued at one time, and gives a speed for each of some later, *valid* times.

In memory, runs are a frame of ``POINTS``, sorted by ``issued`` and ``valid``. Those two are minutes since 1970 in the
station's standard time. ``model`` is null for a simulated run.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.columns import nullable
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.mos import LONGEST_LEAD

POINTS = pl.Schema({"issued": pl.Int64(), "valid": pl.Int64(), "knots": pl.Int32(), "model": pl.String()})
DELAY_MINUTES = 300  # From a run's nominal time until it is available. GFS MOS comes out after about 4 h 24 min.
KINDS = ("real", "simulated", "real and simulated", "noise", "none", "unknown")
_PIECE = 2**16


class ForecastRuns(NamedTuple):
    """Forecast runs as arrays, for compiled loops. Number ``r`` has the points from ``starts[r]`` to the next."""

    available: Array
    starts: Array
    valid: Array
    knots: Array


def forecast_runs_of(points: pl.DataFrame) -> ForecastRuns:
    issued = points["issued"].to_numpy()
    firsts = np.flatnonzero(np.diff(issued, prepend=issued[:1] - 1))
    valid, knots = points["valid"].to_numpy(writable=True), points["knots"].to_numpy().astype(float)
    return ForecastRuns(issued[firsts] + DELAY_MINUTES, np.append(firsts, len(issued)), valid, knots)


@kernel
def expected_knots(runs: ForecastRuns, minutes: Array, lead: int) -> Array:
    """What is expected ``lead`` minutes after each of these minutes, which are in order; NaN where no run says.

    It is from the latest run then available, of those that cover that time, on the line between its nearest two times.
    """
    available, starts, valid, knots = runs
    expected = np.full(len(minutes), np.nan)
    if len(minutes) == 0:
        return expected
    latest = np.searchsorted(available, minutes[0], side="right") - 1
    last_used, point = -1, 0
    for index in range(len(minutes)):
        now = minutes[index]
        then = now + lead
        while latest + 1 < len(available) and available[latest + 1] <= now:
            latest += 1
        run = latest
        while run >= 0 and not valid[starts[run]] <= then <= valid[starts[run + 1] - 1]:
            run = run - 1 if now - available[run] < LONGEST_LEAD else -1
        if run < 0:
            continue
        if run != last_used:
            last_used, point = run, starts[run]
        while valid[point] < then:
            point += 1
        expected[index] = knots[point]
        if valid[point] > then:
            share = (valid[point] - then) / (valid[point] - valid[point - 1])
            expected[index] += share * (knots[point - 1] - knots[point])
    return expected


def issued_column(runs: ForecastRuns, partition: pl.DataFrame, horizon: int) -> pl.Series:
    """``expected_knots`` for each minute, rounded; null where the partition ends before the horizon."""
    first = times.first_minute(partition)
    values = np.full(partition.height, -1, np.int16)
    for start in range(0, partition.height - horizon, _PIECE):
        stop = min(start + _PIECE, partition.height - horizon)
        expected = expected_knots(runs, np.arange(first + start, first + stop), horizon)
        values[start:stop] = np.fmax(expected + 0.5, -1)  # NaN becomes -1, and the cast rounds the rest down.
    return nullable(values)


def as_table(points: pl.DataFrame, utc_offset: int) -> pl.DataFrame:
    """Forecast runs as a suite keeps them, less the station."""

    def in_utc(minutes: pl.Expr) -> pl.Expr:
        return ((minutes + utc_offset) * times.MICROSECONDS).cast(pl.Datetime("us", "UTC"))

    return points.select(
        issued=in_utc(pl.col("issued")),
        available=in_utc(pl.col("issued") + DELAY_MINUTES),
        valid=in_utc(pl.col("valid")),
        knots="knots",
        real=pl.col("model").is_not_null(),
        model="model",
    )


def as_points(table: pl.DataFrame, utc_offset: int) -> pl.DataFrame:
    return table.select(pl.col("issued", "valid").dt.epoch("s") // 60 - utc_offset, "knots", "model")


def available_within(start: int, stop: int) -> pl.Expr:
    return (pl.col("issued") + DELAY_MINUTES).is_between(start, stop, closed="left")


def kind_of(real: pl.Series) -> str:
    """The kind of forecast, given whether each forecast run is real."""
    if real.is_empty():
        return "none"
    if real.all():
        return "real"
    return "real and simulated" if real.any() else "simulated"


def joint_kind(kinds: Iterable[str]) -> str:
    """The kind of forecast of several stations together. It is noise, or unknown, if any station's is."""
    found = set(kinds) - {"none"}
    for taint in ("noise", "unknown"):
        if taint in found:
            return taint
    return "real and simulated" if len(found) > 1 else next(iter(found), "none")


def simulated_months(points: pl.DataFrame) -> list[int]:
    """The months since 1970 in which a simulated forecast run becomes available."""
    available = points.filter(pl.col("model").is_null())["issued"].to_numpy() + DELAY_MINUTES
    return list(np.unique(times.months_of(available)).tolist())
