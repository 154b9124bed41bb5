"""The window that a controller declares for the windy rule."""

import operator
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.recipe import MAX_WINDOW_MINUTES

Windows: TypeAlias = int | Sequence[int]
"""The window of the windy rule's running average: 1 to 10,080 minutes, or twelve such values from January on."""


def monthly_windows(declared: Windows, months: Array) -> Array:
    """A window for each of these months, from one for all or twelve from January on."""
    given = declared if isinstance(declared, Sequence | np.ndarray) else [declared]
    try:
        values = [operator.index(window) for window in given]
    except TypeError:
        values = []
    if len(values) not in (1, 12) or not 1 <= min(values) <= max(values) <= MAX_WINDOW_MINUTES:
        raise InputError(
            f"window_minutes is {declared!r}. Give a whole number from 1 to {MAX_WINDOW_MINUTES:,}, or twelve of them."
        )
    return np.resize(np.array(values, np.int64), 12).take(months % 12)
