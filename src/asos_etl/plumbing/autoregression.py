"""Noise that is correlated in time."""

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel


@kernel
def correlate(shocks: Array, time_constant: float) -> Array:
    """Turn independent shocks of unit variance into an AR(1) series of unit variance, in place."""
    memory = np.exp(-1 / time_constant)
    fresh = np.sqrt(1 - memory**2)
    for index in range(1, len(shocks)):
        shocks[index] = memory * shocks[index - 1] + fresh * shocks[index]
    return shocks
