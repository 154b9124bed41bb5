"""Kept records to one row for every minute."""

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean.records import Records
from asos_etl.plumbing.columns import nullable
from asos_etl.plumbing.compiled import Array, kernel


@kernel
def _fill(minute: Array, speed: Array, direction: Array, gust: Array, live: Array, filled: Array, gap: Array) -> None:
    """Write each minute's speed, direction and gust into the rows of ``filled``, and its gap. -1 stands for null."""
    speeds, directions, gusts = filled[0], filled[1], filled[2]
    previous, at = -1, 0
    for row in range(len(minute)):
        if not live[row]:
            continue
        steps = minute[row] - minute[previous] if previous >= 0 else 1
        if steps > 1:
            # Repeated addition, as in the published files. A closed form differs by a knot here and there.
            value, change = float(speed[previous]), (speed[row] - speed[previous]) / steps
            for _ in range(steps - 1):
                value += change
                speeds[at], directions[at], gusts[at], gap[at] = int(value), -1, -1, steps - 1
                at += 1
        speeds[at], directions[at], gusts[at], gap[at] = speed[row], direction[row], gust[row], 0
        previous, at = row, at + 1


def fill_with_lines(records: Records) -> pl.DataFrame:
    """A row for each minute from the first live record to the last. Gaps are on a truncated straight line."""
    first, last = records.span()
    filled = np.empty((3, last - first + 1), np.int16)  # Half the memory of the 32 bits that they are stored in.
    gap = np.empty(filled.shape[1], np.int32)
    _fill(records.minute, records.speed, records.direction, records.gust, records.live, filled, gap)
    speeds, directions, gusts = filled
    return pl.DataFrame(
        {
            "time_local": times.every_minute(first, len(gap)),
            "wind_knots": speeds,
            "interpolated": gap > 0,
            "gap_minutes": gap,
            "direction_deg": nullable(directions),
            "gust_knots": nullable(gusts),
        }
    )
