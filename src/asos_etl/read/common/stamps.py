"""Times of day from a sheet's text, and from a named zone to UTC."""

from zoneinfo import ZoneInfo

import polars as pl

from asos_etl import times
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet

_STAMP = (
    r"(?i)^(?P<day>.+?)[T ]+(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|UTC|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?$"
)
SKIPPED_TIME = "a time that the change to daylight saving skips in"
_USUAL = (("%Y-%m-%d %H:%M", 16), ("%Y-%m-%dT%H:%M:%S", 19), ("%Y-%m-%d %H:%M:%S", 19))


def timestamps(sheet: Sheet, column: str, day_first: bool | None = None) -> pl.Series:
    """A column as timestamps. They are naive, or in UTC if the cells give a zone or an offset."""
    cells = sheet.cells[column]
    for pattern, length in _USUAL:
        if (cells.str.len_bytes() == length).all():
            usual = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
            if not usual.has_nulls():
                return usual
    # Some programs write midnight as the date alone.
    has_clock = cells.str.contains(":").fill_null(True)
    with_clock = cells.zip_with(has_clock, cells + " 00:00")
    parts = with_clock.str.extract_groups(_STAMP).struct.unnest()
    hour = parts["hour"].cast(pl.Int64)
    zoned = parts["zone"].is_not_null()
    ends_the_day = (hour == 24) & (parts["minute"] == "00")
    sheet.refuse(~((hour < 24) | ends_the_day).fill_null(False), column, "not a time like 2013-01-01 00:00")
    sheet.refuse(zoned != bool(zoned.head(1).any()), column, "and only some rows give a zone")

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64).fill_null(0)

    half = pl.col("half").str.to_lowercase()
    afternoon_hours = 12 * (half == "pm")
    hours = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + afternoon_hours)
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    east = (60 * number("zone_hours") + number("zone_minutes")) * sign
    seconds = 60 * (60 * hours + number("minute") - east) + number("second")
    day = pl.lit(values.dates(sheet, column, parts["day"], day_first)).cast(pl.Datetime("us"))
    stamps = parts.select(day + pl.duration(microseconds=(seconds * 1e6).cast(pl.Int64))).to_series()
    return stamps.dt.replace_time_zone("UTC") if zoned.any() else stamps


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def utc_minutes(sheet: Sheet, column: str, zone: str, series: pl.Series | None = None) -> pl.Series:
    """A column as minutes since 1970 in UTC, by the rules of ``in_utc``."""
    minutes = in_utc(timestamps(sheet, column), zone, series)
    sheet.refuse(minutes.is_null(), column, f"{SKIPPED_TIME} {zone}")
    return minutes


def in_utc(stamps: pl.Series, zone: str, series: pl.Series | None = None) -> pl.Series:
    """Minutes since 1970 in UTC. Times without an offset of their own are in ``zone``, and null if it skips them.

    In autumn's repeated hour, the order of the rows decides. ``series`` gives each row's station or file.
    """
    if len(stamps) and stamps.dtype == pl.Datetime("us") and zone != "UTC":
        stamps = _zoned(stamps, zone, series)
    return stamps.dt.epoch("us") // times.MICROSECONDS


def is_repeated(stamps: pl.Series, zone: str) -> pl.Series:
    """Which of these local times lie in an hour that the clocks repeat, or skip."""
    return stamps.dt.replace_time_zone(zone, ambiguous="null", non_existent="null").is_null()


def _zoned(stamps: pl.Series, zone: str, series: pl.Series | None) -> pl.Series:
    frame = pl.DataFrame({"time": stamps, "series": "" if series is None else series})
    frame = frame.with_columns(repeated=is_repeated(stamps, zone))
    time = pl.col("time")
    in_the_hour = pl.when("repeated").then(time.cast(pl.Int64))
    latest_before = in_the_hour.cum_max().shift()
    has_gone_back = (in_the_hour < latest_before).cum_sum() > 0
    second_pass = (has_gone_back | (in_the_hour == latest_before)).over("series", time.dt.date())
    which = pl.when(second_pass).then(pl.lit("latest")).otherwise(pl.lit("earliest"))
    return frame.select(time.dt.replace_time_zone(zone, ambiguous=which, non_existent="null")).to_series()
