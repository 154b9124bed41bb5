"""A station's figures, as small frames. Wind figures are from measured minutes only."""

from itertools import pairwise

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.model.forecasts.settings import DAY_AHEAD
from benchgen.model.partitions import PARTITIONS
from benchgen.report import tallies
from benchgen.report.facts import Facts, facts_of
from benchgen.report.forecasts import forecast_statistics
from benchgen.report.rises import rise_counts
from benchgen.report.tallies import Tallies
from benchgen.suite.base import Suite

COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_ROSE_BANDS = (1, 5, 10, 15, 20, 126)
_HOURLY_UP_TO_DAYS = 120
_GAPS_LISTED = 10
_GUST_MINUTES = 30


def station_statistics(suite: Suite, station: str) -> dict[str, pl.DataFrame]:
    """The frames behind a station's page of the report, from its training and testing minutes together.

    Wind figures are from measured minutes only, and a mean is null where nothing was measured. Speeds are in knots,
    times are local standard time, and shares run from 0 to 1.

    Args:
        suite: What ``open_suite`` returned.
        station: A call sign like ``KPIT``, in any letter case.

    Returns:
        Frames by name. One with nothing to show is empty, not absent.

        - ``monthly``: each month's mean and highest speed, highest gust and prevailing direction.
        - ``series``: mean and highest speed by hour, or by day for a span of over 120 days.
        - ``distribution``: minutes at each speed, and their share.
        - ``monthly_cycle``, ``daily_cycle``: mean and highest speed by month of the year and by hour of the day.
        - ``rose``: the share of minutes in each of 16 directions and each band of speed. Calms are in none.
        - ``gust_factor``: mean gust over speed, at each speed with at least 30 minutes of gusts.
        - ``gust_factor_by_sensor``: the same for ``cup`` and ``sonic`` apart, if the day of the change is known.
        - ``rises``: the records ``kept``, and ``dropped`` as spikes, by their rise a minute in whole ``sigmas``.
        - ``gaps``: the ten longest stretches of interpolated minutes.
        - ``forecast_error``: minutes at each error of the day-ahead forecast, as forecast less measured.
        - ``forecast_skill``: for each ``kind`` of forecast run and each lead, its error against the minutes measured
            on the hour, with those of persistence and of the climate. It is empty with noise forecasts.
        - ``forecast_week``, ``forecast_week_wind``: the best-measured week's forecast runs, and the wind that came.
        - ``schedule``: the spans in which the ideal OLA 5 schedule deploys, in training.
        - ``schedule_month``: hourly wind in the best-measured month in which that schedule deploys.
        - ``ramps``: the largest rise and fall of power, in kW, within 2, 10 and 20 minutes.

    Raises:
        InputError: The suite has no minutes for the station, or its testing does not follow on from its training.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.report import station_statistics
        >>> statistics = station_statistics(open_suite("out/suite"), "KPIT")
        >>> statistics["daily_cycle"].height
        24
        >>> statistics["ramps"]["within_minutes"].to_list()
        [2, 10, 20]
    """
    station = suite.call_sign(station)
    return statistics_from(suite, station, facts_of(suite, station))


