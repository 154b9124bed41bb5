"""Simulated runs, on GFS MOS's timetable and with its skill: smooth, shrunk toward the climate, and slow to mend."""

import numpy as np
import polars as pl

from asos_etl.plumbing.autoregression import correlate
from asos_etl.plumbing.compiled import Array
from benchgen.model.forecasts.climate import Climate, Hours, weather
from benchgen.model.forecasts.runs import DELAY_MINUTES, POINTS

_STEP = 180  # Minutes between valid times.
_BETWEEN_RUNS = 360
_LEADS = 60 * np.array([*range(6, 61, 3), 66, 72])
# The deviations of the errors, as shares of the weather's: one that all runs share, then one for each 6 hours of lead.
_ERRORS = np.array([0.6] + [0.25] * 12)
_ERROR_MINUTES = 360
_BLOCK = 512  # Steps. Errors are drawn in blocks that are fixed in the calendar, whatever the station's span.


def simulated_runs(
    hours: Hours, climate: Climate, span: range, utc_offset: int, seed: int, station: str
) -> pl.DataFrame:
    """Simulate the forecast runs that become available in a partition, whose minutes are ``span``.

    None reaches past its end.
    """
    earliest = span.start - DELAY_MINUTES
    issues = np.arange(earliest + -(earliest + utc_offset) % _BETWEEN_RUNS, span.stop, _BETWEEN_RUNS)
    issued, lead = np.repeat(issues, len(_LEADS)), np.tile(_LEADS, len(issues))
    inside = issued + lead < span.stop
    issued, lead = issued[inside], lead[inside]
    if not len(issued):
        return pl.DataFrame(schema=POINTS)
    valid = issued + lead
    grid = np.arange(valid[0], span.stop, _STEP)
    step, terms = (valid - valid[0]) // _STEP, lead // _BETWEEN_RUNS

    truth = np.interp(grid, 60 * hours.numbers + 30, weather(hours, climate.knots))
    series = _error_series((grid[0] + utc_offset) // _STEP, len(grid), seed, station)
    errors = climate.deviation * np.cumsum(_ERRORS[:, None] * series, axis=0)
    shrinking = np.sqrt(1 + np.cumsum(np.square(_ERRORS)))
    knots = climate.at(grid)[step] + (truth[step] + errors[terms, step]) / shrinking[terms]
    whole_knots = np.clip(np.floor(knots + 0.5), 0, 98)
    return pl.DataFrame({"issued": issued, "valid": valid, "knots": whole_knots}).with_columns(model=None).cast(POINTS)


def _error_series(first_step: int, steps: int, seed: int, station: str) -> Array:
    """An AR(1) series of unit variance for each of the errors. It runs in for a block, to forget its start."""
    first_block, skip = divmod(int(first_step) - _BLOCK, _BLOCK)
    skip += _BLOCK
    blocks = []
    for block in range(first_block, first_block + (skip + steps) // _BLOCK + 1):
        random = np.random.default_rng([seed, int.from_bytes(station.encode()), 0, block + 2**31])
        blocks.append(random.standard_normal((len(_ERRORS), _BLOCK)))
    series = np.concatenate(blocks, axis=1)
    for shocks in series:
        correlate(shocks, _ERROR_MINUTES / _STEP)
    return series[:, skip : skip + steps]
