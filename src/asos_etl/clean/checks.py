"""The checks of both methods. Each is shown the records still standing (``live``), returns a mask and deletes nothing.

Records are one station's, in file order: ``minute`` is local standard time and ``speed`` is in knots.
"""

from collections.abc import Mapping

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel, step

SPIKE_SIGMAS = 20
GALE_KNOTS = 47
TEST_MARGIN_MINUTES = 60
_LOW_TEST_KNOTS, _HIGH_TEST_KNOTS = 51, 76
_LOW_TESTS_APART_MINUTES = 10
_ROUNDING_KNOTS = 1  # Daily maxima arrive rounded to miles an hour.
_NEVER = -(2**62)


def anachronistic(minute: Array, live: Array) -> Array:
    """The blocks of records that jump ahead, and any other record that is earlier than one before it."""
    jumped = _jumped_ahead(minute, live)
    return np.asarray(jumped | _behind(minute, live & ~jumped))


@kernel
def _behind(minute: Array, live: Array) -> Array:
    mask = np.zeros(len(minute), np.bool_)
    latest = _NEVER
    for row in range(len(minute)):
        if live[row]:
            mask[row] = minute[row] < latest
            latest = max(latest, minute[row])
    return mask


@kernel
def _jumped_ahead(minute: Array, live: Array) -> Array:
    """Each block that leaves a gap behind it, if more records than it has then follow in a row to fill that gap.

    A block that is replayed fills no gap, so it never displaces the first copy.
    """
    mask = np.zeros(len(minute), np.bool_)
    in_order = np.empty(len(minute), np.int32)  # The rows that stand so far.
    count, row = 0, 0
    while row < len(minute):
        if not live[row]:
            row += 1
        elif count == 0 or minute[row] >= minute[in_order[count - 1]]:
            in_order[count] = row
            count += 1
            row += 1
        else:
            block = _first_after(minute, in_order, count, minute[row])
            gap_start = minute[in_order[block - 1]] if block else _NEVER
            gap_end = minute[in_order[block]]
            cost, end = 0, row
            while end < len(minute) and (not live[end] or gap_start <= minute[end] < gap_end):
                cost += int(live[end])
                end += 1
                if cost > count - block:
                    break
            if cost > count - block:
                for place in range(block, count):
                    mask[in_order[place]] = True
                count = block
            else:
                row = end
    return mask


@step
def _first_after(minute: Array, rows: Array, count: int, time: int) -> int:
    """The place of the first of these rows, which are in order, that is later than a time."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if minute[rows[middle]] > time:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def duplicate(minute: Array, live: Array) -> Array:
    """Every record of a minute that occurs twice: such records disagree, and neither can be trusted."""
    mask = np.zeros(len(minute), np.bool_)
    previous = -1
    for row in range(len(minute)):
        if live[row]:
            if previous >= 0 and minute[row] == minute[previous]:
                mask[row] = mask[previous] = True
            previous = row
    return mask


@kernel
def sigma(minute: Array, speed: Array, live: Array) -> float:
    """The sample deviation of the change in knots per minute between consecutive records; NaN if undefined."""
    count, total, squares, previous, first = 0, 0.0, 0.0, -1, 0.0
    for row in range(len(minute)):
        if live[row]:
            if previous >= 0:
                change = (speed[row] - speed[previous]) / (minute[row] - minute[previous])
                if count == 0:
                    first = change  # Subtracting the first change makes the deviation of equal changes exactly 0.
                count, total, squares = count + 1, total + change - first, squares + (change - first) ** 2
            previous = row
    return float(np.sqrt(max(0.0, squares - total * total / count) / (count - 1))) if count > 1 else np.nan


@kernel
def spike(minute: Array, speed: Array, live: Array, deviation: float) -> Array:
    """Records that rise from the last kept one by more than 20 deviations a minute. Falls never count."""
    mask = np.zeros(len(minute), np.bool_)
    kept = -1
    if not deviation > 0:
        return mask
    for row in range(len(minute)):
        if live[row]:
            if kept >= 0 and (speed[row] - speed[kept]) / (minute[row] - minute[kept]) > SPIKE_SIGMAS * deviation:
                mask[row] = True
            else:
                kept = row
    return mask


def sensor_tests(minute: Array, speed: Array, gust: Array, live: Array) -> Array:
    """The minutes at which a technician drove the sensor to a test speed: once to 76 knots, or twice to 51."""
    rows = np.flatnonzero(speed >= _LOW_TEST_KNOTS)
    rows = rows[live[rows] & (speed[rows] == gust[rows])]
    high = minute[rows[speed[rows] == _HIGH_TEST_KNOTS]]
    low = minute[rows[speed[rows] == _LOW_TEST_KNOTS]]
    paired = np.diff(low) <= _LOW_TESTS_APART_MINUTES
    return np.unique(np.concatenate([high, low[:-1][paired], low[1:][paired]]))


def near_tests(minute: Array, tests: Array) -> Array:
    """Which of these minutes are within an hour of a sensor test."""
    if not len(tests):
        return np.zeros(len(minute), bool)
    first_in_reach = np.searchsorted(tests, minute - TEST_MARGIN_MINUTES)
    first_beyond = np.searchsorted(tests, minute + TEST_MARGIN_MINUTES, side="right")
    return np.asarray(first_in_reach < first_beyond)


def gales(
    minute: Array, speed: Array, gust: Array, live: Array, near_test: Array, daily_maxima: Mapping[int, float]
) -> list[tuple[int, bool, str]]:
    """Each record over 47 knots: its row, whether it stays, and the witness that decided.

    ``gust`` is -1 where missing. ``daily_maxima`` is keyed by days since 1970.
    """
    found = []
    for row in np.flatnonzero(live & (speed > GALE_KNOTS)).tolist():
        before = row - 1
        while before >= 0 and not live[before]:
            before -= 1
        maximum = daily_maxima.get(int(minute[row]) // times.DAY)
        if maximum is not None:
            found.append((row, bool(speed[row] <= maximum + _ROUNDING_KNOTS), "daily_maximum"))
        elif near_test[row]:
            found.append((row, False, "sensor_test"))
        elif gust[row] >= speed[row]:
            found.append((row, True, "gust"))
        elif before >= 0 and minute[before] == minute[row] - 1 and gust[before] >= speed[row]:
            found.append((row, True, "previous_gust"))
        else:
            found.append((row, False, "none"))
    return found
