"""A station's ``weibull`` and ``trends`` tables."""

import threading
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.harvester import histogram
from benchgen.stats.trends import trend
from benchgen.stats.weibull import fit

_MEASURED_SHARE = 0.5
# The fits hold the GIL in any case, and two threads must not be the first to import scipy's packages at once.
_ONE_AT_A_TIME = threading.Lock()


def _new_year(year: int) -> int:
    return times.minute_of(date(year, 1, 1))


def counts_for_trend(year: int, measured_minutes: int) -> bool:
    return measured_minutes >= _MEASURED_SHARE * (_new_year(year + 1) - _new_year(year))


def _measured_by_year(partition: pl.DataFrame) -> dict[int, Array]:
    """A histogram of the measured minutes of each calendar year."""
    first = times.first_minute(partition)
    last = first + partition.height - 1
    wind = partition["wind_knots"].to_numpy()
    measured = ~partition["interpolated"].to_numpy()
    by_year = {}
    for year in range(times.time_of(first).year, times.time_of(last).year + 1):
        start = max(0, _new_year(year) - first)
        stop = _new_year(year + 1) - first
        by_year[year] = histogram(wind[start:stop], measured[start:stop])
    return by_year


def fit_tables(
    partitions: Mapping[str, pl.DataFrame], test_from: date, seed: int, sonic_from: date | None = None
) -> dict[str, pl.DataFrame]:
    counts = {name: _measured_by_year(frame) for name, frame in partitions.items()}
    with _ONE_AT_A_TIME:
        return tables_from_counts(counts, test_from, seed, sonic_from)


def tables_from_counts(
    counts: Mapping[str, Mapping[int, Array]], test_from: date, seed: int, sonic_from: date | None = None
) -> dict[str, pl.DataFrame]:
    """The two tables, from each partition's yearly histograms.

    A training year is one that ends before testing starts.
    """
    histograms: dict[int, list[Array]] = {}
    for by_year in counts.values():
        for year, year_counts in by_year.items():
            histograms.setdefault(year, []).append(year_counts)
    years = sorted(histograms)
    yearly = {year: fit(np.sum(histograms[year], axis=0)) for year in years}
    fits = {name: fit(np.sum(list(own.values()), axis=0)) for name, own in counts.items()}
    fits |= {str(year): result for year, result in yearly.items()}
    usable = {year for year in years if counts_for_trend(year, yearly[year].n)}
    training_years = [year for year in years if year < test_from.year]
    trends = []
    for period, span in (("training", training_years), ("all", years)):
        used = usable.intersection(span)
        spans_change = None if sonic_from is None else bool(used) and min(used) <= sonic_from.year <= max(used)
        for parameter in ("shape", "scale"):
            series = np.array([getattr(yearly[year], parameter) if year in usable else None for year in span], float)
            about = {"period": period, "parameter": parameter, "spans_sensor_change": spans_change}
            trends.append(about | asdict(trend(series, seed)))
    weibull = [{"period": period, **asdict(result)} for period, result in fits.items()]
    return {"weibull": pl.DataFrame(weibull), "trends": pl.DataFrame(trends)}
