"""Synthetic records as DSI 6405 lines."""

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel, step
from asos_etl.read.common.names import MonthId
from asos_etl.read.dsi6405.layouts import LAYOUTS
from asos_etl.read.dsi6405.months import SYNTHETIC_WBAN

WIDTH = 113
MINUTE, SPEED, DIRECTION, GUST, LAYOUT = range(5)
_FIELD_ENDS = np.array([(x.direction, x.speed, x.gust_direction, x.gust) for x in LAYOUTS])


@step
def _put(line: Array, end: int, value: int, width: int) -> None:
    """Write a number that ends at this column, padded with zeros to the width."""
    while value > 0 or width > 0:
        end -= 1
        width -= 1
        line[end] = 48 + value % 10
        value //= 10


@kernel
def _fill(lines: Array, records: Array, utc_offset: int) -> None:
    for row in range(len(records)):
        line = lines[row]
        record = records[row]
        local = record[MINUTE]
        utc = (local + utc_offset) % 1440
        day = local // 1440 + 1
        hour = local % 1440 // 60
        visibility = 50 + (local // 7 * 31 + record[DIRECTION]) % 150
        gust_direction = (record[DIRECTION] + 350 + local * 7 % 21) % 360
        _put(line, 25, day * 10_000 + hour * 100 + local % 60, 6)
        _put(line, 29, utc // 60 * 100 + utc % 60, 4)
        _put(line, 37, visibility, 3)
        for field, value in enumerate((record[DIRECTION], record[SPEED], gust_direction, record[GUST])):
            _put(line, _FIELD_ENDS[record[LAYOUT], field], value, 1)


def render(month: MonthId, records: Array, utc_offset: int) -> Array:
    """A row of bytes, newline included, for each row of (minute of the month, speed, direction, gust, layout)."""
    head = f"{month.station} {month.station[1:]}{times.first_day(month.month):%Y%m}"
    front = SYNTHETIC_WBAN + f"{head}0000000000   0.000 N".encode()
    template = front.ljust(92) + b"28R60+".ljust(WIDTH - 93) + b"\n"
    lines = np.tile(np.frombuffer(template, np.uint8), (len(records), 1))
    _fill(lines, records, utc_offset)
    return lines
