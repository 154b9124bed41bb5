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
    first, wind, measured = (
        times.first_minute(partition),
        partition["wind_knots"].to_numpy(),
        ~partition["interpolated"].to_numpy(),
    )
    years = range(times.time_of(first).year, times.time_of(first + len(wind) - 1).year + 1)
    rows = {year: slice(max(0, _new_year(year) - first), _new_year(year + 1) - first) for year in years}
    return {year: histogram(wind[own], measured[own]) for year, own in rows.items()}


def fit_tables(partitions: Mapping[str, pl.DataFrame], test_from: date, seed: int) -> dict[str, pl.DataFrame]:
    counts = {name: _measured_by_year(frame) for name, frame in partitions.items()}
    with _ONE_AT_A_TIME:
        return tables_from_counts(counts, test_from, seed)


def tables_from_counts(
    counts: Mapping[str, Mapping[int, Array]], test_from: date, seed: int
) -> dict[str, pl.DataFrame]:
    """From each partition's yearly histograms. A training year is one that ends before testing starts."""
    years = sorted({year for by_year in counts.values() for year in by_year})
    yearly = {year: fit(np.sum([own[year] for own in counts.values() if year in own], axis=0)) for year in years}
    fits = {name: fit(np.sum(list(own.values()), axis=0)) for name, own in counts.items()}
    fits |= {str(year): result for year, result in yearly.items()}
    usable = {year for year in years if counts_for_trend(year, yearly[year].n)}
    trends = []
    for period, span in (("training", [year for year in years if year < test_from.year]), ("all", years)):
        for parameter in ("shape", "scale"):
            series = np.array([getattr(yearly[year], parameter) if year in usable else None for year in span], float)
            trends.append({"period": period, "parameter": parameter, **asdict(trend(series, seed))})
    weibull = [{"period": period, **asdict(result)} for period, result in fits.items()]
    return {"weibull": pl.DataFrame(weibull), "trends": pl.DataFrame(trends)}
