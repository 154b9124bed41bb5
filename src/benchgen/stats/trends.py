"""Trends in a yearly series: Mann-Kendall, Sen's slope, and two p-values that allow for autocorrelation."""

import math
from dataclasses import dataclass

import numpy as np

from asos_etl.plumbing.compiled import Array

MIN_YEARS = 4
_DRAWS = 2000


@dataclass(frozen=True)
class Trend:
    years: int
    z: float | None = None
    s: int | None = None
    tau: float | None = None
    p: float | None = None
    slope_per_year: float | None = None
    p_hamed_rao: float | None = None
    p_bootstrap: float | None = None
    note: str | None = None


def trend(series: Array, seed: int) -> Trend:
    """Test a yearly series for a trend.

    ``series`` has a value for every year, NaN for one left out, so that the slope is per calendar year.
    """
    known = series[~np.isnan(series)]
    if len(known) < MIN_YEARS:
        return Trend(len(known), note=f"under {MIN_YEARS} years that are at least half measured")
    import pymannkendall  # It imports scipy.stats, which takes most of a second.

    with np.errstate(all="ignore"):
        plain = pymannkendall.original_test(series)
        corrected = float(pymannkendall.hamed_rao_modification_test(known).p)
    defined = math.isfinite(corrected)
    return Trend(
        len(known),
        float(plain.z),
        int(plain.s),
        float(plain.Tau),
        float(plain.p),
        float(plain.slope),
        corrected if defined else None,
        _bootstrap_p(known, int(plain.s), seed),
        None if defined else "the Hamed-Rao variance is undefined for this series",
    )


def _bootstrap_p(values: Array, observed: int, seed: int) -> float:
    """How often a series of random circular blocks, which has no trend, gives an S this far from 0."""
    count = len(values)
    block = round(count ** (1 / 3))
    starts = np.random.default_rng(seed).integers(count, size=(_DRAWS, math.ceil(count / block), 1))
    positions = (starts + np.arange(block)).reshape(_DRAWS, -1)
    draws = values[positions[:, :count] % count]
    earlier, later = np.triu_indices(count, 1)
    scores = np.sign(draws[:, later] - draws[:, earlier]).sum(axis=1)
    as_far = int(np.count_nonzero(np.abs(scores) >= abs(observed)))
    return (1 + as_far) / (1 + _DRAWS)