def statistics_from(suite: Suite, station: str, facts: Facts) -> dict[str, pl.DataFrame]:
    """``station_statistics``, for a caller that has the station's tables already."""
    having = [name for name in PARTITIONS if suite.has_minutes(name, station)]
    parts = [suite.minutes(name, station) for name in having]
    wanted = ("wind_knots", "interpolated", "direction_deg", "gust_knots", "f1440", "ola5")
    frames = [_collect_present(part, wanted) for part in parts]
    starts = [times.first_minute(part.select("time_local").head(1).collect()) for part in parts]
    if starts[-1] not in (starts[0], starts[0] + frames[0].height):
        raise InputError(f"{station}'s testing does not start the minute after its training ends, in {suite.location}.")
    first = starts[0]
    minutes = pl.concat(frames, how="diagonal")

    def column(name: str) -> Array:
        if name not in minutes.columns:
            return np.full(minutes.height, -1, np.int16)
        return minutes[name].cast(pl.Int16).fill_null(-1).to_numpy(writable=True)

    model = suite.provenance.settings.harvester_at(station)
    site = model.site(minutes["wind_knots"].to_numpy())
    measured = ~minutes["interpolated"].to_numpy()
    gust = column("gust_knots")
    counts = tallies.tally(site.wind, column("direction_deg"), gust, measured, first)
    sonic_from = suite.provenance.settings.info(station).sonic_from
    gust_counts, gust_sums = tallies.gusts(site.wind, gust, times.minute_of(sonic_from) - first if sonic_from else 0)
    by_sensor = pl.concat(
        _gust_factor(gust_counts[index], gust_sums[index]).with_columns(sensor=pl.lit(sensor))
        for index, sensor in enumerate(tallies.SENSORS)
    )
    hour_starts = (first // 60 + np.arange(len(counts.hour_count))) * 60
    hours = pl.DataFrame(
        {
            "time_local": times.timestamps(hour_starts),
            "measured_minutes": counts.hour_count,
            "sum": counts.hour_sum,
            "max": counts.hour_max,
        }
    )
    time = pl.col("time_local").dt
    monthly = _monthly(hours, counts)
    deployed = frames[0]["ola5"].to_numpy() if "ola5" in frames[0].columns else np.zeros(0, bool)
    schedule = _spans(deployed, first)
    series_step = "1d" if hours.height > 24 * _HOURLY_UP_TO_DAYS else "1h"
    gaps = _spans(~measured, first).sort("minutes", descending=True, maintain_order=True)
    ramp_sizes, ramp_starts = tallies.largest_ramps(site.wind, site.cut_out, model.power_curve(), measured)
    errors = tallies.forecast_errors(site.wind, column("f1440"), measured, DAY_AHEAD)
    return {
        "monthly": monthly,
        "series": _means(hours, time.truncate(series_step)),
        "distribution": _shares("wind_knots", counts.speed_count, 0),
        "monthly_cycle": _means(hours, time.month().alias("month")),
        "daily_cycle": _means(hours, time.hour().alias("hour")),
        "rose": _rose(counts),
        "gust_factor": _gust_factor(gust_counts.sum(axis=0), gust_sums.sum(axis=0)),
        "gust_factor_by_sensor": by_sensor if sonic_from else by_sensor.clear(),
        "rises": rise_counts(facts, site.wind, measured, first),
        "gaps": gaps.head(_GAPS_LISTED),
        "forecast_error": _shares("error_knots", errors, -tallies.ERROR_KNOTS),
        **forecast_statistics(suite, station),
        "schedule": schedule,
        "schedule_month": _schedule_month(hours, monthly, schedule),
        "ramps": _ramps(ramp_sizes, ramp_starts, first),
    }


def _collect_present(minutes: pl.LazyFrame, columns: tuple[str, ...]) -> pl.DataFrame:
    schema = minutes.collect_schema()
    return minutes.select(name for name in columns if name in schema).collect()


def _means(hours: pl.DataFrame, by: pl.Expr) -> pl.DataFrame:
    count = pl.col("measured_minutes").sum()
    grouped = hours.group_by(by).agg(
        count,
        mean_knots=pl.when(count > 0).then(pl.col("sum").sum() / count),
        max_knots=pl.when(count > 0).then(pl.col("max").max()),
    )
    return grouped.sort(grouped.columns[0])


def _monthly(hours: pl.DataFrame, counts: Tallies) -> pl.DataFrame:
    month = pl.col("time_local").dt.truncate("1mo").dt.date().alias("month")
    prevailing = [COMPASS[row.argmax()] if row.any() else None for row in counts.month_sector]
    return _means(hours, month).with_columns(
        max_gust_knots=pl.Series(counts.month_gust).replace(-1, None),
        prevailing=pl.Series(prevailing, dtype=pl.String),
    )


def _shares(name: str, counts: Array, lowest: int) -> pl.DataFrame:
    """A histogram, without its empty ends."""
    seen = np.flatnonzero(counts)
    rows = np.arange(seen[0], seen[-1] + 1) if len(seen) else seen
    return pl.DataFrame({name: rows + lowest, "minutes": counts[rows], "share": counts[rows] / max(counts.sum(), 1)})


def _rose(counts: Tallies) -> pl.DataFrame:
    """The wind rose: the share of minutes in each direction and band of speed.

    The shares are of all measured minutes, so they add up to 1 less the calms.
    """
    total = max(counts.speed_count.sum(), 1)
    rows = []
    for low, high in pairwise(_ROSE_BANDS):
        for index, sector in enumerate(COMPASS):
            minutes = counts.speed_sector[low:high, index].sum()
            rows.append((sector, low, high - 1, minutes / total))
    return pl.DataFrame(rows, ["direction", "from_knots", "to_knots", "share"], orient="row")


def _gust_factor(counts: Array, sums: Array) -> pl.DataFrame:
    """The mean gust over the speed, at each speed that is seen often enough.

    Both are truncated to whole knots, so each gets half a knot back.
    """
    speeds = np.flatnonzero(counts >= _GUST_MINUTES)
    speeds = speeds[speeds > 0]
    factor = (sums[speeds] / counts[speeds] + 0.5) / (speeds + 0.5)
    return pl.DataFrame({"wind_knots": speeds, "minutes": counts[speeds], "gust_factor": factor})


def _spans(mask: Array, first: int) -> pl.DataFrame:
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    starts, stops = changes.reshape(-1, 2).T
    edges = {
        "first_time_local": times.timestamps(first + starts),
        "last_time_local": times.timestamps(first + stops - 1),
    }
    return pl.DataFrame(edges | {"minutes": stops - starts})


def _schedule_month(hours: pl.DataFrame, monthly: pl.DataFrame, schedule: pl.DataFrame) -> pl.DataFrame:
    """Hourly wind in the best-measured month in which the schedule deploys."""
    deploying = schedule["first_time_local"].dt.truncate("1mo").dt.date()
    best = monthly.filter(pl.col("month").is_in(deploying.implode())).sort("measured_minutes", "month").tail(1)
    inside = hours.filter(pl.col("time_local").dt.truncate("1mo").dt.date().is_in(best["month"].implode()))
    return _means(inside, pl.col("time_local"))


def _ramps(best: Array, when: Array, first: int) -> pl.DataFrame:
    columns = {"within_minutes": pl.Series(tallies.RAMP_MINUTES)}
    for side, name in enumerate(("rise", "fall")):
        columns[f"{name}_kw"] = pl.Series(best[side])
        starts = [times.time_of(first + row) if row >= 0 else None for row in when[side]]
        columns[f"{name}_time_local"] = pl.Series(starts, dtype=pl.Datetime("us"))
    return pl.DataFrame(columns)
