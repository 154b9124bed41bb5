"""NOAA's Integrated Surface Database: fixed-width lines, in files named ``USAF-WBAN-YEAR.gz``. It ended in 2025.

Columns, counted from 1: 11-15 WBAN, 16-27 UTC, 42-46 the type of report, 65 ``C`` in a calm, 66-69 the speed in
0.1 m/s, and 70 its quality.
"""

import re

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.units import METRES_PER_SECOND
from asos_etl.read.hourly.reports import Reports, by_station

_START = r"^\d{4}\w{6}\d{17}.[-+]\d{5}[-+]\d{6}"
_SUSPECT_OR_WRONG = ["2", "3", "6", "7"]
# In a daily summary: group OE1, OE2 or OE3, of type 2 (the fastest two-minute wind), over 24 hours, in 0.01 m/s.
_FASTEST = r"OE[123]224(?P<speed>\d{5})\d{7}(?P<quality>.)"


def is_isd(head: str) -> bool:
    return bool(re.search(_START, head.replace("\r", "\n"), re.M))


def read_isd(content: str, origin: Origin) -> list[Reports]:
    content = content.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    lines = pl.Series("text", [content]).str.split("\n").explode().str.strip_chars_start("\ufeff")
    rows = lines.to_frame().with_row_index("line", 1).filter(pl.col("text").str.strip_chars() != "")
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

    metres = pl.when(columns(65, 65) == "C").then(0).otherwise(columns(66, 69).cast(pl.Int32) / 10)
    hourly = rows.filter(pl.col("kind").is_in(["FM-15", "FM-16"]), ~columns(70, 70).is_in(_SUSPECT_OR_WRONG))
    hourly = hourly.select("station", "minute", knots=metres / METRES_PER_SECOND, summary=False)

    fastest = text.str.split("REM").list.first().str.extract_groups(_FASTEST)
    daily = rows.filter(kind="SOD").with_columns(fastest.alias("fastest")).unnest("fastest")
    daily = daily.filter(~pl.col("quality").is_in(_SUSPECT_OR_WRONG))
    knots = pl.col("speed").cast(pl.Int32) / 100 / METRES_PER_SECOND
    daily = daily.select("station", "minute", knots=knots, summary=True)
    return by_station(pl.concat([hourly, daily]), origin)
