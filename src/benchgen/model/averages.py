"""The running average of the windy rule: the mean of the last m values, this minute's included, fewer at the start."""

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel, step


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
