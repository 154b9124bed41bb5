"""Minutes that have no row in a 2019-format file. The published training lacks one at two stations."""

from datetime import datetime, time, timedelta

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError

FEW = 30  # The most minutes that a file may lack.
MINUTE = timedelta(minutes=1)


def is_midnight(moment: datetime) -> bool:
    return moment.time() == time.min


def span(rows: pl.DataFrame) -> tuple[datetime, datetime]:
    """The first row's minute, and the minute after the last row's."""
    return rows["time_local"][0], rows["time_local"][-1] + MINUTE


def cut_between(training_stop: datetime, testing_start: datetime) -> datetime | None:
    """Where testing should start, if a few minutes are absent between the partitions. Midnight is preferred."""
    if not MINUTE <= testing_start - training_stop <= FEW * MINUTE:
        return None
    midnight = datetime.combine(testing_start, time.min)
    return midnight if midnight >= training_stop else testing_start


def filled(rows: pl.DataFrame, start: datetime, stop: datetime, name: str) -> tuple[pl.DataFrame, pl.Series]:
    """A row for every minute from ``start`` until ``stop``, and the minutes that had none.

    A new row is marked as interpolated, and has no forecast. Its speed is on a truncated straight line, or at either
    end is that of the nearest row. Its commands are those of the row before.
    """
    lacking = (stop - start) // MINUTE - rows.height
    if not lacking:
        return rows, rows["time_local"].clear()
    if lacking > FEW:
        before_a_gap = rows["time_local"].filter(rows["time_local"].diff(-1) < -MINUTE)
        raise InputError(
            f"{name} has no row for {lacking:,} minutes, such as {before_a_gap[0] + MINUTE:%Y-%m-%d %H:%M}. "
            f"At most {FEW} are filled in. Restore the rows, or get the file again."
        )
    minutes = pl.datetime_range(start, stop, "1m", closed="left", time_unit="us", eager=True).to_frame("time_local")
    whole = minutes.join(rows, "time_local", "left", maintain_order="left")
    absent = whole["time_local"].filter(whole["wind_knots"].is_null())
    whole = whole.with_columns(
        pl.col("wind_knots").interpolate().cast(pl.Int32).forward_fill().backward_fill(),
        pl.col("interpolated").fill_null(True),
        pl.col(r"^ola\d$").forward_fill().backward_fill(),
        pl.col("^source$").fill_null("unknown"),
    )
    return whole, absent


def filled_warning(station: str, partition: str, absent: pl.Series) -> str:
    return (
        f"{station}: minutes with no row in its {partition} file: {times.count_and_first(absent)}. "
        "They are filled in, and marked as interpolated."
    )


def outer_end_warning(station: str, partition: str, rows: pl.DataFrame) -> str | None:
    """A warning if training starts a few minutes late, or testing ends a few minutes early.

    Nothing is filled in there, since a suite's own minutes run only from its first record to its last.
    """
    start, stop = span(rows)
    if partition == "training":
        lacking, end = start.hour * 60 + start.minute, f"starts at {start:%Y-%m-%d %H:%M}"
    else:
        lacking, end = -(stop.hour * 60 + stop.minute) % times.DAY, f"ends at {stop - MINUTE:%Y-%m-%d %H:%M}"
    if not 0 < lacking <= FEW:
        return None
    return f"{station}: its {partition} file {end}, so it lacks {lacking} of that day's minutes. They are left out."
