"""How alike two samples are: KSI and OVER (Espinar and others, 2009)."""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array

_CRITICAL = 1.63  # Of the Kolmogorov-Smirnov test, at 99%.


class Likeness(NamedTuple):
    """The area between two distribution functions, and its part above the test's limit, each over limit times range."""

    ksi_percent: float
    over_percent: float


def likeness(source: Array, generated: Array) -> Likeness:
    """KSI and OVER of a generated sample against its source. The limit is that for the size of ``source``."""
    values = np.unique(np.concatenate([source, generated]))
    if len(values) < 2:
        return Likeness(0.0, 0.0)

    def distribution(sample: Array) -> Array:
        return np.asarray(np.searchsorted(np.sort(sample), values[:-1], side="right") / len(sample))

    distance = np.abs(distribution(source) - distribution(generated))
    limit = _CRITICAL / np.sqrt(len(source))
    percent_a_step = 100 * np.diff(values) / (limit * (values[-1] - values[0]))
    return Likeness(float(distance @ percent_a_step), float(np.maximum(distance - limit, 0) @ percent_a_step))
