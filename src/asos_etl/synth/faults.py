"""A month of synthetic lines with gaps and every kind of fault, and the record of what was planted."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.names import MonthId
from asos_etl.read.dsi6405.layouts import LAYOUTS
from asos_etl.synth import weather
from asos_etl.synth.render import DIRECTION, GUST, LAYOUT, MINUTE, SPEED, WIDTH, render

# Faults in an average month. Together they drop about 0.4% of the lines, as at the median station of the 2019 suite.
RATES = {
    "bad_header": 4,
    "no_wind": 100,
    "garbled": 40,
    "out_of_range": 0.5,
    "stray": 0.5,
    "clock": 1,
    "anachronistic": 0.6,
    "duplicate": 12,
    "spike": 0.3,
    "gale": 0.3,
}
_SLOT = 32  # Lines. A slot holds one fault at most, so that faults never interact.
_GALE_GAP = 12
_MAX_STRAYS = 9


@dataclass
class SyntheticMonth:
    content: bytes
    planted: list[tuple[int, str]]  # line number, reason


def _layouts(seed: int, month: MonthId, minutes: Array) -> Array:
    """The layout of each minute's line.

    Each station changes layout at its own minutes, in 2004-2006 and in 2013-2014.
    """
    random = weather.station_generator(seed, month.station, 1)
    changes = [
        random.integers(times.minute_of(date(first, 1, 1)), times.minute_of(date(last + 1, 1, 1)))
        for first, last in ((2004, 2006), (2013, 2014))
    ]
    return np.searchsorted(changes, times.month_start(month.month) + minutes)


def _records(seed: int, month: MonthId, random: np.random.Generator) -> Array:
    """The month's true records, less about 5% of them in short gaps and long outages."""
    wind = weather.wind(seed, month)
    minutes = np.arange(len(wind.speed))
    present = np.ones(len(minutes), bool)
    for count, mean_length in ((40, 3), (4, 480)):
        for start in random.integers(60, len(minutes), random.poisson(count)):
            length = 1 + int(random.exponential(mean_length))
            stop = min(start + length, len(minutes) - 60)
            present[start:stop] = False
    layouts = _layouts(seed, month, minutes)
    records = np.column_stack([minutes, wind.speed, wind.direction, wind.gust, layouts])
    return records[present]


def synthetic_month(seed: int, month: MonthId, fault_scale: float = 1) -> SyntheticMonth:
    random = weather.generator(seed, month, 3)
    records = _records(seed, month, random)
    starts = np.arange(_SLOT, len(records) - 2 * _SLOT, _SLOT)
    unbroken = records[starts + _SLOT, MINUTE] - records[starts, MINUTE] == _SLOT
    light_wind = records[starts, SPEED] < 20
    slots = random.permutation(starts[unbroken & light_wind]) + _SLOT // 2
    counts = {reason: int(random.poisson(rate * fault_scale)) for reason, rate in RATES.items()}
    counts["stray"] = min(counts["stray"], _MAX_STRAYS)
    one_per_fault = np.repeat(list(counts), list(counts.values()))
    kinds = random.permutation(one_per_fault).tolist()
    faults = sorted(zip(slots.tolist(), kinds, strict=False))

    copies = np.ones(len(records), np.int64)
    for row, reason in faults:
        if reason == "duplicate":
            copies[row] = 2
        elif reason == "gale":  # After a gap, so that the rise is too slow for a spike.
            copies[row - _GALE_GAP : row] = 0
    moved = np.cumsum(copies) - copies
    faults = [(int(moved[row]), reason) for row, reason in faults]
    records = np.repeat(records, copies, axis=0)
    planted = []
    for row, reason in faults:
        lost = _alter_record(records, row, reason, random)
        planted += [(lost_row + 1, why) for lost_row, why in lost]
    lines = render(month, records, weather.utc_offset(month.station))
    for row, reason in faults:
        text = _altered_text(lines[row].tobytes(), reason, int(records[row, LAYOUT]), random)
        if text:
            fitted = text.ljust(WIDTH)[: WIDTH - 1].replace(b"\n", b" ")
            lines[row, :-1] = np.frombuffer(fitted, np.uint8)
    return SyntheticMonth(lines.tobytes(), planted)


def _alter_record(records: Array, row: int, reason: str, random: np.random.Generator) -> list[tuple[int, str]]:
    """Plant a fault of value or order, and return the rows that the fault, of whatever kind, should cost."""
    rows = [row]
    if reason == "out_of_range":
        records[row, DIRECTION] = random.integers(361, 1000)
    elif reason == "duplicate":
        records[row + 1, SPEED] += random.integers(0, 12)
        rows.append(row + 1)
    elif reason == "spike":
        records[row, [SPEED, GUST]] += random.integers(40, 60)
    elif reason == "gale":
        records[row, SPEED] = random.integers(48, 60)
    elif reason == "anachronistic" and random.random() < 0.5:
        records[row, MINUTE] = min(records[row, MINUTE] + 5000, records[-1, MINUTE])
    elif reason == "anachronistic":
        length = int(random.integers(1, 8))
        rows = list(range(row, row + length))
        records[rows, MINUTE] -= 12
    return [(row, reason) for row in rows]


def _altered_text(line: bytes, reason: str, layout_index: int, random: np.random.Generator) -> bytes | None:
    layout = LAYOUTS[layout_index]
    if reason == "bad_header":
        if random.random() < 0.5:
            return line[:16] + b"/" + line[17:]
        return line[:29] + line[layout.speed - 1 :]
    if reason == "no_wind":
        return line[: layout.direction - 3] + b" M".ljust(layout.speed - layout.direction + 1) + b"M"
    if reason == "garbled":
        if random.random() < 0.5:
            return line[:42] + line[25:29] + line[46:]
        lost_bytes = int(random.integers(14, 20))
        return line[:45] + line[45 + lost_bytes :]
    if reason == "stray":
        other_letter = b"1" if line[8:9] == b"0" else b"0"
        return line[:8] + other_letter + line[9:]
    if reason == "clock":
        next_hour = (int(line[25:27]) + 1) % 24
        return line[:25] + b"%02d" % next_hour + line[27:]
    return None
