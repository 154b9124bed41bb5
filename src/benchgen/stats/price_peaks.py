"""The two daily peaks of a market's price, year by year, and the trend in the second over the first."""

import numpy as np
import polars as pl

from benchgen.stats.tables import counts_for_trend
from benchgen.stats.trends import Trend, trend

_EVENING_FROM_HOUR = 15


def peaks_by_year(hours: pl.DataFrame) -> pl.DataFrame:
    """From time_local and price_per_kwh, a row for each year that has prices for half of its hours.

    A peak is the highest mean price of an hour of the day: the first before 15:00, and the second from then on.
    ``proportion`` is the second over the first, and null unless the first is above 0.
    """
    time, price, hour = pl.col("time_local").dt, pl.col("price"), pl.col("hour")
    means = hours.group_by(year=time.year(), hour=time.hour()).agg(price=pl.col("price_per_kwh").mean(), hours=pl.len())
    figures = {"hours": pl.col("hours").sum()}
    for name, part in (("first", hour < _EVENING_FROM_HOUR), ("second", hour >= _EVENING_FROM_HOUR)):
        figures |= {
            name: price.filter(part).max(),
            f"{name}_hour": hour.filter(part & (price == price.filter(part).max())).first(),
        }
    years = means.sort("year", "hour").group_by("year", maintain_order=True).agg(**figures)
    years = years.filter([counts_for_trend(year, 60 * count) for year, count in years["year", "hours"].rows()])
    return years.with_columns(proportion=pl.when(pl.col("first") > 0).then(pl.col("second") / pl.col("first")))


def peak_trend(peaks: pl.DataFrame, seed: int) -> Trend:
    by_year = dict(peaks["year", "proportion"].rows())
    years = range(min(by_year, default=0), max(by_year, default=-1) + 1)
    return trend(np.array([by_year.get(year) for year in years], float), seed)
