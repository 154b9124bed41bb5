"""The 2019 training and testing files.

``timestamp`` is local standard YYYYMMDDhhmm, then UTC hhmm. Then come the speed in knots; ``a`` for actual or ``i`` for
interpolated; ``f1440``, which is -1 where there is no forecast; and in training ``OLA5``, ``d`` for deploy or ``r`` for
retract. There is no direction and no gust. The export of a strict suite ends with ``source``.
"""

import re
from itertools import chain
from pathlib import Path

import polars as pl

from asos_etl import times
from asos_etl.clean.donor_fill import SOURCES
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Header, Sheet, find_header, plain_title, read_sheets
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.suite.legacy.files import File
from benchgen.suite.legacy.plain_rows import MOST_FORECAST_KNOTS, plain_rows

_FLAG = "actual vs. interpolated"
_COLUMNS = {"timestamp": "timestamp", "wind_knots": "wind knots", _FLAG: r"actual vs\.? interpolated"}
_NAMES = ("timestamp", "wind_knots", "interpolated")  # Ours, for those columns.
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


def read_rows(file: File) -> tuple[pl.DataFrame, int]:
    """The rows that a partition's file has, and UTC minus local time in minutes.

    The file is read a piece at a time, since its cells take far more memory as text.
    """
    pieces = file.pieces(limits.MINUTES_CSV_BYTES)
    first = next(pieces)
    header = find_header(first, _COLUMNS)
    extras = _extra_columns(header)
    rows = None
    if header and (header.line, header.separator) == (1, ",") and _is_in_usual_order(header, extras):
        rows = plain_rows(chain([first], pieces), [*_NAMES, *map(plain_title, header.cells[len(_NAMES) :])])
    if rows is None:
        rows = _careful_rows(file, extras)
    utc_hour, utc_minute = divmod(rows["timestamp"][0] % 10**4, 100)
    local = rows["time_local"][0]
    ahead = (utc_hour - local.hour) * 60 + utc_minute - local.minute
    return rows.select("time_local", "wind_knots", "interpolated", *extras), times.signed_offset(ahead)


def _is_in_usual_order(header: Header, extras: list[str]) -> bool:
    """Whether the three columns of every file come first, and each of the others is a different one of ``extras``."""
    titles = [plain_title(cell) for cell in header.cells]
    return all(map(re.fullmatch, _COLUMNS.values(), titles)) and sorted(titles[len(_NAMES) :]) == sorted(set(extras))


def _careful_rows(file: File, extras: list[str]) -> pl.DataFrame:
    """Read a file however it was saved, or say what is wrong with it."""
    frames: list[pl.DataFrame] = []
    pieces = file.pieces(limits.MINUTES_CSV_BYTES)
    for sheet in read_sheets(pieces, str(file), _COLUMNS, {title: title for title in extras}):
        if sheet.cells.is_empty():
            continue
        local = _local_times(sheet)
        before = local.shift(fill_value=frames[-1]["time_local"][-1] if frames else None)
        sheet.refuse(
            local <= before, "timestamp", "not later than the row before. Keep one row for each minute, in order"
        )
        frames.append(_values(sheet, extras).with_columns(sheet.cells["timestamp"].cast(pl.Int64), time_local=local))
    if not frames:
        raise InputError(f"{file} has a header but no minutes.")
    return pl.concat(frames, rechunk=True)


def _extra_columns(header: Header | None) -> list[str]:
    """Which of ``source``, the forecasts and the schedules a file has, in the order of a suite's columns."""
    titles = [plain_title(cell) for cell in header.cells] if header else []
    source = ["source"] if "source" in titles else []
    return [*source, *filter(_FORECAST.fullmatch, titles), *filter(_SCHEDULE.fullmatch, titles)]


def _local_times(sheet: Sheet) -> pl.Series:
    stamp = sheet.cells["timestamp"]
    local = stamp.str.head(12).str.to_datetime("%Y%m%d%H%M", time_unit="us", strict=False, cache=False)
    malformed = local.is_null() | ~stamp.str.contains(r"^[0-9]{12}(?:[01][0-9]|2[0-3])[0-5][0-9]$").fill_null(False)
    sheet.refuse(malformed, "timestamp", "not the 16 digits YYYYMMDDhhmmhhmm (did a spreadsheet round it?)")
    sheet.refuse(
        stamp.str.slice(15, 1) != stamp.str.slice(11, 1),
        "timestamp",
        "whose UTC and local minutes differ (did a spreadsheet round it?)",
    )
    return local


def _values(sheet: Sheet, extras: list[str]) -> pl.DataFrame:
    columns = {
        "wind_knots": values.integers(sheet, "wind_knots", 0, MAX_KNOTS),
        "interpolated": _flag(sheet, _FLAG, "i", "a"),
    }
    for name in extras:
        if _FORECAST.fullmatch(name):
            columns[name] = values.integers(sheet, name, -1, MOST_FORECAST_KNOTS).replace(-1, None)
        elif _SCHEDULE.fullmatch(name):
            columns[name] = _flag(sheet, name, "d", "r")
        else:
            columns[name] = sheet.cells[name].str.to_lowercase()
            sheet.refuse(~columns[name].is_in(SOURCES).fill_null(False), name, f"not one of {', '.join(SOURCES)}")
    return pl.DataFrame(columns)


def as_partition(rows: pl.DataFrame, station: str, utc_offset: int) -> pl.DataFrame:
    """Give gap-free rows a suite's columns.

    A gap that runs on into the other partition is counted within this one only.
    """
    interpolated = pl.col("interpolated")
    return rows.select(
        pl.lit(station).alias("station"),
        times.utc_column(rows, utc_offset),
        "time_local",
        "wind_knots",
        "interpolated",
        interpolated.sum().over(interpolated.rle_id()).cast(pl.Int32).alias("gap_minutes"),
        pl.lit(None, pl.Int32).alias("direction_deg"),
        pl.lit(None, pl.Int32).alias("gust_knots"),
        pl.exclude("time_local", "wind_knots", "interpolated"),
    )
