"""NOAA's daily summaries (GHCN-Daily) as CSV. ``WSF2`` is the day's fastest two-minute wind, in an unstated unit."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.read.common import values
from asos_etl.read.common.sheet import read_sheet
from asos_etl.read.common.sources import Origin
from asos_etl.read.hourly.reports import BEFORE_WBAN, Reports

COLUMNS = {"STATION": "station", "DATE": "date", "WSF2": "wsf2"}


def read_ghcn_daily(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    """Summaries with no hourly reports, and with their speeds as the file gives them."""
    sheet = read_sheet("".join(pieces), origin.name, COLUMNS)
    fastest = values.numbers(sheet, "WSF2", required=False)
    rows = pl.DataFrame(
        {
            "station": sheet.cells["STATION"].str.to_uppercase().str.replace(BEFORE_WBAN, ""),
            "day": values.dates(sheet, "DATE").cast(pl.Int64),
            "fastest": fastest,
        }
    )
    sheet.refuse(rows["station"].is_null(), "STATION", "not an id like USW00094823")
    clash = rows.select(pl.col("fastest").drop_nulls().n_unique().over("station", "day") > 1).to_series()
    sheet.refuse(clash, "DATE", "a day that is listed again with another WSF2. Keep one")
    rows = rows.filter(pl.col("fastest") >= 0).unique().sort("station", "day")
    found = []
    for own in rows.partition_by("station"):
        none = np.zeros(0, np.int64)
        day_ends = (own["day"].to_numpy() + 1) * times.DAY
        found.append(Reports(origin, own["station"][0], False, none, none, day_ends, own["fastest"].to_numpy(), False))
    return found
