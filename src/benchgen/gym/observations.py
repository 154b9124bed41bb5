"""A ``Minute`` as a flat row of finite numbers."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from asos_etl import times
from asos_etl.plumbing.compiled import Array, inlined
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.model.harvester import ALLOWANCE_MINUTES
from benchgen.model.quiet_hours import FAR
from benchgen.scoring.controllers.minute import ABSENT, Minute
from benchgen.scoring.controllers.month import Month

LONGEST_MONTH = 31 * times.DAY
_MOST_PRICE = 1e6
_LONGEST_RAMP = 240
_SCALED_LIMIT = 5
_OPEN_MINUTES = "open_minutes_left"


class _Field(NamedTuple):
    """The bounds and the scale of one value of an observation. Scaled, the value is ``(value - centre) / unit``."""

    low: float
    high: float
    centre: float
    unit: float


_FLAG = _Field(0, 1, 0.5, 0.5)
_SPEED = _Field(0, MAX_KNOTS, 10, 5)
_SPEED_OR_ABSENT = _SPEED._replace(low=ABSENT)
_FIELDS = {
    "month": _Field(1, 12, 6.5, 5.5),
    "day": _Field(1, 31, 16, 15),
    "weekday": _Field(0, 6, 3, 3),
    "minute_of_day": _Field(0, times.DAY - 1, 720, 720),
    "wind_knots": _SPEED,
    "average_knots": _SPEED,
    "forecast_knots": _SPEED_OR_ABSENT,
    "windy_knots": _SPEED_OR_ABSENT,
    "cut_out": _FLAG,
    "price": _Field(-_MOST_PRICE, _MOST_PRICE, 0, 0.05),
    "has_price": _FLAG,
    "minutes_until_quiet": _Field(0, FAR, 360, 360),
    "minutes_left_in_month": _Field(0, LONGEST_MONTH, LONGEST_MONTH / 2, LONGEST_MONTH / 2),
    "allowance_left": _Field(-LONGEST_MONTH, LONGEST_MONTH, ALLOWANCE_MINUTES / 2, ALLOWANCE_MINUTES / 2),
    "visible_minutes": _Field(0, LONGEST_MONTH, ALLOWANCE_MINUTES / 2, ALLOWANCE_MINUTES / 2),
    "height": _Field(0, _LONGEST_RAMP, 10, 10),
    "deploying": _FLAG,
}
FIELDS = tuple(_FIELDS)


def fields_with(forecast_leads: Sequence[int], open_minutes_left: bool) -> tuple[str, ...]:
    added = [f"forecast_{lead}" for lead in forecast_leads]
    return (*FIELDS, *added, *([_OPEN_MINUTES] if open_minutes_left else []))


@cache
def _columns(fields: tuple[str, ...]) -> Array:
    """The bounds and scales of these fields as an array: a row for each part of ``_Field``, a column for each field."""
    known = _FIELDS | {_OPEN_MINUTES: _FIELDS["minutes_left_in_month"]}
    return np.array([known.get(name, _SPEED_OR_ABSENT) for name in fields], np.float32).T.copy()


def observation_space(fields: tuple[str, ...], *, is_scaled: bool) -> Box:
    """The Gymnasium space of observations with these fields. It is the same for every station and agreement."""
    if is_scaled:
        return Box(-_SCALED_LIMIT, _SCALED_LIMIT, (len(fields),), np.float32)
    low, high, _, _ = _columns(fields)
    return Box(low, high, dtype=np.float32)


def scaled(observations: Array, fields: tuple[str, ...]) -> Array:
    """The observations, scaled to lie mostly between -1 and 1, which suits neural networks.

    The scales are fixed, so a policy can go to another station.
    """
    _, _, centres, units = _columns(fields)
    return np.asarray(np.clip((observations - centres) / units, -_SCALED_LIMIT, _SCALED_LIMIT))


def open_minutes_left(month: Month) -> Array:
    """For each minute of a month, the minutes left in which the harvester may be seen, that one included."""
    return np.cumsum(month.is_open[::-1])[::-1]


@inlined
def observe(now: Minute, values: Any) -> None:
    """Write a ``Minute`` into a dict or a record, as an observation's named values.

    The environment and ``as_controller`` both use this, so a policy sees the same from each.
    """
    time = now.time_local
    values["month"] = time.month
    values["day"] = time.day
    values["weekday"] = time.weekday()
    values["minute_of_day"] = time.hour * 60 + time.minute
    values["wind_knots"] = now.wind_knots
    values["average_knots"] = now.average_knots
    values["forecast_knots"] = ABSENT if now.forecast_knots is None else min(now.forecast_knots, MAX_KNOTS)
    values["windy_knots"] = ABSENT if now.windy_knots is None else now.windy_knots
    values["cut_out"] = now.cut_out
    values["price"] = 0.0 if now.price is None else now.price
    values["has_price"] = now.price is not None
    values["minutes_until_quiet"] = now.minutes_until_quiet
    values["minutes_left_in_month"] = now.minutes_left_in_month
    values["allowance_left"] = min(now.allowance_left, LONGEST_MONTH)
    values["visible_minutes"] = now.visible_minutes
    values["height"] = now.height
    values["deploying"] = now.deploying


def observation_of(now: Minute, more: Sequence[float] = ()) -> Array:
    """A ``Minute`` as an observation: the values of ``FIELDS`` in order, and then those that options add."""
    values = dict.fromkeys(FIELDS, 0.0)
    observe(now, values)
    return np.array([*values.values(), *more], np.float32)
