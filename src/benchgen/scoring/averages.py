"""The running average of the windy rule: the mean of the last m values, this minute's included, fewer at the start."""

import operator
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from asos_etl.compiled import Array, kernel, step
from asos_etl.errors import InputError
from benchgen.recipe import MAX_WINDOW_MINUTES

Windows: TypeAlias = int | Sequence[int]


def prefix_sums(values: Array) -> Array:
    sums = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, dtype=np.int64, out=sums[1:])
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


def monthly_windows(declared: Windows, months: Array) -> Array:
    """A window for each of these months, from one for all or twelve from January on."""
    try:
        values = [operator.index(x) for x in (declared if isinstance(declared, Sequence | np.ndarray) else [declared])]
    except TypeError:
        values = []
    if len(values) not in (1, 12) or not 1 <= min(values) <= max(values) <= MAX_WINDOW_MINUTES:
        raise InputError(
            f"window_minutes is {declared!r}. Give a whole number from 1 to {MAX_WINDOW_MINUTES:,}, or twelve of them."
        )
    return np.resize(np.array(values, np.int64), 12).take(months % 12)
