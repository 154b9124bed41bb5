"""The diesel that a harvester saves an island with a steady load (after Bonner and others)."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, model_validator

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel

_PAST_MINUTES = 60
_SLACK = 1e-9  # A share of a generator's power, so that a rounding error never starts another.


class Microgrid(BaseModel):
    """An island with a steady load, one harvester, and as many equal diesel generators as it needs.

    Args:
        load_kw: The load; above 0.
        generator_kw: What one generator can give; at least 1.
        idle_litres_per_hour: What one burns with no load, and while it starts.
        full_litres_per_hour: What one burns at full load; no less than when idle. In between it is linear.
        start_minutes: From the order to start until it can take load; 0 to 60.
        least_running_minutes: From that order until it may stop; 0 to 1,440.

    Raises:
        pydantic.ValidationError: A name is unknown, or a value is invalid. This is a ``ValueError``.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import Baseline, Microgrid, score
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> result = score(static, open_suite("out/suite"), "KPIT", ola=3, microgrid=Microgrid(load_kw=2000))
        >>> result.microgrid["perfect"].uncovered_minutes
        0
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    load_kw: float = Field(gt=0, le=1e9)
    generator_kw: float = Field(default=328.0, ge=1)
    idle_litres_per_hour: float = Field(default=11.0, ge=0)
    full_litres_per_hour: float = Field(default=83.0, ge=0)
    start_minutes: int = Field(default=2, ge=0, le=_PAST_MINUTES)
    least_running_minutes: int = Field(default=30, ge=0, le=times.DAY)

    @model_validator(mode="after")
    def _fuel_rises(self) -> "Microgrid":
        if self.full_litres_per_hour < self.idle_litres_per_hour:
            raise ValueError("full_litres_per_hour must not be less than idle_litres_per_hour")
        return self


@dataclass(frozen=True)
class Diesel:
    """What a run saves a ``Microgrid`` under one reserve, over the minutes that count.

    Args:
        litres_saved: Against diesel alone. Load that went uncovered is not taken for a saving.
        share_saved: The same, over what diesel alone burns; None if that is nothing.
        uncovered_minutes: Minutes in which the wind and the generators online fell short of the load.
    """

    litres_saved: float
    share_saved: float | None
    uncovered_minutes: int


def litres(grid: Microgrid, running: Array, diesel_kw: Array) -> float:
    """The fuel burnt, from each minute's running generators and the load that they share."""
    per_kwh = (grid.full_litres_per_hour - grid.idle_litres_per_hour) / grid.generator_kw
    return float(grid.idle_litres_per_hour * running.sum() + per_kwh * diesel_kw.sum()) / 60


def _generators(grid: Microgrid, kw: Array) -> Array:
    return np.asarray(np.maximum(np.ceil(kw / grid.generator_kw - _SLACK), 0), np.int64)


def _highest(values: Array, minutes: int) -> Array:
    """The highest value of each minute and the ``minutes`` before it."""
    return pl.Series(values).rolling_max(minutes + 1, min_samples=1).to_numpy()


def _highest_ahead(values: Array, minutes: int) -> Array:
    return _highest(values[::-1], minutes)[::-1]


def _reserves(grid: Microgrid, wind_kw: Array) -> dict[str, Array]:
    """For each kind of reserve, the fall in power that it covers. No fall exceeds the present power."""
    falls = _highest(wind_kw, grid.start_minutes) - wind_kw
    return {
        "all_wind": wind_kw,
        "past_hour": np.minimum(_highest(falls, _PAST_MINUTES - 1), wind_kw),
        "perfect": wind_kw + _highest_ahead(-wind_kw, grid.start_minutes),
    }


@kernel
def _dispatch(wanted: Array, start_minutes: int, least_minutes: int) -> tuple[Array, Array]:
    """The generators running in each minute, and those of them online. The first minute's are online already."""
    running, online = np.empty_like(wanted), np.empty_like(wanted)
    started = np.zeros(len(wanted) + 1, np.int64)  # In all, before each minute.
    count = wanted[0]
    for minute in range(len(wanted)):
        starts = max(wanted[minute] - count, 0)
        count += starts
        started[minute + 1] = started[minute] + starts
        starting = started[minute + 1] - started[max(minute + 1 - start_minutes, 0)]
        young = started[minute + 1] - started[max(minute + 1 - least_minutes, 0)]
        spare = count - starting - wanted[minute]
        may_stop = count - max(starting, young)
        count -= max(min(spare, may_stop), 0)
        running[minute] = count
        online[minute] = count - starting
    return running, online


def diesel_saved(grid: Microgrid, wind_kw: Array, lift_kw: Array, counted: Array) -> dict[str, Diesel]:
    """The diesel that the harvester saves, under each kind of reserve.

    The harvester's lift adds to the load, and is announced in time for a start.
    """
    load_kw = grid.load_kw + lift_kw
    diesel_kw = np.maximum(load_kw - wind_kw, 0)
    needed = _generators(grid, diesel_kw)
    steady_kw = np.full(np.count_nonzero(counted), grid.load_kw)
    alone = litres(grid, _generators(grid, steady_kw), steady_kw)
    expected_kw = _highest_ahead(load_kw, grid.start_minutes) - wind_kw
    results = {}
    for name, reserve_kw in _reserves(grid, wind_kw).items():
        wanted = _generators(grid, expected_kw + reserve_kw)
        running, online = _dispatch(wanted, grid.start_minutes, grid.least_running_minutes)
        saved = alone - litres(grid, running[counted], diesel_kw[counted])
        uncovered = int(np.count_nonzero((online < needed) & counted))
        results[name] = Diesel(saved, saved / alone if alone else None, uncovered)
    return results
