"""The windy rule, and its running average: the mean of the last m values, this minute's included."""

from typing import Any

import numpy as np

from asos_etl.plumbing.compiled import Array, inlined, kernel, step


@inlined
def is_windy(average_knots: Any, windy_knots: float, gap_knots: float, deploying: Any) -> Any:
    """Whether the command may be deploy: from k to turn to it, and from a gap below k to stay. It takes arrays too."""
    return average_knots >= windy_knots - gap_knots * deploying


@kernel
def prefix_sums(values: Array) -> Array:
    sums = np.zeros(len(values) + 1, np.int64)
    total = 0
    for row, value in enumerate(values):
        total += int(np.int64(value))
        sums[row + 1] = total
    return sums


@step
def average(sums: Array, minute: int, window: int) -> float:
    """The running average at one minute. At the start of a series there are fewer values than the window."""
    count = min(window, minute + 1)
    return float((sums[minute + 1] - sums[minute + 1 - count]) / count)


@kernel
def averages(sums: Array, edges: Array, windows: Array) -> Array:
    """Every minute's average, with a window for each month."""
    result = np.empty(len(sums) - 1)
    for month in range(len(windows)):
        for minute in range(edges[month], edges[month + 1]):
            result[minute] = average(sums, minute, windows[month])
    return result


def running_average(values: Array, window: int) -> Array:
    """Every minute's average, with one window throughout."""
    return averages(prefix_sums(values), np.array([0, len(values)]), np.array([window]))
