"""Hourly Ontario Energy Prices, from the Independent Electricity System Operator (IESO).

Two formats, both in standard time all year:

- the 2019 suite's file: a title row with IESO's notice; ``Date,Hour (0-23),HOEP (C$/kWh)``; the hour *starting*;
- IESO's ``PUB_PriceHOEPPredispOR_YYYY.csv``: comment lines that start with backslashes; ``Date,Hour,HOEP,...``; the
  hour *ending*, 1-24; dollars per MWh. The series ended on 2025-04-30.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import read_sheet

COLUMNS = {"Date": "date", "Hour": r"hour(?: ending)?(?: ?\(.*\))?", "HOEP": r"hoep(?: ?\(.*\))?"}
PRICE = "price_cad_per_kwh"
FIRST_YEAR, LAST_DAY = 2002, date(2025, 4, 30)  # Of IESO's series.
_HIGHEST_PER_KWH = 2  # Dollars: the cap on Ontario's price.
SYNTHETIC_NOTICE = "SYNTHETIC prices, written by asos-bench synth. They are not IESO's."
# IESO's terms require this wording wherever its data is reproduced. Its yearly files do not carry it themselves.
IESO_NOTICE = (
    "Copyright © Independent Electricity System Operator, all rights reserved. This information is subject to the "
    "general terms of use set out in the IESO's website (www.ieso.ca)."
)


@dataclass
class Prices:
    """Hourly prices, with their owners' notices.

    ``hours`` has time_local, at the start of the hour, and the price in Canadian dollars per kWh.
    """

    hours: pl.DataFrame
    notices: list[str]
    warnings: list[str] = field(default_factory=list)


def read_prices(content: str, name: str) -> Prices:
    """One file's hours as it gives them, with repeats, and null where a price is blank."""
    sheet = read_sheet(content, name, COLUMNS)
    from_zero = bool(re.search(r"0\s*\D\s*23", sheet.titles["Hour"]))
    # Only IESO's own format may leave the unit unsaid.
    price_title = re.sub(r"[\s_]", "", sheet.titles["HOEP"].lower())
    unit = re.fullmatch(r"hoep\((?:c?\$|cad)?(?:/|per)?([km])wh\)", price_title)
    if not unit and (from_zero or "(" in sheet.titles["HOEP"]):
        raise InputError(
            f"{name}, line {sheet.header.line}: the unit of {sheet.titles['HOEP']!r} is unclear. "
            "Title the column 'HOEP (C$/kWh)' or 'HOEP ($/MWh)'."
        )
    per_kwh = unit is not None and unit[1] == "k"
    if from_zero:
        hour = values.integers(sheet, "Hour", 0, 23)
    else:
        hour = values.integers(sheet, "Hour", 1, 24, " (for hours that start at 0, title the column 'Hour (0-23)')") - 1
    days = values.dates(sheet, "Date").cast(pl.Datetime("us"))
    kwh_per_unit = 1 if per_kwh else 1000
    price = values.numbers(sheet, "HOEP", required=False) / kwh_per_unit
    if not unit:
        _refuse_if_not_per_mwh(price * kwh_per_unit, name)
    hours = pl.DataFrame({"time_local": days, PRICE: price.round(10)})
    hours = hours.with_columns(pl.col("time_local") + pl.duration(hours=pl.lit(hour)))
    if hours[PRICE].is_null().all():
        raise InputError(f"{name} has a header but no prices. Download it again, or remove it.")
    above = sheet.header.preamble
    notices = [line for line in above if re.search("copyright|©|SYNTHETIC prices", line, re.I)]
    return Prices(hours, notices or [IESO_NOTICE])


def _refuse_if_not_per_mwh(given: pl.Series, name: str) -> None:
    highest = given.abs().to_frame().max().item()
    if highest and highest <= _HIGHEST_PER_KWH:
        raise InputError(
            f"{name} gives no unit, and its prices reach only {highest:g}, which is too little for dollars per MWh. "
            "State the unit: title the column 'HOEP (C$/kWh)' or 'HOEP ($/MWh)'."
        )


def merge_prices(files: Sequence[tuple[str, Prices]]) -> Prices:
    """Join files. Repeats that agree count once, repeats that disagree not at all, and no hour is ever shifted."""
    warnings = []
    for name, prices in files:
        repeated = prices.hours.filter(pl.col("time_local").is_duplicated())["time_local"].unique()
        if len(repeated):
            warnings.append(f"Prices: hours repeated in {name}: {times.count_and_first(repeated)}.")
    listed = pl.concat(prices.hours for _, prices in files).sort("time_local")
    distinct = listed.drop_nulls().unique(maintain_order=True)
    clash = distinct["time_local"].is_duplicated()
    if clash.any():
        hours = times.count_and_first(distinct["time_local"].filter(clash).unique())
        warnings.append(f"Prices: hours given two different prices, and so left out: {hours}.")
    hour = pl.Series([timedelta(hours=1)])
    fences = [
        listed["time_local"].head(1) - hour,
        distinct["time_local"].unique(maintain_order=True),
        listed["time_local"].tail(1) + hour,
    ]
    known = pl.concat(fences)
    skipped = known.diff(null_behavior="drop").dt.total_hours() - 1
    if skipped.sum():
        before_gap = int((skipped > 0).arg_true()[0])
        first = known[before_gap] + hour[0]
        warnings.append(f"Prices: hours missing: {skipped.sum():,} (first {first:%Y-%m-%d %H:%M}).")
    notices: set[str] = set()
    for _, prices in files:
        notices.update(prices.notices)
    return Prices(distinct.filter(~clash), sorted(notices), warnings)
