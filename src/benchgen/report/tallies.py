"""The compiled passes over a station's minutes. -1 stands for null."""

from typing import NamedTuple

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.common.units import MAX_KNOTS

SECTORS = 16
SENSORS = ("cup", "sonic")
RAMP_MINUTES = (2, 10, 20)
ERROR_KNOTS = 40


class Tallies(NamedTuple):
    """Counts, sums and maxima of a station's measured minutes, by hour, month, speed and direction.

    Hours count from the one in which the series starts. A calm has no direction.
    """

    hour_count: Array
    hour_sum: Array
    hour_max: Array
    month_gust: Array
    month_sector: Array
    speed_sector: Array
    speed_count: Array


@kernel
def _tally(wind: Array, direction: Array, gust: Array, measured: Array, skip: int, edges: Array, into: Tallies) -> None:
    hour_count, hour_sum, hour_max, month_gust, month_sector, speed_sector, speed_count = into
    for month in range(len(edges) - 1):
        for minute in range(edges[month], edges[month + 1]):
            if not measured[minute]:
                continue
            speed = wind[minute]
            hour = np.uint64(minute + skip) // np.uint64(60)
            hour_count[hour] += 1
            hour_sum[hour] += speed
            hour_max[hour] = max(hour_max[hour], speed)
            speed_count[speed] += 1
            if speed > 0 and direction[minute] >= 0:
                sector = np.uint64(direction[minute] * SECTORS + 180) // np.uint64(360) % np.uint64(SECTORS)
                month_sector[month, sector] += 1
                speed_sector[speed, sector] += 1
            if gust[minute] >= 0:
                month_gust[month] = max(month_gust[month], gust[minute])


def tally(wind: Array, direction: Array, gust: Array, measured: Array, first: int) -> Tallies:
    edges = times.month_edges(first, len(wind))
    skip = first % 60
    hours = (skip + len(wind) + 59) // 60
    months = len(edges) - 1
    speeds = MAX_KNOTS + 1
    shapes = (hours, hours, hours, months, (months, SECTORS), (speeds, SECTORS), speeds)
    result = Tallies(*(np.zeros(shape, np.int64) for shape in shapes))
    result.month_gust[:] = -1
    _tally(wind, direction, gust, measured, skip, edges, result)
    return result


@kernel
def gusts(wind: Array, gust: Array, first_sonic: int) -> tuple[Array, Array]:
    """The number of gusts and their sum, by (sensor, speed). ``first_sonic`` is the row at which the sensor changed."""
    counts = np.zeros((len(SENSORS), MAX_KNOTS + 1), np.int64)
    sums = np.zeros_like(counts)
    for minute in range(len(wind)):
        if gust[minute] >= 0:
            sensor = int(minute >= first_sonic)
            counts[sensor, wind[minute]] += 1
            sums[sensor, wind[minute]] += gust[minute]
    return counts, sums


@kernel
def forecast_errors(wind: Array, forecast: Array, measured: Array, horizon: int) -> Array:
    """A histogram of the forecast's errors from -40 to 40 knots, over the minutes whose true speed was measured.

    A larger error is counted at the nearer end.
    """
    counts = np.zeros(2 * ERROR_KNOTS + 1, np.int64)
    for minute in range(len(wind) - horizon):
        if forecast[minute] >= 0 and measured[minute + horizon]:
            error = forecast[minute] - wind[minute + horizon]
            clipped = min(max(error, -ERROR_KNOTS), ERROR_KNOTS)
            counts[clipped + ERROR_KNOTS] += 1
    return counts


@kernel
def largest_ramps(wind: Array, cut_out: Array, power_kw: Array, measured: Array) -> tuple[Array, Array]:
    """The largest changes of power between two measured minutes, and the row at which each starts.

    Both arrays have a row for rises and one for falls, and a column for each of ``RAMP_MINUTES``.
    """
    best = np.zeros((2, len(RAMP_MINUTES)))
    when = np.full((2, len(RAMP_MINUTES)), -1)
    for peak in range(len(wind)):
        high = power_kw[wind[peak]]
        for side in range(2):
            # No change from or to this minute can exceed its power, and the shortest window has the lowest record.
            if high <= best[side, 0] or cut_out[peak] or not measured[peak]:
                continue
            for lag in range(1, RAMP_MINUTES[-1] + 1):
                other = peak + lag if side else peak - lag
                if 0 <= other < len(wind) and measured[other]:
                    change = high - (0.0 if cut_out[other] else power_kw[wind[other]])
                    for window in range(len(RAMP_MINUTES)):
                        if lag <= RAMP_MINUTES[window] and change > best[side, window]:
                            best[side, window] = change
                            when[side, window] = min(peak, other)
    return best, when
