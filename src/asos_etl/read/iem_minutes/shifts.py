"""Finding the stretches in which IEM's parser was one field off.

There the speed lands in ``drct``, the gust's direction in ``sknt``, and the runway's number in ``gust_sknt``. So the
"gust" never changes, and the "speed" is often above it, which a mean cannot be.
"""

import numpy as np

from asos_etl.plumbing.compiled import Array

_ROUNDING_KNOTS = 2
_FEWEST_IMPOSSIBLE = 3
# With the wind from the north, a direction may never pass the runway's number. No real gust holds still so long
# while the mean moves so far.
_LONG_STEADY_ROWS, _WIDE_RANGE_KNOTS = 30, 8
_BLOCK_ROWS = 30
_FASTEST_LIKELY_KNOTS = 60


def shifted(minute: Array, speed: Array, direction: Array, gust: Array) -> Array:
    """A mask of the shifted rows, among one station's that have all three values, in order."""
    mask = np.zeros(len(minute), bool)
    if len(minute) < _FEWEST_IMPOSSIBLE:
        return mask
    follows_on = np.diff(minute, prepend=minute[0]) == 1
    impossible = follows_on & (speed > np.maximum(gust, np.roll(gust, 1)) + _ROUNDING_KNOTS)
    starts = np.flatnonzero(np.diff(gust, prepend=-1))  # Of each run of one gust.
    stops = np.append(starts[1:], len(gust))
    proofs = np.add.reduceat(impossible, starts, dtype=np.int64)
    ranges = np.maximum.reduceat(speed, starts) - np.minimum.reduceat(speed, starts)
    too_steady = (stops - starts >= _LONG_STEADY_ROWS) & (ranges >= _WIDE_RANGE_KNOTS)
    jumps = _jumps(direction)
    for run in np.flatnonzero((proofs >= _FEWEST_IMPOSSIBLE) | too_steady):
        start, stop = starts[run], stops[run]
        sure = start + np.flatnonzero(impossible[start:stop]) if proofs[run] else [(start + stop) // 2]
        # A sound row beside the stretch may have the same gust by chance. The edge is where the direction jumps most.
        first = start + np.argmax(jumps[start : sure[0] + 1])
        end = sure[-1] + 1 + np.argmax(jumps[sure[-1] + 1 : stop + 1])
        mask[first:end] = True
    return mask


def _jumps(direction: Array) -> Array:
    """The change of direction from each row to the next. The two ends count as the largest."""
    return np.pad(np.abs(np.diff(direction)), 1, constant_values=1000)


def seems_shifted(speed: Array, direction: Array) -> Array:
    """A mask of the half hours that look shifted, for rows without gusts.

    In those the "speed" is restless, and the "direction" is low and steady.
    """
    whole = len(speed) // _BLOCK_ROWS * _BLOCK_ROWS
    speeds, directions = (values[:whole].astype(np.int16).reshape(-1, _BLOCK_ROWS) for values in (speed, direction))
    speed_step, direction_step = (np.abs(np.diff(values)).mean(axis=1) for values in (speeds, directions))
    odd = (speed_step >= 2) & (speed_step > 2 * direction_step) & (directions.max(axis=1) <= _FASTEST_LIKELY_KNOTS)
    return np.pad(np.repeat(odd, _BLOCK_ROWS), (0, len(speed) - whole))
