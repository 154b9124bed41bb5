"""Users' Python controllers, which are shown one minute at a time."""

from functools import partial
from itertools import pairwise
from typing import Any, Protocol

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.plumbing.progress import report
from benchgen.scoring.controllers.compiling.decorator import is_compiled
from benchgen.scoring.controllers.forecast_run import ForecastRun, forecast_runs_in_order
from benchgen.scoring.controllers.loading import called, name_of
from benchgen.scoring.controllers.minute import Minute, Shown, shown_of
from benchgen.scoring.controllers.month import has_month_hook, month_at
from benchgen.scoring.controllers.plain import PlainLoop
from benchgen.scoring.controllers.precomputing import precompute_warnings, precomputed_rows
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import STOWED, in_a_new_month
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands


class Controller(Protocol):
    """Any object with ``decide``, which ``score`` calls once for each minute, in order. It need not inherit from this.

    It may also have any of these:

    - ``window_minutes``, the window of ``Minute.average_knots`` and of the windy rule: 1 to 10,080 minutes, or twelve
      such values from January on. The default is 1, and it may not change during a run.
    - ``fit(training)``, which is given the station's ``Training`` first of all, and may set the window.
    - ``reset()``, which is called before each run.
    - ``precompute(minutes)``, if ``decide`` requires a second argument. It is given a polars frame of what a harvester
      could know in each minute of the partition, and returns a value or a row for each. ``decide(now, row)`` then gets
      that minute's. One that looks ahead is refused.
    - ``on_month(month)``, which is given each ``Month`` before its first ``decide``.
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


def controller_commands(scenario: Scenario, ola: Agreement, controller: Any, windows: Array) -> Commands:
    """Get a Python controller's commands, by calling its hooks when they are due and ``decide`` for every minute."""
    name, shown = name_of(controller), shown_of(scenario, ola, windows, precomputed_rows(controller, scenario))
    run = _run_compiled if is_compiled(controller) else _run_plain
    deploy, warnings = run(scenario, ola, controller, shown)
    warnings += precompute_warnings(controller)
    if hasattr(controller, "on_forecast") and scenario.forecasts.issued is None:
        warnings.append(f"{name}.on_forecast was never called: the suite has no issued forecasts.")
    if hasattr(controller, "on_month") and not has_month_hook(controller):
        warnings.append(
            f"{name}.on_month is taken to be for its own use. To be given each month, name its one parameter month, "
            "and do not call it yourself."
        )
    return Commands(deploy, windows, had_forecasts=True, warnings=tuple(warnings))


def _run_plain(scenario: Scenario, ola: Agreement, controller: Any, shown: Shown) -> tuple[Array, list[str]]:
    """The commands and the warnings of a run in plain Python."""
    return _commands_from(PlainLoop(controller, shown, scenario.wind.site.ramp), scenario, ola), []


def _run_compiled(scenario: Scenario, ola: Agreement, controller: Any, shown: Shown) -> tuple[Array, list[str]]:
    """The commands and the warnings of a compiled run.

    If plain Python is found to differ, it may have done so earlier too. So the run starts again, in plain Python.
    The compiler depends on numba's internals, so it is imported only here.
    """
    from benchgen.scoring.controllers.compiling.guard import DiffersError
    from benchgen.scoring.controllers.compiling.loop import CompiledLoop

    loop = CompiledLoop(controller, shown, scenario.wind.site.ramp)
    try:
        return _commands_from(loop, scenario, ola), loop.warnings()
    except DiffersError as difference:
        fact = f"{name_of(controller)}.decide is not the same compiled as in plain Python: {difference}."
    if not loop.beginning.can_be_restored:
        raise InputError(f"{fact} Its attributes cannot be copied, so the run cannot start again. Drop @compiled.")
    loop.beginning.restore()
    deploy, _ = _run_plain(scenario, ola, controller, shown)
    return deploy, [f"{fact} The whole run was repeated in plain Python, which gave this score. Drop @compiled."]


def _commands_from(loop: PlainLoop, scenario: Scenario, ola: Agreement) -> Array:
    """Take a loop through every row, pausing it to call its controller's hooks."""
    calendar, controller, name = scenario.calendar, loop.controller, name_of(loop.controller)
    wants_months, forecasts_due = has_month_hook(controller), _forecast_runs_by_row(scenario, controller)
    usage, month_names = STOWED, calendar.month_names
    for month, (first_row, end) in enumerate(pairwise(calendar.edges.tolist())):
        report(f"{scenario.station}, OLA {ola.number}, {scenario.conditions.partition} {month_names[month]}")
        usage = in_a_new_month(usage)
        for start, stop in pairwise([first_row, *(row for row in forecasts_due if first_row < row < end), end]):
            when = f"at {times.time_of(calendar.first + start):%Y-%m-%d %H:%M}"
            if wants_months and start == first_row:
                called(partial(controller.on_month, month_at(calendar, ola, month)), name, when)
            for forecast_run in forecasts_due.get(start, ()):
                called(partial(controller.on_forecast, forecast_run), name, when)
            usage = loop.decide_rows(month, start, stop, usage)
    return loop.deploy


def _forecast_runs_by_row(scenario: Scenario, controller: Controller) -> dict[int, list[ForecastRun]]:
    """The forecast runs to give the controller, in order, by the row at which each is due."""
    due: dict[int, list[ForecastRun]] = {}
    if hasattr(controller, "on_forecast") and scenario.forecasts.issued is not None:
        rows = (scenario.forecasts.runs.available - scenario.calendar.first).tolist()
        for row, forecast_run in zip(rows, forecast_runs_in_order(scenario), strict=True):
            due.setdefault(max(row, 0), []).append(forecast_run)
    return due
