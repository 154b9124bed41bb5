"""From a baseline, a schedule or a Python controller to its command for each minute."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.scoring.baselines.base import Trained
from benchgen.scoring.baselines.of_2019 import Baseline
from benchgen.scoring.baselines.planner import Planner
from benchgen.scoring.controllers.loading import name_of
from benchgen.scoring.controllers.protocol import Controller, controller_commands
from benchgen.scoring.controllers.schedules import schedule_commands
from benchgen.scoring.controllers.source import names_python_file
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands
from benchgen.scoring.rules.windows import Windows, monthly_windows

Scorable: TypeAlias = Controller | Callable[..., Any] | Baseline | Planner | pl.DataFrame | str | Path
"""Whatever can be scored.

- A ``Controller``, its class, a function that makes one, or a function of ``now``.
- Any of those in a file, as ``"FILE.py"`` or ``"FILE.py:Name"``.
- A baseline's name, like ``"aging + forecast"``, which is trained first; or what ``train`` returns.
- A schedule: a frame, or the path of a Parquet or CSV file, with ``time_local`` (or ``time_utc``) and ``command`` for
  every minute of the partition, in order.
"""


def is_schedule(given: object) -> bool:
    return isinstance(given, pl.DataFrame | str | Path) and not names_python_file(given)


def commands_of(controller: Any, scenario: Scenario, ola: Agreement, window_minutes: Windows | None) -> Commands:
    """The command that a baseline, a schedule or a Python controller gives in each minute of the scenario.

    ``window_minutes`` is used if the controller declares no window. If it declares one, the two must be equal.
    """
    months = scenario.calendar.months

    def agreed(declared: Array | None, name: str) -> Array:
        asked = monthly_windows(1 if window_minutes is None else window_minutes, months)
        if declared is None:
            return asked
        if window_minutes is not None and not np.array_equal(declared, asked):
            raise InputError(f"window_minutes is {window_minutes}, but {name} declares another. Give only one.")
        return declared

    if isinstance(controller, Trained):
        windows = agreed(monthly_windows(controller.window_minutes, months), "the baseline")
        return Commands(controller.commands(scenario, ola), windows, had_forecasts=controller.forecast)
    if is_schedule(controller):
        deploy, in_schedule = schedule_commands(scenario, controller)
        return Commands(deploy, agreed(in_schedule, "the schedule"), from_schedule=True, had_forecasts=True)
    own = getattr(controller, "window_minutes", None)
    windows = agreed(None if own is None else monthly_windows(own, months), name_of(controller))
    return controller_commands(scenario, ola, controller, windows)
