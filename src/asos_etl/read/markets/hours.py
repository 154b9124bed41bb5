"""From a market's rows to a price for each hour."""

from typing import NamedTuple

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet
from asos_etl.read.markets.clock import HOUR, intervals_of
from asos_etl.read.markets.rows import joined
from asos_etl.read.markets.series import refuse_overlaps, refuse_recurring_times
from asos_etl.read.markets.settings import PriceFile

_KWH_IN = {"MWh": 1000, "kWh": 1}


class HourlyPrices(NamedTuple):
    hours: pl.DataFrame
    warnings: list[str]
    guessed_ends: bool


def hourly_prices(sheets: list[Sheet], spec: PriceFile) -> HourlyPrices:
    if not any(sheet.cells["price"].count() for sheet in sheets):
        raise InputError(f"{sheets[0].name if sheets else spec.file} has no prices. Check the file, and its settings.")
    sheet = joined(sheets)
    prices = values.numbers(sheet, "price", required=False)
    refuse_recurring_times(sheet)
    rows, guessed_ends = intervals_of(sheet, prices, spec)
    rows = rows.with_columns(price=prices / _KWH_IN[spec.unit])
    refuse_overlaps(sheet, rows)
    is_whole_hour = (pl.col("start") % HOUR == 0) & (pl.col("end") - pl.col("start") == HOUR)
    means, warnings = _hourly_means(rows.filter(~is_whole_hour))
    hours = pl.concat([rows.filter(is_whole_hour).select(hour="start", price="price"), means])
    time_utc = times.timestamps(hours["hour"].to_numpy() // 60)
    if guessed_ends:
        warnings.append(
            "Prices: the times start one interval past midnight, so each is taken to be an interval's end. Set "
            "hour_ending = true to confirm that, or false if they are starts.",
        )
    return HourlyPrices(hours.select(time_utc=time_utc, price=pl.col("price").round(10)), warnings, guessed_ends)


def _hourly_means(parts: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The hours that are priced in parts, and warnings.

    An hour's price is the mean over time of its parts'. A part that is given two prices is left out.
    """
    parts = parts.drop_nulls().unique(maintain_order=True).filter(pl.col("start").is_unique())
    start, end, hour, seconds = map(pl.col, ("start", "end", "hour", "seconds"))
    # A part may reach into the next hour.
    pieces = pl.concat(parts.with_columns(hour=(start // HOUR + later) * HOUR) for later in (0, 1))
    pieces = pieces.with_columns(seconds=pl.min_horizontal(end, hour + HOUR) - pl.max_horizontal(start, hour))
    by_hour = pieces.filter(seconds > 0).sort("hour", "start").group_by("hour", maintain_order=True)
    hours = by_hour.agg(
        price=(pl.col("price") * seconds).sum() / seconds.sum(),
        is_partial=(seconds.sum() < HOUR) | pl.col("stretched").any(),
    )
    partial = times.timestamps(hours.filter("is_partial")["hour"].to_numpy() // 60)
    warnings = []
    if len(partial):
        warnings.append(f"Prices: hours that have only some of their values: {times.count_and_first(partial)}.")
    return hours.drop("is_partial"), warnings
