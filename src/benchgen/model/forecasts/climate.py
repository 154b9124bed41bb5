"""A station's usual wind by month and hour, and how far the weather strays from it. Both are learnt from training."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.counting import trusted

_SMOOTHING_HOURS = 2.5
_REACH_HOURS = 10
_FEWEST_DAYS = 14  # For a mean of one hour of the day, and for the deviation.
_DEVIATION_PER_MEAN = 0.4  # For a record too short to measure it. Dallas Love Field has 0.41.


@dataclass(frozen=True)
class Hours:
    """A partition's mean speed in each hour since 1970 that it touches, and whether most of that hour is known."""

    numbers: Array
    knots: Array
    known: Array


@dataclass(frozen=True)
class Climate:
    """A station's usual wind. ``knots`` is by calendar month and hour. ``deviation`` is that of the ``weather``."""

    knots: Array
    deviation: float

    def at(self, minutes: Array) -> Array:
        """The usual speed at these minutes, on the line between the middles of the two nearest hours."""
        hours, past = np.divmod(minutes - 30, 60)
        before, after = self.knots.flat[_cells(hours)], self.knots.flat[_cells(hours + 1)]
        return np.asarray(before + (after - before) * past / 60)


def hours_of(partition: pl.DataFrame) -> Hours:
    first_hour, skip = divmod(times.first_minute(partition), 60)
    starts = np.maximum(np.arange(-skip, partition.height, 60), 0)
    lengths = np.diff(starts, append=partition.height)
    sums = np.add.reduceat(partition["wind_knots"].to_numpy(), starts, dtype=np.int16)
    known = np.add.reduceat(trusted(partition).view(np.uint8), starts, dtype=np.uint8)
    return Hours(first_hour + np.arange(len(starts)), sums / lengths, 2 * known > lengths)


def _cells(hours: Array) -> Array:
    """Each hour's place in a table of 12 months by 24 hours."""
    months = times.months_of(60 * hours)
    return np.asarray(months % 12 * 24 + hours % 24)


def weather(hours: Hours, usual_knots: Array) -> Array:
    """The hourly means less the climate, smoothed. Near the ends it rests on the hours that there are."""
    weights = np.exp(-0.5 * np.square(np.arange(-_REACH_HOURS, _REACH_HOURS + 1) / _SMOOTHING_HOURS))
    anomalies = hours.knots - usual_knots.flat[_cells(hours.numbers)]
    smoothed = np.convolve(anomalies, weights) / np.convolve(np.ones(len(anomalies)), weights)
    return np.asarray(smoothed[_REACH_HOURS:-_REACH_HOURS])


def climate_of(training: Hours) -> Climate:
    """Learn the climate from training.

    A month with too few days takes the whole year's mean for each hour, and failing that the mean of all.
    """
    known = training.known if training.known.any() else ~training.known
    cells, knots = _cells(training.numbers[known]), training.knots[known]
    counts = np.bincount(cells, minlength=12 * 24).reshape(12, 24)
    sums = np.bincount(cells, knots, 12 * 24).reshape(12, 24)

    def mean_or(fallback: Array | float, total: Array, count: Array) -> Array:
        return np.where(count >= _FEWEST_DAYS, total / np.maximum(count, 1), fallback)

    by_hour = mean_or(knots.mean(), sums.sum(axis=0), counts.sum(axis=0))
    usual_knots = mean_or(by_hour, sums, counts)
    if len(knots) < 24 * _FEWEST_DAYS:
        return Climate(usual_knots, _DEVIATION_PER_MEAN * float(knots.mean()))
    return Climate(usual_knots, float(weather(training, usual_knots)[known].std()))
