"""Where a station's minutes are cut into training and testing."""

from datetime import date, timedelta

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError

PARTITIONS = ("training", "testing")
_TRAINING_SHARE = 0.8
_FIVE_YEARS = 5 * 365 * times.DAY
_FIVE_MONTHS = 150 * times.DAY


def default_cut(first: int, last: int) -> date | None:
    """The start of the year, month or day nearest to four fifths of the span that leaves both sides some minutes."""
    span = last - first + 1
    target = first + _TRAINING_SHARE * span
    day = times.time_of(int(target)).date()
    if span >= _FIVE_YEARS:
        around = [date(day.year, 1, 1), date(day.year + 1, 1, 1)]
    elif span >= _FIVE_MONTHS:
        around = [day.replace(day=1), times.first_day(times.month_of(day) + 1)]
    else:
        around = [day, day + timedelta(days=1)]
    inside = [cut for cut in around if first < times.minute_of(cut) <= last]
    return min(inside, key=lambda cut: abs(times.minute_of(cut) - target), default=None)


def cut_of(test_from: date | None, first: int, last: int) -> date | None:
    return test_from or default_cut(first, last)


def split(station: str, minutes: pl.DataFrame, test_from: date | None) -> tuple[date, dict[str, pl.DataFrame]]:
    """The first day of testing, in local standard time, and the two partitions."""
    first = times.first_minute(minutes)
    last = first + minutes.height - 1
    span = f"{times.time_of(first):%Y-%m-%d %H:%M} to {times.time_of(last):%Y-%m-%d %H:%M}"
    cut = cut_of(test_from, first, last)
    if cut is None:
        raise InputError(
            f"{station} is too short to split into training and testing: its records run from {span}. "
            "Add more days, or leave it out with --stations."
        )
    row = times.minute_of(cut) - first
    if not 0 < row < minutes.height:
        empty = "testing" if row > 0 else "training"
        raise InputError(
            f"{station} cannot be split at {cut}: its records run from {span}, so {empty} would be "
            "empty. Choose a --test-from inside that span, or leave the station out with --stations."
        )
    return cut, {"training": minutes[:row], "testing": minutes[row:]}
