"""Time as integers: minutes and months since 1970-01-01, on whichever clock the caller uses."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array

DAY = 1440
MICROSECONDS = 60_000_000
_EPOCH = datetime(1970, 1, 1)


def minute_of(day: date) -> int:
    """The minute at which a day starts."""
    return (day.toordinal() - _EPOCH.toordinal()) * DAY


def time_of(minute: int) -> datetime:
    return _EPOCH + timedelta(minutes=int(minute))


def month_of(day: date) -> int:
    return (day.year - 1970) * 12 + day.month - 1


def months_of(minutes: Array) -> Array:
    return np.asarray(minutes.astype("M8[m]").astype("M8[M]").astype(np.int64))


def month_name(month: int) -> str:
    return f"{first_day(month):%Y-%m}"


def first_day(month: int) -> date:
    return date(1970 + month // 12, month % 12 + 1, 1)


def month_start(month: int) -> int:
    """The minute at which a month starts."""
    return int(np.datetime64(int(month), "M").astype("M8[m]").astype(np.int64))


def months_between(first_minute: int, last_minute: int) -> range:
    return range(month_of(time_of(first_minute)), month_of(time_of(last_minute)) + 1)


def month_edges(first_minute: int, length: int) -> Array:
    """The row at which each calendar month of a gap-free series starts, then its length."""
    starts = [month_start(month) - first_minute for month in months_between(first_minute, first_minute + length - 1)]
    return np.array([0, *starts[1:], length], dtype=np.int64)


def timestamps(minutes: Array) -> pl.Series:
    """Minutes since 1970 as naive timestamps."""
    return pl.Series(np.multiply(minutes, MICROSECONDS, dtype=np.int64)).cast(pl.Datetime("us"))


def count_and_first(stamps: pl.Series) -> str:
    """How many timestamps there are and which is the first, in a warning's words."""
    return f"{len(stamps):,} (first {stamps.sort()[0]:%Y-%m-%d %H:%M})"


def signed_offset(minutes: int) -> int:
    """UTC minus local time, from its value modulo a day: positive in America, negative in Guam."""
    return (minutes + DAY // 2) % DAY - DAY // 2


def every_minute(first: int, length: int) -> pl.Series:
    """Naive timestamps, a minute apart."""
    start = int(first) * MICROSECONDS
    return pl.int_range(start, start + length * MICROSECONDS, MICROSECONDS, eager=True).cast(pl.Datetime("us"))


def first_minute(minutes: pl.DataFrame) -> int:
    """The local minute at which a frame with ``time_local`` starts."""
    return int(minutes["time_local"].head(1).dt.epoch("s")[0]) // 60


def utc_offset_of(minutes: pl.DataFrame) -> int:
    """UTC minus local time, for a frame with ``time_utc`` and ``time_local``."""
    return int(minutes["time_utc"].head(1).dt.epoch("s")[0]) // 60 - first_minute(minutes)


def utc_column(minutes: pl.DataFrame, utc_offset: int) -> pl.Series:
    """``time_utc`` for a frame with ``time_local``."""
    microseconds = minutes["time_local"].dt.epoch("us") + utc_offset * MICROSECONDS
    return microseconds.cast(pl.Datetime("us", "UTC")).alias("time_utc")
