"""Asking a controller in plain Python, a minute at a time. Users wait for this loop, so it does as little as it can."""

from datetime import datetime, timedelta
from itertools import accumulate, repeat
from typing import Any

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.model.harvester import move
from benchgen.scoring.controllers.loading import name_of, user_error
from benchgen.scoring.controllers.minute import ABSENT, Minute, Shown
from benchgen.scoring.rules.permits import Usage


class PlainLoop:
    """Calls a controller's ``decide`` for a stretch of rows at a time, and records its commands in ``deploy``.

    Of the ``Usage``, it keeps up to date only the fields that a ``Minute`` shows.
    """

    def __init__(self, controller: Any, shown: Shown, ramp: int) -> None:
        self.controller, self.shown, self.ramp = controller, shown, ramp
        self.deploy = np.zeros(len(shown.wind_knots), bool)
        self._window = _window_of(controller)
        self._raised = [move(height, True, ramp) for height in range(ramp + 1)]
        self._lowered = [move(height, False, ramp) for height in range(ramp + 1)]

    def decide_rows(self, month: int, start: int, stop: int, usage: Usage) -> Usage:
        """Ask the controller for the commands of these rows, all in one month, and return the usage after them.

        Each ``Minute`` is built here, since ``minute_at`` is slower in Python. A test checks that the two are equal.
        """
        controller, shown, window = self.controller, self.shown, self._window
        raised, lowered = self._raised, self._lowered
        k, allowance = None if shown.windy_knots == ABSENT else shown.windy_knots, shown.allowance
        height, deploying, visible = usage.height, usage.deploying, usage.visible
        asked = controller if shown.precomputed is None else _WithRows(controller, shown.precomputed[start:stop])
        commands, new = bytearray(), tuple.__new__
        for time, wind, average, forecast, cut_out, price, quiet, left in self._columns(month, start, stop):
            spare = allowance - visible
            fields = time, wind, average, forecast, k, cut_out, price, quiet, left, spare, visible, height, deploying
            try:
                deploying = asked.decide(new(Minute, fields))
            except (Exception, SystemExit) as error:
                raise user_error(name_of(controller), error, f"at {time:%Y-%m-%d %H:%M}") from error
            if deploying is not True and deploying is not False:
                deploying = self._as_command(deploying, time)
            if getattr(controller, "window_minutes", None) is not window:
                self.check_window(time)
            commands.append(deploying)
            height = raised[height] if deploying else lowered[height]
            if height:
                visible += 1
        self.deploy[start:stop] = np.frombuffer(commands, bool)
        return usage._replace(height=height, deploying=deploying, visible=visible)

    def _columns(self, month: int, start: int, stop: int) -> "zip[tuple[Any, ...]]":
        shown, rows = self.shown, slice(start, stop)
        month_end = int(shown.whole_edges[month + 1])
        return zip(
            accumulate(repeat(timedelta(minutes=1), stop - start - 1), initial=times.time_of(shown.first + start)),
            shown.wind_knots[rows].tolist(),
            shown.average_knots[rows].tolist(),
            _with_none(shown.forecast_knots[rows], shown.forecast_knots[rows] == ABSENT),
            shown.cut_out[rows].tolist(),
            _with_none(shown.price[rows], np.isnan(shown.price[rows])),
            shown.until_quiet[rows].tolist(),
            range(month_end - start, month_end - stop, -1),
            strict=True,
        )

    def _as_command(self, answer: object, time: datetime) -> bool:
        if not isinstance(answer, np.bool_):
            name = name_of(self.controller)
            raise InputError(f"{name}.decide returned {answer!r} at {time:%Y-%m-%d %H:%M}. Return True or False.")
        return bool(answer)

    def check_window(self, time: datetime) -> None:
        if _window_of(self.controller) != self._window:
            raise InputError(
                f"{name_of(self.controller)} changed its window_minutes at {time:%Y-%m-%d %H:%M}. Declare it before "
                "the run: one number, or twelve from January on."
            )


class _WithRows:
    """Gives a controller's ``decide`` the next of these values or rows, each time that it is asked."""

    def __init__(self, controller: Any, rows: Array) -> None:
        self._controller = controller
        self._rows = iter(rows.tolist() if rows.ndim == 1 else rows)

    def decide(self, now: Minute) -> Any:
        return self._controller.decide(now, next(self._rows))


def _window_of(controller: object) -> object:
    """The controller's ``window_minutes``. A list or an array is copied, since it could be changed in place."""
    window = getattr(controller, "window_minutes", None)
    if isinstance(window, np.ndarray):
        return window.tolist()
    return window.copy() if isinstance(window, list) else window


def _with_none(values: Array, is_absent: Array) -> list[Any]:
    boxed = values.astype(object)
    boxed[is_absent] = None
    listed: list[Any] = boxed.tolist()
    return listed
