"""The 2019 training and testing files.

``timestamp`` is local standard YYYYMMDDhhmm, then UTC hhmm. Then come the speed in knots; ``a`` for actual or ``i`` for
interpolated; ``f1440``, which is -1 where there is no forecast; and in training ``OLA5``, ``d`` for deploy or ``r`` for
retract. There is no direction and no gust. The export of a strict suite ends with ``source``.
"""

import re
from pathlib import Path

import polars as pl

from asos_etl import times
from asos_etl.clean.donor_fill import SOURCES
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, find_header, read_sheet
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.suite.legacy.files import File

_FLAG = "actual vs. interpolated"
_COLUMNS = {"timestamp": "timestamp", "wind_knots": "wind knots", _FLAG: r"actual vs\.? interpolated"}
_FORECAST = re.compile(r"f\d+")
_SCHEDULE = re.compile(r"ola\d")


def write_minutes(path: Path, minutes: pl.DataFrame) -> None:
    """Write a partition in the 2019 format.

    Further forecasts and schedules come last, since the simulator finds its columns by position.
    """

    def digits(column: str, *parts: tuple[str, int]) -> pl.Expr:
        time = pl.col(column).dt
        terms = []
        for part, place in parts:
            value = getattr(time, part)().cast(pl.Int64)
            terms.append(value * 10**place)
        return pl.sum_horizontal(terms)

    def extra(name: str) -> pl.Expr:
        if _FORECAST.fullmatch(name):
            return pl.col(name).fill_null(-1)
        return _letter(name, "d", "r").alias(name.upper())

    local = digits("time_local", ("year", 12), ("month", 10), ("day", 8), ("hour", 6), ("minute", 4))
    utc = digits("time_utc", ("hour", 2), ("minute", 0))
    extras = [name for name in minutes.columns if _FORECAST.fullmatch(name) or _SCHEDULE.fullmatch(name)]
    extras.sort(key=lambda name: name not in ("f1440", "ola5"))
    source = ["source"] if "source" in minutes.columns else []
    minutes.select(
        (local + utc).alias("timestamp"),
        "wind_knots",
        _letter("interpolated", "i", "a").alias(_FLAG),
        *map(extra, extras),
        *source,
    ).write_csv(path)


def _letter(column: str, true: str, false: str) -> pl.Expr:
    return pl.when(column).then(pl.lit(true)).otherwise(pl.lit(false))


def _flag(sheet: Sheet, column: str, true: str, false: str) -> pl.Series:
    letters = sheet.cells[column].str.to_lowercase()
    sheet.refuse(~letters.is_in([true, false]).fill_null(False), column, f"not {true!r} or {false!r}")
    return letters == true


def read_minutes(file: File, station: str) -> pl.DataFrame:
    """Read a partition's file, and give it a suite's columns.

    A gap that runs on into the other partition is counted within this file only.
    """
    content = "".join(file.pieces(limits.MINUTES_CSV_BYTES))
    header = find_header(content, _COLUMNS)
    titles = [cell.lower() for cell in header.cells] if header else []
    forecasts = [title for title in titles if _FORECAST.fullmatch(title)]
    schedules = [title for title in titles if _SCHEDULE.fullmatch(title)]
    extras = forecasts + schedules
    if "source" in titles:
        extras.insert(0, "source")
    sheet = read_sheet(content, str(file), _COLUMNS, {title: title for title in extras})
    del content
    if sheet.cells.is_empty():
        raise InputError(f"{file} has a header but no minutes.")
    stamp = sheet.cells["timestamp"]
    local = stamp.str.head(12).str.to_datetime("%Y%m%d%H%M", time_unit="us", strict=False, cache=False)
    malformed = local.is_null() | ~stamp.str.contains(r"^\d{12}(?:[01]\d|2[0-3])[0-5]\d$").fill_null(False)
    sheet.refuse(malformed, "timestamp", "not the 16 digits YYYYMMDDhhmmhhmm (did a spreadsheet round it?)")
    sheet.refuse(local.diff().dt.total_minutes() != 1, "timestamp", "not one minute after the row before")
    utc_hour, utc_minute = int(stamp[0][12:14]), int(stamp[0][14:])
    ahead = (utc_hour - local[0].hour) * 60 + utc_minute - local[0].minute
    sheet.refuse(
        stamp.str.slice(15, 1) != stamp.str.slice(11, 1),
        "timestamp",
        "whose UTC and local minutes differ (did a spreadsheet round it?)",
    )
    columns = {
        "time_local": local,
        "wind_knots": values.integers(sheet, "wind_knots", 0, MAX_KNOTS),
        "interpolated": _flag(sheet, _FLAG, "i", "a"),
    }
    for name in forecasts:
        columns[name] = values.integers(sheet, name, -1, 10_000).replace(-1, None)
    for name in schedules:
        columns[name] = _flag(sheet, name, "d", "r")
    if "source" in extras:
        columns["source"] = sheet.cells["source"].str.to_lowercase()
        sheet.refuse(~columns["source"].is_in(SOURCES).fill_null(False), "source", f"not one of {', '.join(SOURCES)}")
    utc = pl.col("time_local") + pl.duration(minutes=times.signed_offset(ahead))
    return pl.DataFrame(columns).select(
        pl.lit(station).alias("station"),
        utc.dt.replace_time_zone("UTC").alias("time_utc"),
        "time_local",
        "wind_knots",
        "interpolated",
        pl.col("interpolated").sum().over(pl.col("interpolated").rle_id()).cast(pl.Int32).alias("gap_minutes"),
        pl.lit(None, pl.Int32).alias("direction_deg"),
        pl.lit(None, pl.Int32).alias("gust_knots"),
        *extras,
    )
