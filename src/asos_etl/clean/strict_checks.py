"""The checks that only the strict method makes. Like those in ``checks``, they return a mask and delete nothing."""

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel

_LIGHT_WIND_KNOTS = 6
_GUST_IN_LIGHT_WIND_KNOTS, _GUST_IN_LIGHT_WIND_RATIO = 13, 2.5
_GUST_BESIDE_GAP_KNOTS, _GUST_BESIDE_GAP_RATIO = 10, 1.5
_NEIGHBOURS = 11


@kernel
def first_of_identical(minute: Array, speed: Array, direction: Array, gust: Array, duplicate: Array) -> Array:
    """Among the duplicates, the first of each minute whose records all give the same wind."""
    mask = np.zeros(len(minute), np.bool_)
    first = -1
    for row in range(len(minute)):
        if not duplicate[row]:
            continue
        if first < 0 or minute[row] != minute[first]:
            first = row
            mask[first] = True
        elif speed[row] != speed[first] or direction[row] != direction[first] or gust[row] != gust[first]:
            mask[first] = False
    return mask


@kernel
def _gusts_around(gust: Array, live: Array, row: int) -> list[int]:
    """The gusts of the 11 nearest records that have one, this one included."""
    found = [gust[row]]
    for distance in range(1, len(gust)):
        for other in (row - distance, row + distance):
            if 0 <= other < len(gust) and live[other] and gust[other] >= 0:
                found.append(gust[other])
            if len(found) == _NEIGHBOURS:
                return found
    return found


@kernel
def _stands_out(gust: Array, live: Array, row: int) -> bool:
    if gust[row] <= _GUST_BESIDE_GAP_KNOTS:
        return False
    around = _gusts_around(gust, live, row)
    below = 0
    for other in around:
        below += int(_GUST_BESIDE_GAP_RATIO * other < gust[row])
    return below > len(around) // 2  # The same as comparing with the median.


@kernel
def false_gust(minute: Array, speed: Array, gust: Array, live: Array) -> Array:
    """Gusts that a bird on the sensor causes: far above a light wind, or far above their neighbours beside a gap."""
    mask = np.zeros(len(minute), np.bool_)
    previous = -1
    for row in range(len(minute)):
        if not live[row]:
            continue
        if gust[row] > _GUST_IN_LIGHT_WIND_KNOTS and speed[row] <= _LIGHT_WIND_KNOTS:
            mask[row] = gust[row] > _GUST_IN_LIGHT_WIND_RATIO * speed[row]
        if previous >= 0 and minute[row] - minute[previous] > 1:
            mask[previous] |= _stands_out(gust, live, previous)
            mask[row] |= _stands_out(gust, live, row)
        previous = row
    return mask
