"""From anything that can be scored to its commands on one scenario."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.scoring.baselines.of_2019 import Baseline, baseline_commands
from benchgen.scoring.baselines.planner import Planner, planner_commands
from benchgen.scoring.controllers.loading import (
    Params,
    name_of,
    names_python_file,
    own_copy,
    ready_controller,
    refuse_params,
)
from benchgen.scoring.controllers.protocol import Controller, controller_commands, listens
from benchgen.scoring.controllers.schedules import schedule_commands
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Orders
from benchgen.scoring.rules.windows import Windows, monthly_windows

Scorable: TypeAlias = Controller | Callable[..., Any] | Baseline | Planner | pl.DataFrame | str | Path


def orders_of(
    given: Scorable,
    scenario: Scenario,
    ola: Agreement,
    window_minutes: Windows | None = None,
    params: Params | None = None,
    training: Callable[[], object] | None = None,
) -> Orders:
    """``window_minutes`` serves whatever declares no window, and must agree with one that is declared.

    ``params`` are for a Python controller's constructor, and ``training`` gives what its ``fit`` is offered.
    """
    is_schedule = isinstance(given, pl.DataFrame | str | Path) and not names_python_file(given)
    if is_schedule or isinstance(given, Baseline | Planner):
        refuse_params(params, "This is no Python controller")

    def settled(declared: Array | None, name: str) -> Array:
        asked = monthly_windows(1 if window_minutes is None else window_minutes, scenario.months)
        if declared is None:
            return asked
        if window_minutes is not None and not np.array_equal(declared, asked):
            raise InputError(f"window_minutes is {window_minutes}, but {name} declares another. Give only one.")
        return declared

    if isinstance(given, Baseline):
        commands, windows = baseline_commands(scenario, ola, given)
        return Orders(commands, settled(windows, "the baseline"), had_forecasts=given.forecast)
    if isinstance(given, Planner):
        windows = settled(monthly_windows(given.window_minutes, scenario.months), "the planner")
        return Orders(planner_commands(scenario, ola, given), windows, had_forecasts=given.forecast)
    if is_schedule:
        assert isinstance(given, pl.DataFrame | str | Path)
        commands, in_schedule = schedule_commands(scenario, given)
        return Orders(commands, settled(in_schedule, "the schedule"), from_schedule=True, had_forecasts=True)
    controller = ready_controller(given, params, training)
    own = getattr(controller, "window_minutes", None)
    windows = settled(None if own is None else monthly_windows(own, scenario.months), name_of(controller))
    commands = controller_commands(scenario, ola, controller, windows)
    warnings = []
    if listens(controller) and scenario.forecast_table is None:
        warnings.append(f"{name_of(controller)}.on_forecast was never called: the suite has no issued forecasts.")
    return Orders(commands, windows, had_forecasts=True, warnings=tuple(warnings))


def fresh(controller: Scorable, station: str, ola: int) -> Scorable:
    """The controller for one run, which shares no state with that of another."""
    if isinstance(controller, str | Path):
        return str(controller).replace("{station}", station).replace("{ola}", str(ola))
    if isinstance(controller, pl.DataFrame | Baseline | Planner):
        return controller
    copied: Scorable = own_copy(controller)
    return copied
