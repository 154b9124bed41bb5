"""Stretches that look like a stuck sensor. The 2019 method only lists them, and the strict one drops them too."""

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel, step

FROZEN_MINUTES = 60
CALM_MINUTES = times.DAY
BRIDGED_GAP_MINUTES = 10


@step
def _is_long(knots: int, records: int) -> bool:
    return records >= (FROZEN_MINUTES if knots > 0 else CALM_MINUTES)


@kernel
def _stretches(minute: Array, speed: Array, direction: Array, live: Array) -> list[tuple[int, int, int]]:
    """The first row, last row and records of each long run of one reading. In a calm, direction is ignored."""
    found = []
    first, last, count = 0, 0, 0
    for row in range(len(speed)):
        if not live[row]:
            continue
        # Without branches, since whether a reading repeats cannot be foreseen.
        same_reading = (speed[row] == speed[last]) & ((speed[row] == 0) | (direction[row] == direction[last]))
        goes_on = same_reading & (count > 0) & (minute[row] - minute[last] <= BRIDGED_GAP_MINUTES + 1)
        if count >= FROZEN_MINUTES and not goes_on and _is_long(speed[last], count):
            found.append((first, last, count))
        first += (row - first) * (not goes_on)
        last, count = row, count * goes_on + 1
    if count and _is_long(speed[last], count):
        found.append((first, last, count))
    return found


def suspects(minute: Array, speed: Array, direction: Array, live: Array) -> pl.DataFrame:
    """The stretches in which speed and direction freeze for an hour, as icing causes, or 0 knots lasts a day."""
    first, last, count = np.array(_stretches(minute, speed, direction, live), np.int64).reshape(-1, 3).T
    stretches = pl.DataFrame(
        {
            "first_time_local": times.timestamps(minute[first]),
            "last_time_local": times.timestamps(minute[last]),
            "measured_minutes": count,
            "wind_knots": speed[first],
            "direction_deg": direction[first],
        }
    )
    calm = pl.col("wind_knots") == 0
    return stretches.with_columns(
        kind=pl.when(calm).then(pl.lit("calm")).otherwise(pl.lit("frozen")),
        direction_deg=pl.when(~calm, pl.col("direction_deg") >= 0).then("direction_deg"),
    )


def inside(minute: Array, stretches: pl.DataFrame) -> Array:
    """Which of these minutes lie in one of the stretches."""
    mask = np.zeros(len(minute), bool)
    for first, last in stretches.select(pl.col("first_time_local", "last_time_local").dt.epoch("s") // 60).rows():
        mask |= (first <= minute) & (minute <= last)
    return mask
