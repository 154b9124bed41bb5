"""NOAA's daily summaries (GHCN-Daily) as CSV. ``WSF2`` is the day's fastest two-minute wind, in an unstated unit."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, by_station, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.hourly.reports import BEFORE_WBAN, Reports

COLUMNS = {"STATION": "station", "DATE": "date", "WSF2": "wsf2"}


def read_ghcn_daily(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    """Read the daily summaries. They come with no hourly reports, and with their speeds as the file gives them."""
    rows = map(_rows, read_sheets(pieces, origin.name, COLUMNS))
    return [_summaries(station, own, origin) for station, own in by_station(rows, origin.name, limits.STATION_ROWS)]


def _rows(sheet: Sheet) -> pl.DataFrame:
    station = sheet.cells["STATION"].str.to_uppercase().str.replace(BEFORE_WBAN, "")
    sheet.refuse(station.is_null(), "STATION", "not an id like USW00094823")
    fastest = values.numbers(sheet, "WSF2", required=False)
    rows = pl.DataFrame(
        {"station": station, "day": values.dates(sheet, "DATE"), "fastest": fastest, "line": sheet.cells["line"]}
    )
    return rows.filter(pl.col("fastest") >= 0)


def _summaries(station: str, rows: pl.DataFrame, origin: Origin) -> Reports:
    rows = rows.unique(["day", "fastest"], keep="first", maintain_order=True).sort("day", "line")
    for line, day in rows.filter(pl.col("day").is_duplicated()).select("line", "day").head(1).rows():
        raise InputError(
            f"{origin.name}, line {line}: DATE is '{day}', a day that is listed again with another WSF2. Keep one."
        )
    none = np.zeros(0, np.int64)
    day_ends = (rows["day"].cast(pl.Int64).to_numpy() + 1) * times.DAY
    return Reports(origin, station, False, none, none, day_ends, rows["fastest"].to_numpy(), unit_is_known=False)
