"""Kept records to one row for every minute."""

import numpy as np
import polars as pl
import pyarrow as pa

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel


@kernel
def _fill(minute: Array, speed: Array, direction: Array, gust: Array, live: Array, filled: Array) -> None:
    """Write the speed, gap, direction and gust of each minute into the rows of ``filled``; -1 stands for null."""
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
                filled[0, at], filled[1, at], filled[2, at], filled[3, at] = int(value), steps - 1, -1, -1
                at += 1
        filled[0, at], filled[1, at], filled[2, at], filled[3, at] = speed[row], 0, direction[row], gust[row]
        previous, at = row, at + 1


def nullable(values: Array) -> pl.Series:
    """32-bit integers with null in place of every negative one, without a copy."""
    valid = pa.py_buffer(np.packbits(values >= 0, bitorder="little"))
    return pl.Series(pa.Array.from_buffers(pa.int32(), len(values), [valid, pa.py_buffer(values)]))


def interpolate(records: pl.DataFrame, live: Array) -> pl.DataFrame:
    """A row for each minute from the first live record to the last, with speeds in gaps on a truncated straight line.

    ``records`` has minute, speed, direction and gust (-1 where missing), and its live rows are in time order.
    """
    minute = records["minute"].to_numpy()
    first, last = minute[np.argmax(live)], minute[len(live) - 1 - np.argmax(live[::-1])]
    filled = np.empty((4, last - first + 1), np.int32)
    _fill(
        minute, records["speed"].to_numpy(), records["direction"].to_numpy(), records["gust"].to_numpy(), live, filled
    )
    return pl.DataFrame(
        {
            "time_local": times.every_minute(first, filled.shape[1]),
            "wind_knots": filled[0],
            "interpolated": filled[1] > 0,
            "gap_minutes": filled[1],
            "direction_deg": nullable(filled[2]),
            "gust_knots": nullable(filled[3]),
        }
    )
