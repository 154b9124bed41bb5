"""The 2019 suite's forecasts: the true future wind plus Gaussian error. They leak the future."""

import math

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.autoregression import correlate
from asos_etl.plumbing.columns import nullable
from asos_etl.plumbing.compiled import Array
from benchgen.model.forecasts.settings import Forecast

_BLOCK = 2**16  # Minutes. Noise is drawn in blocks that are fixed in the calendar, whatever the station's span.
_RUN_IN_TIME_CONSTANTS = 40


def _block_noise(forecast: Forecast, seed: int, station: str, block: int) -> Array:
    def shocks(number: int) -> Array:
        entropy = [seed, int.from_bytes(station.encode()), forecast.horizon_minutes, number + 2**31]
        return np.random.default_rng(entropy).standard_normal(_BLOCK)

    if not forecast.correlation_minutes:
        return shocks(block)
    # Each block runs in from a fixed distance, long enough for its start to be forgotten.
    run_in = math.ceil(_RUN_IN_TIME_CONSTANTS * forecast.correlation_minutes / _BLOCK)
    series = np.concatenate([shocks(number) for number in range(block - run_in, block + 1)])
    return correlate(series, forecast.correlation_minutes)[-_BLOCK:]


def noisy_column(
    partition: pl.DataFrame, forecast: Forecast, seed: int, station: str, mean_knots: float, *, rounded: bool = False
) -> pl.Series:
    """A noise forecast for each minute of a partition.

    ``max(0, wind[t + horizon] + error)``, truncated or rounded; null where the partition ends before the horizon.
    """
    assert forecast.error_ratio is not None, "a recipe gives each noise column its ratio"
    future = partition["wind_knots"].to_numpy()[forecast.horizon_minutes :]
    values = np.full(partition.height, -1, np.int32)
    first = times.first_minute(partition)
    row = 0
    while row < len(future):
        block, skip = divmod(first + row, _BLOCK)
        noisy = _block_noise(forecast, seed, station, block)[skip : skip + len(future) - row]
        noisy *= forecast.error_ratio * mean_knots
        stop = row + len(noisy)
        noisy += future[row:stop]
        np.maximum(noisy, 0, out=noisy)
        if rounded:
            noisy += 0.5
        values[row:stop] = noisy
        row = stop
    return nullable(values).alias(forecast.column)
