"""The overview's prices: by hour of the day, by year, how often they are negative, and their daily peaks."""

from dataclasses import dataclass

import polars as pl

from benchgen.plumbing.wording import some
from benchgen.report.plotting import BLUE, GREY, ORANGE, PALE_BLUE, Figure, axis, figure, line
from benchgen.stats.price_peaks import peak_trend, peaks_by_year
from benchgen.stats.trends import Trend
from benchgen.suite.base import Suite

_COLOURS = (BLUE, ORANGE, GREY, PALE_BLUE)


@dataclass(frozen=True)
class PriceSummary:
    """One market's prices, summed up for the overview.

    ``overall``, ``by_hour`` and ``by_year`` each have the number of ``hours``, the ``mean`` price of a megawatt-hour,
    and the share of hours that are ``negative``.
    """

    name: str
    currency: str
    overall: pl.DataFrame
    by_hour: pl.DataFrame
    by_year: pl.DataFrame
    peaks: pl.DataFrame
    peak_trend: Trend


def markets_of(suite: Suite) -> list[PriceSummary]:
    """A summary of each market in the suite: Ontario's, and the stations' own.

    Stations with the same prices share a market.
    """
    seed = suite.provenance.settings.seed
    ontario = suite.ontario_prices()
    markets = [_market("Ontario", ontario, seed)] if ontario.height else []
    sharing: list[tuple[pl.DataFrame, list[str]]] = []
    for (station,), rows in suite.upgraded("station_prices").collect().group_by("station", maintain_order=True):
        hours = rows.drop("station")
        others = next((stations for known, stations in sharing if known.equals(hours)), None)
        if others is None:
            sharing.append((hours, [station]))
        else:
            others.append(station)
    for hours, stations in sharing:
        markets.append(_market(some(stations), hours, seed))
    return markets


def _market(name: str, hours: pl.DataFrame, seed: int) -> PriceSummary:
    price, time = pl.col("price_per_kwh"), pl.col("time_local").dt
    figures = {"hours": pl.len(), "mean": 1000 * price.mean(), "negative": (price < 0).mean()}
    by_hour = hours.group_by(hour=time.hour()).agg(**figures).sort("hour")
    by_year = hours.group_by(year=time.year()).agg(**figures).sort("year")
    peaks = peaks_by_year(hours)
    return PriceSummary(
        name, hours["currency"][0], hours.select(**figures), by_hour, by_year, peaks, peak_trend(peaks, seed)
    )


def price_charts(markets: list[PriceSummary]) -> dict[str, Figure]:
    by_hour, by_year, negative, peaks = [], [], [], []
    for index, market in enumerate(markets):
        name = f"{market.name} ({market.currency})"
        colour = _COLOURS[index % len(_COLOURS)]
        years = market.by_year["year"]
        by_hour.append(line(name, market.by_hour["hour"], market.by_hour["mean"], colour, mode="lines+markers"))
        by_year.append(line(name, years, market.by_year["mean"], colour, mode="lines+markers"))
        negative.append(line(name, years, 100 * market.by_year["negative"], colour, mode="lines+markers"))
        if market.peaks["proportion"].count():
            peaks.append(line(name, market.peaks["year"], market.peaks["proportion"], colour, mode="lines+markers"))
    if not markets:
        return {}
    currencies = ", ".join(sorted({market.currency for market in markets}))
    money = axis(f"{currencies} a MWh", rangemode="tozero")
    year = axis(tickformat="d", dtick=1 + max(market.by_year.height for market in markets) // 8)
    peak_chart = figure(peaks, xaxis=year, yaxis=axis("second peak / first"))
    return ({"price_peaks": peak_chart} if peaks else {}) | {
        "price_by_hour": figure(by_hour, xaxis=axis("hour, local standard time", dtick=3), yaxis=money),
        "price_by_year": figure(by_year, xaxis=year, yaxis=money),
        "negative_by_year": figure(negative, xaxis=year, yaxis=axis("% of hours", rangemode="tozero")),
    }
