"""Synthetic wind: Weibull-like and autocorrelated, with daily and seasonal cycles, storms and stuck sensors.

A month depends only on the seed, the station and the month, so files written by separate runs join up.
"""

from dataclasses import dataclass

import numpy as np

from asos_etl import times
from asos_etl.plumbing.autoregression import correlate
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.names import MonthId
from asos_etl.read.dsi6405.lines import key_of
from asos_etl.stations import info_of

_SYNOPTIC_HOURS, _TURBULENCE_MINUTES = 20.0, 8.0
_STORMS_A_MONTH, _ICINGS_A_MONTH, _CALMS_A_MONTH = 0.06, 0.05, 0.02
_USUAL_UTC_OFFSET = 300  # For a station whose zone is not known.


@dataclass
class SyntheticWind:
    """One value for each minute of a month, in whole knots and degrees."""

    speed: Array
    direction: Array
    gust: Array


def utc_offset(station: str) -> int:
    return info_of(station, {}).utc_offset or _USUAL_UTC_OFFSET


def generator(seed: int, month: MonthId, purpose: int) -> np.random.Generator:
    return np.random.default_rng([seed, key_of(month), purpose])


def station_generator(seed: int, station: str, purpose: int) -> np.random.Generator:
    return np.random.default_rng([seed, int.from_bytes(station.encode()), purpose])


def _minutes_in(month: int) -> int:
    return times.month_start(month + 1) - times.month_start(month)


def _synoptic(seed: int, month: MonthId, component: int) -> Array:
    """One component of the slow wind, at each hour of the month and at its end. It is spun up over the month before."""
    shocks = []
    for number in range(month.month - 1, month.month + 2):
        random = generator(seed, MonthId(month.station, number), component)
        shocks.append(random.standard_normal(_minutes_in(number) // 60))
    three_months = correlate(np.concatenate(shocks), _SYNOPTIC_HOURS)
    start = len(shocks[0])
    end = start + len(shocks[1])
    return three_months[start : end + 1]


def wind(seed: int, month: MonthId) -> SyntheticWind:
    climate = station_generator(seed, month.station, 0)
    scale = climate.uniform(7.5, 11)
    shape = climate.uniform(1.9, 2.4)
    prevailing = climate.uniform(0, 360)
    east = _synoptic(seed, month, 0) + 0.5
    north = _synoptic(seed, month, 1)
    hours = np.arange(len(east))
    day_of_year = (times.month_start(month.month) / times.DAY + hours / 24) % 365.25
    daily = 0.2 * np.cos((hours - 15) * np.pi / 12)
    seasonal = 0.13 * np.cos((day_of_year - 60) * 2 * np.pi / 365.25)
    cycles = 1 + daily + seasonal
    hourly_mean = scale * cycles * ((east**2 + north**2) / 2.25) ** (1 / shape)
    hourly_heading = np.degrees(np.unwrap(np.arctan2(north, east))) + prevailing
    minutes = np.arange(_minutes_in(month.month))
    mean = np.interp(minutes / 60, hours, hourly_mean)
    heading = np.interp(minutes / 60, hours, hourly_heading)

    random = generator(seed, month, 2)
    if random.random() < _STORMS_A_MONTH:
        peak = random.integers(times.DAY, len(minutes) - times.DAY)
        peak_knots = random.uniform(50, 56)
        bell = np.exp(-(((minutes - peak) / 150) ** 2))
        mean += (peak_knots - mean) * bell
    along = correlate(random.standard_normal(len(minutes)), _TURBULENCE_MINUTES)
    across = correlate(random.standard_normal(len(minutes)), _TURBULENCE_MINUTES)
    roughness = np.minimum(0.5 + 1.02 * mean / scale, 3.5)
    knots = np.maximum(mean + roughness * along, 0)
    gust = knots * 1.08 + roughness * random.standard_exponential(len(minutes)) * 0.6 + 0.3
    direction = (heading + 12 * across).astype(np.int64) % 360
    result = SyntheticWind(knots.astype(np.int64), direction, gust.astype(np.int64))

    for chance, length, frozen in ((_ICINGS_A_MONTH, 180, True), (_CALMS_A_MONTH, 1800, False)):
        start = int(random.integers(len(minutes) - length))
        # Only in light wind, so that the return to life is no spike.
        if random.random() < chance and max(result.speed[start], result.speed[start + length]) < 9:
            stuck = slice(start, start + length)
            reading = max(result.speed[start], 1) if frozen else 0
            result.speed[stuck] = reading
            result.gust[stuck] = reading
            result.direction[stuck] = result.direction[start]
    return result
