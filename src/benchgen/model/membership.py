"""NOT WINDY: the fuzzy set of speeds that hold little of a station's energy, and its cuts."""

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array
from benchgen.model.counting import known
from benchgen.model.harvester import histogram

SPEEDS = 125
LAMBDA = 0.9
LAMBDAS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_FULLY_WINDY_ENERGY_SHARE = 0.8


def not_windy_of(training: pl.DataFrame) -> Array:
    """Membership at 0 to 124 knots, from all known rows. With no wind at all, every speed is not windy."""
    counts = histogram(training["wind_knots"].to_numpy(), known(training))
    energy = np.cumsum(counts[:SPEEDS] * np.arange(SPEEDS) ** 3)
    energy_share = energy / max(energy[-1], 1)
    return np.asarray(1 - np.minimum(1, energy_share / _FULLY_WINDY_ENERGY_SHARE))


def windy_threshold(membership: Array, cut: float = LAMBDA) -> int | None:
    """k: the lowest speed whose membership is under the cut."""
    windy = np.flatnonzero(membership < cut)
    return int(windy[0]) if len(windy) else None


def membership_tables(membership: Array) -> dict[str, pl.DataFrame]:
    thresholds = pl.Series([windy_threshold(membership, cut) for cut in LAMBDAS], dtype=pl.Int32)
    return {
        "membership": pl.DataFrame({"wind_knots": np.arange(SPEEDS), "not_windy": membership}),
        "windy_thresholds": pl.DataFrame({"lambda": LAMBDAS, "threshold_knots": thresholds}),
    }
