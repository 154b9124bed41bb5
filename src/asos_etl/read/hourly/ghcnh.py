"""NOAA's Global Historical Climatology Network, hourly: pipe-separated or Parquet, in UTC and m/s."""

from collections.abc import Iterable
from typing import IO

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.parquet import parquet_sheet
from asos_etl.read.common.sheet import Sheet, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import utc_minutes
from asos_etl.read.common.units import METRES_PER_SECOND
from asos_etl.read.hourly.reports import BEFORE_WBAN, Reports, reports_of

COLUMNS = {
    "STATION": "station(?: id)?",
    "wind_speed": "wind speed",
    "wind_speed_Report_Type": "wind speed report type",
}
_PARTS = {"Year": (1800, 2200), "Month": (1, 12), "Day": (1, 31), "Hour": (0, 23), "Minute": (0, 59)}
_CODES = {name: f"wind speed {name} code" for name in ("measurement", "quality", "source")}
_OPTIONAL = {"DATE": "date", **_CODES} | {part: part.lower() for part in _PARTS}
_SOURCES_WHERE_5_IS_BAD = ["220", "221", "222", "223", "347", "348"]
_SOURCES_WITH_ISD_LETTERS = ["313", "314", "315", "322", "335", "343", "344", "346"]


def read_ghcnh(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    """Read GHCNh's text, which may have any of three headers."""
    return reports_of(map(_rows, read_sheets(pieces, origin.name, COLUMNS, _OPTIONAL)), origin)


def read_ghcnh_parquet(stream: IO[bytes], origin: Origin) -> list[Reports]:
    return reports_of([_rows(parquet_sheet(stream, origin.name, COLUMNS | _OPTIONAL))], origin)


def _rows(sheet: Sheet) -> pl.DataFrame:
    is_id = sheet.cells["STATION"].str.contains(r"^\w{11}$").fill_null(False)
    sheet.refuse(~is_id, "STATION", "not an id like USW00094823")
    absent = {name: pl.lit("") for name in _CODES if name not in sheet.titles}
    rows = sheet.cells.with_columns(
        **absent, minute=_minutes(sheet), metres=values.numbers(sheet, "wind_speed", required=False)
    ).fill_null("")

    quality, source = pl.col("quality"), pl.col("source")
    good_letter = quality.is_in(["A", "P"]) & source.is_in(_SOURCES_WITH_ISD_LETTERS)
    bad = (
        quality.is_in(["2", "3", "6", "7"])
        | ((quality == "5") & source.is_in(_SOURCES_WHERE_5_IS_BAD))
        | (quality.str.contains("[A-Za-z]") & ~good_letter)
    )
    is_metar_or_speci = pl.col("wind_speed_Report_Type").str.contains("^FM-?1[56]")
    metres = pl.when(pl.col("measurement").str.starts_with("C")).then(0).otherwise("metres")
    station = pl.col("STATION").str.to_uppercase().str.replace(BEFORE_WBAN, "")
    return rows.filter(is_metar_or_speci, ~bad).select("minute", station=station, knots=metres / METRES_PER_SECOND)


def _minutes(sheet: Sheet) -> pl.Series:
    if all(part in sheet.titles for part in _PARTS):
        parts = pl.DataFrame({part: values.integers(sheet, part, *bounds) for part, bounds in _PARTS.items()})
        text = pl.format("{}-{}-{} {}:{}", *_PARTS)
        stamps = parts.select(text.str.to_datetime("%Y-%m-%d %H:%M", strict=False)).to_series()
        sheet.refuse(stamps.is_null(), "Day", "which that month does not have")
        return stamps.dt.epoch("s") // 60
    if "DATE" not in sheet.titles:
        raise InputError(f"{sheet.name} has GHCNh's wind columns, but neither DATE nor {', '.join(_PARTS)}. Add them.")
    return utc_minutes(sheet, "DATE", "UTC")
