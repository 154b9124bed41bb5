"""NOAA's Integrated Surface Database: fixed-width lines, in files named ``USAF-WBAN-YEAR.gz``. It ended in 2025.

Columns, counted from 1: 11-15 WBAN, 16-27 UTC, 42-46 the type of report, 65 ``C`` in a calm, 66-69 the speed in
0.1 m/s, and 70 its quality.

It is also served as CSV ("global-hourly"), whose cells hold the same groups, with commas between their fields.
"""

import re
from collections.abc import Iterable

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.sheet import Sheet, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import utc_minutes
from asos_etl.read.common.units import METRES_PER_SECOND
from asos_etl.read.hourly.reports import Reports, reports_of

CSV_COLUMNS = {"STATION": "station", "DATE": "date", "REPORT_TYPE": "report type", "WND": "wnd"}
_SUMMARIES = {name: name.lower() for name in ("OE1", "OE2", "OE3")}
_START = r"^\d{4}\w{6}\d{17}.[-+]\d{5}[-+]\d{6}"
_SUSPECT_OR_WRONG = ["2", "3", "6", "7"]
# In a daily summary: group OE1, OE2 or OE3, of type 2 (the fastest two-minute wind), over 24 hours, in 0.01 m/s.
_FASTEST = r"OE[123]224(?P<speed>\d{5})\d{7}(?P<quality>.)"


def is_isd(head: str) -> bool:
    return bool(re.search(_START, head.replace("\r", "\n"), re.M))


def read_isd(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    rows, first_line = [], 1
    for piece in pieces:
        content = piece.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
        rows.append(_fixed_rows(content, first_line, origin))
        first_line += content.count("\n")
    return reports_of(rows, origin)


def read_isd_csv(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    return reports_of(map(_csv_rows, read_sheets(pieces, origin.name, CSV_COLUMNS, _SUMMARIES)), origin)


def _fixed_rows(content: str, first_line: int, origin: Origin) -> pl.DataFrame:
    lines = pl.Series("text", [content]).str.split("\n").explode().str.strip_chars_start("\ufeff")
    rows = lines.to_frame().with_row_index("line", first_line).filter(pl.col("text").str.strip_chars() != "")
    text = pl.col("text")

    def columns(first: int, last: int) -> pl.Expr:
        return text.str.slice(first - 1, last - first + 1)

    rows = rows.with_columns(
        station=columns(11, 15),
        minute=columns(16, 27).str.to_datetime("%Y%m%d%H%M", strict=False).dt.epoch("s") // 60,
        kind=columns(42, 46).str.strip_chars(),
    )
    is_whole = text.str.contains(_START + r".{24}\d{4}.") & pl.col("minute").is_not_null()
    damaged = rows.filter(~is_whole)
    if damaged.height:
        raise InputError(
            f"{origin.name}, line {damaged['line'][0]} is not a whole ISD record. Download the file again, or remove "
            "that line."
        )

    groups = text.str.split("REM").list.first()
    return _speeds(rows.select("station", "minute", "kind", wind=columns(65, 70), groups=groups))


def _csv_rows(sheet: Sheet) -> pl.DataFrame:
    cells = sheet.cells
    wban = cells["STATION"].str.extract(r"^\w{5,6}([0-9]{5})$")
    sheet.refuse(wban.is_null(), "STATION", "not a USAF and a WBAN number, like 72520094823")
    wind = cells["WND"].str.extract(r"^\d{3},.,(.,[0-9]{4},.)$")
    sheet.refuse(wind.is_null(), "WND", "not five fields like 180,5,N,0051,5")
    summaries = [pl.lit(name) + pl.col(name) for name in _SUMMARIES if name in sheet.titles]
    rows = cells.select(
        station=wban,
        minute=utc_minutes(sheet, "DATE", "UTC"),
        kind="REPORT_TYPE",
        wind=wind.str.replace_all(",", ""),
        groups=pl.concat_str(pl.lit(""), *summaries, ignore_nulls=True).str.replace_all(",", ""),
    )
    return _speeds(rows)


def _speeds(rows: pl.DataFrame) -> pl.DataFrame:
    """The hourly speeds and daily maxima in these rows, in knots.

    ``wind`` has the type, speed and quality, run together. ``groups`` has the text in which a summary may be.
    """
    wind = pl.col("wind").str
    metres = pl.when(wind.starts_with("C")).then(0).otherwise(wind.slice(1, 4).cast(pl.Int32) / 10)
    hourly = rows.filter(pl.col("kind").is_in(["FM-15", "FM-16"]), ~wind.tail(1).is_in(_SUSPECT_OR_WRONG))
    hourly = hourly.select("station", "minute", knots=metres / METRES_PER_SECOND, summary=False)

    daily = rows.filter(kind="SOD").with_columns(pl.col("groups").str.extract_groups(_FASTEST)).unnest("groups")
    daily = daily.filter(~pl.col("quality").is_in(_SUSPECT_OR_WRONG))
    knots = pl.col("speed").cast(pl.Int32) / 100 / METRES_PER_SECOND
    daily = daily.select("station", "minute", knots=knots, summary=True)
    return pl.concat([hourly, daily])
