"""Nine classes of day, by how much wind there is and how steady, and how they follow one another (after Kang, 2014)."""

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.counting import trusted
from benchgen.model.harvester import Harvester

QUANTITIES = ("low", "middle", "high")
PERSISTENCES = ("changeable", "mixed", "steady")
CLASSES = tuple(f"{quantity}, {persistence}" for quantity in QUANTITIES for persistence in PERSISTENCES)
_CLASS = pl.Enum(CLASSES)
_GOOD_SHARE = 0.9
_STEADY_SHARE = 0.02  # Of rated power, from one minute to the next.


def classify_days(training: pl.DataFrame, harvester: Harvester) -> pl.DataFrame:
    """The whole days that are at least 90% measured or bridged. ``row`` is each one's first."""
    first = times.first_minute(training)
    start = min(-first % times.DAY, training.height)
    count = (training.height - start) // times.DAY

    def by_day(minutes: Array) -> Array:
        return minutes[start : start + count * times.DAY].reshape(count, times.DAY)

    site = harvester.site(training["wind_knots"].to_numpy())
    curve = harvester.power_curve()
    load_factor = (curve / (curve.max() or 1)).astype(np.float32)[site.wind]
    load_factor[site.cut_out] = 0
    steady = np.abs(np.diff(load_factor, prepend=load_factor[:1])) <= _STEADY_SHARE
    rows = start + times.DAY * np.arange(count)
    days = pl.DataFrame(
        {
            "date": times.timestamps(first + rows).dt.date(),
            "mean_knots": by_day(site.wind).mean(axis=1),
            "capacity_factor": by_day(load_factor).mean(axis=1, dtype=np.float64),
            "persistence": by_day(steady).mean(axis=1),
            "row": rows,
        }
    ).filter(by_day(trusted(training)).mean(axis=1) >= _GOOD_SHARE)
    numbers = 3 * _third(days["capacity_factor"].to_numpy()) + _third(days["persistence"].to_numpy())
    return days.with_columns(day_class=pl.Series(CLASSES, dtype=_CLASS).gather(numbers))


def _third(values: Array) -> Array:
    """The third that each value lies in: 0, 1 or 2. Equal values share a third."""
    if not len(values):
        return np.zeros(0, int)
    return np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)


def in_season(months: Array, month: int) -> Array:
    """Which of these calendar months are that month or its neighbours."""
    return np.isin((months - month) % 12, (11, 0, 1))


def transition_counts(days: pl.DataFrame) -> Array:
    """How often one class of day follows another, by calendar month (January is 0), that class and the next."""
    classes = days["day_class"].to_physical().to_numpy()
    months = days["date"].dt.month().to_numpy() - 1
    follows = np.diff(days["row"].to_numpy()) == times.DAY
    counts = np.zeros((12, len(CLASSES), len(CLASSES)), np.int64)
    for month in range(12):
        later = np.flatnonzero(follows & in_season(months[1:], month)) + 1
        np.add.at(counts[month], (classes[later - 1], classes[later]), 1)
    return counts


def transition_table(days: pl.DataFrame) -> pl.DataFrame:
    counts = transition_counts(days)
    month, before, after = np.indices(counts.shape).reshape(3, -1)
    names = pl.Series(CLASSES, dtype=_CLASS)
    table = pl.DataFrame(
        {
            "month": month + 1,
            "from_class": names.gather(before),
            "to_class": names.gather(after),
            "days": counts.ravel(),
        }
    )
    share = pl.col("days") / pl.col("days").sum().over("month", "from_class")
    return table.with_columns(probability=share.fill_nan(None))
