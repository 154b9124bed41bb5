"""A ``Minute`` as a flat row of finite numbers."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.model.quiet_hours import FAR
from benchgen.scoring.controllers.protocol import Minute

ABSENT = -1
LONGEST_MONTH = 31 * times.DAY
_MOST_PRICE = 1e6
_LONGEST_RAMP = 240
_BOUNDS = {
    "month": (1, 12),
    "day": (1, 31),
    "weekday": (0, 6),
    "minute_of_day": (0, times.DAY - 1),
    "wind_knots": (0, MAX_KNOTS),
    "average_knots": (0, MAX_KNOTS),
    "forecast_knots": (ABSENT, MAX_KNOTS),
    "windy_knots": (ABSENT, MAX_KNOTS),
    "cut_out": (0, 1),
    "price": (-_MOST_PRICE, _MOST_PRICE),
    "has_price": (0, 1),
    "minutes_until_quiet": (0, FAR),
    "minutes_left_in_month": (0, LONGEST_MONTH),
    "allowance_left": (-LONGEST_MONTH, LONGEST_MONTH),
    "visible_minutes": (0, LONGEST_MONTH),
    "height": (0, _LONGEST_RAMP),
    "deploying": (0, 1),
}
FIELDS = tuple(_BOUNDS)


def fields_with(forecast_leads: Sequence[int]) -> tuple[str, ...]:
    return (*FIELDS, *(f"forecast_{lead}" for lead in forecast_leads))


def observation_space(forecast_leads: Sequence[int] = ()) -> Box:
    """The same for every station and agreement."""
    low, high = np.array([*_BOUNDS.values(), *[_BOUNDS["forecast_knots"]] * len(forecast_leads)], np.float32).T
    return Box(low, high, dtype=np.float32)


def observation_of(now: Minute, expected_knots: Sequence[float] = ()) -> Array:
    """In the order of ``FIELDS`` and then of the leads, as the environment would show this minute."""
    time = now.time_local
    values = (
        time.month,
        time.day,
        time.weekday(),
        time.hour * 60 + time.minute,
        now.wind_knots,
        now.average_knots,
        ABSENT if now.forecast_knots is None else min(now.forecast_knots, MAX_KNOTS),
        ABSENT if now.windy_knots is None else now.windy_knots,
        now.cut_out,
        0 if now.price is None else now.price,
        now.price is not None,
        now.minutes_until_quiet,
        now.minutes_left_in_month,
        min(now.allowance_left, LONGEST_MONTH),
        now.visible_minutes,
        now.height,
        now.deploying,
        *expected_knots,
    )
    return np.array(values, np.float32)
