"""Users' Python controllers, which are shown one minute at a time."""

import math
from datetime import timedelta
from typing import Protocol

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.model.harvester import move
from benchgen.scoring.controllers.forecast_run import runs_in_order
from benchgen.scoring.controllers.loading import name_of, user_error
from benchgen.scoring.controllers.minute import ABSENT, Minute, shown_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario


class Controller(Protocol):
    """Any object with ``decide``, which ``score`` calls once for each minute, in order. It need not inherit from this.

    It may also have any of these:

    - ``window_minutes``, the window of ``Minute.average_knots`` and of the windy rule: 1 to 10,080 minutes, or twelve
      such values from January on. The default is 1, and it may not change during a run.
    - ``fit(training)``, which is given the station's ``Training`` first of all, and may set the window.
    - ``reset()``, which is called before each run.
    - ``on_forecast(run)``, which is given each ``ForecastRun`` in the minute when it is available, before ``decide``.
    """

    def decide(self, now: Minute) -> bool:
        """Give this minute's command.

        Args:
            now: The present minute, and the harvester's state before the command.

        Returns:
            True to deploy, False to retract. For anything else, or an exception, ``score`` raises ``InputError``.
        """
        ...


def _declared_window(controller: Controller) -> object:
    window = getattr(controller, "window_minutes", None)
    return tuple(window) if isinstance(window, list | np.ndarray) else window


def listens(controller: Controller) -> bool:
    """Whether it wants issued forecasts."""
    return hasattr(controller, "on_forecast")


def controller_commands(scenario: Scenario, ola: Agreement, controller: Controller, windows: Array) -> Array:
    """Each minute's command, with a window for each month."""
    name = name_of(controller)
    declared = _declared_window(controller)
    shown = shown_of(scenario, ola, windows)
    series = (
        shown.wind_knots,
        shown.average_knots,
        shown.forecast_knots,
        shown.cut_out,
        shown.price,
        shown.until_quiet,
    )
    windy_knots, allowance = scenario.windy_knots_shown(ola), shown.allowance
    coming = runs_in_order(scenario) if listens(controller) and scenario.forecasts.issued is not None else iter(())
    next_run = next(coming, None)
    commands = []
    height = 0
    deploy = False
    time = times.time_of(scenario.calendar.first)
    tick = timedelta(minutes=1)
    ramp = scenario.wind.site.ramp
    for start, stop, end in zip(shown.edges[:-1], shown.edges[1:], shown.whole_edges[1:], strict=True):
        visible = 0
        left = int(end - start)
        columns = [values[start:stop].tolist() for values in series]
        for wind, average, forecast, out, price, quiet in zip(*columns, strict=True):
            if forecast == ABSENT:
                forecast = None
            if math.isnan(price):
                price = None
            state = (left, allowance - visible, visible, height, deploy)
            now = Minute(time, wind, average, forecast, windy_knots, out, price, quiet, *state)
            try:
                while next_run and next_run.available <= time:
                    controller.on_forecast(next_run)  # type: ignore[attr-defined]
                    next_run = next(coming, None)
                answer = controller.decide(now)
            except (Exception, SystemExit) as error:
                raise user_error(name, error, f"at {time:%Y-%m-%d %H:%M}") from error
            if not isinstance(answer, bool | np.bool_):
                raise InputError(f"{name}.decide returned {answer!r} at {time:%Y-%m-%d %H:%M}. Return True or False.")
            if _declared_window(controller) != declared:
                raise InputError(
                    f"{name} changed its window_minutes at {time:%Y-%m-%d %H:%M}. Declare it before the run: one "
                    "number, or twelve from January on."
                )
            deploy = bool(answer)
            commands.append(deploy)
            height = move(height, deploy, ramp)
            if height > 0:
                visible += 1
            left -= 1
            time += tick
    return np.array(commands, bool)
