"""What a controller is shown: a ``Minute``, and the arrays that each one is made from."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from asos_etl.plumbing.compiled import Array, step
from asos_etl.times import DAY
from benchgen.model.averages import averages
from benchgen.model.quiet_hours import FAR
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import Usage
from benchgen.scoring.rules.scenario import Scenario

ABSENT = -1
_FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday.


class Minute(NamedTuple):
    """All that a controller knows when it decides. The harvester's state is that before this minute's command.

    Args:
        time_local: This minute, in local standard time.
        wind_knots: This minute's speed.
        average_knots: The mean speed over the controller's window, this minute included.
        forecast_knots: The forecast speed at the terms' horizon, a day ahead by default; None if there is none.
        windy_knots: k, the station's windy threshold. None only under OLAs 5-6, if the suite has no membership.
        cut_out: Whether the wind has put the harvester in cut-out, where it harvests nothing.
        price: This hour's price per kWh, in its market's currency, or None if there is none.
        minutes_until_quiet: 0 in quiet hours, and 30,000 if none are in sight, as under OLAs 5-6.
        minutes_left_in_month: Of the local calendar month, this minute included.
        allowance_left: Visible minutes left this month: negative once overdrawn, and infinite under OLAs 1-2.
        visible_minutes: Minutes so far this month with the height above 0.
        height: Steps from 0 (stowed) to the harvester's ``ramp_minutes`` (harvesting), which is 20 by default.
        deploying: Whether the last command was deploy.
    """

    time_local: datetime
    wind_knots: int
    average_knots: float
    forecast_knots: int | None
    windy_knots: int | None
    cut_out: bool
    price: float | None
    minutes_until_quiet: int
    minutes_left_in_month: int
    allowance_left: float
    visible_minutes: int
    height: int
    deploying: bool


class Shown(NamedTuple):
    """The arrays and figures of a scenario from which each ``Minute`` is made.

    A missing whole number is ``ABSENT``, and a missing price is NaN. ``precomputed`` has the second argument of
    ``decide`` for each minute, if it takes one.
    """

    first: int
    months: Array
    edges: Array
    whole_edges: Array
    windy_knots: int
    allowance: float
    wind_knots: Array
    average_knots: Array
    forecast_knots: Array
    cut_out: Array
    price: Array
    until_quiet: Array
    precomputed: Array | None


def shown_of(scenario: Scenario, ola: Agreement, windows: Array, precomputed: Array | None = None) -> Shown:
    wind, calendar, windy_knots = scenario.wind, scenario.calendar, scenario.windy_knots_shown(ola)
    return Shown(
        first=calendar.first,
        months=calendar.months,
        edges=calendar.edges,
        whole_edges=calendar.whole_edges,
        windy_knots=ABSENT if windy_knots is None else windy_knots,
        allowance=scenario.allowance if ola.has_allowance else math.inf,
        wind_knots=wind.site.wind,
        average_knots=averages(wind.sums, calendar.edges, windows),
        forecast_knots=scenario.forecasts.knots,
        cut_out=wind.site.cut_out,
        price=scenario.market.price,
        until_quiet=np.full(len(scenario), FAR, np.int16) if ola.limits_changes else calendar.until_quiet,
        precomputed=precomputed,
    )


class Clock(NamedTuple):
    """Stands for ``time_local`` in compiled code, which has no ``datetime``. It has ``weekday()`` too."""

    year: int
    month: int
    day: int
    hour: int
    minute: int
    days_since_1970: int


@overload_method(types.NamedUniTuple, "weekday", strict=False)  # type: ignore[call-arg]
def _weekday(clock: Any) -> Callable[[Any], int] | None:
    return (lambda clock: (clock.days_since_1970 + _FIRST_WEEKDAY) % 7) if clock.instance_class is Clock else None


@step
def _clock(months_since_1970: int, minute_of_month: int, minutes_since_1970: int) -> Clock:
    years, month = divmod(months_since_1970, 12)
    day, minute_of_day = divmod(minute_of_month, DAY)
    hour, minute = divmod(minute_of_day, 60)
    return Clock(1970 + years, month + 1, day + 1, hour, minute, minutes_since_1970 // DAY)


@step
def minute_at(shown: Shown, month: int, row: int, minutes_left: int, usage: Usage) -> Minute:
    """In compiled code, the ``Minute`` of this row. ``month`` is its month's place in the partition."""
    clock: Any = _clock(shown.months[month], row - shown.whole_edges[month], shown.first + row)
    forecast, price = np.int64(shown.forecast_knots[row]), shown.price[row]
    return Minute(
        time_local=clock,
        wind_knots=int(np.int64(shown.wind_knots[row])),
        average_knots=shown.average_knots[row],
        forecast_knots=None if forecast == ABSENT else int(forecast),
        windy_knots=None if shown.windy_knots == ABSENT else shown.windy_knots,
        cut_out=shown.cut_out[row],
        price=None if math.isnan(price) else price,
        minutes_until_quiet=int(np.int64(shown.until_quiet[row])),
        minutes_left_in_month=minutes_left,
        allowance_left=shown.allowance - usage.visible,
        visible_minutes=usage.visible,
        height=usage.height,
        deploying=usage.deploying,
    )
