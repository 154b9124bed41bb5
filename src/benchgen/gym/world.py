"""A scenario and its agreement, in the form that the stepping kernel reads."""

import multiprocessing
from typing import NamedTuple

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.observations import open_minutes_left
from benchgen.gym.options import Options
from benchgen.model.harvester import Site
from benchgen.plumbing.worker import Worker
from benchgen.scoring.controllers.minute import ABSENT, Shown, shown_of
from benchgen.scoring.controllers.month import month_at
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import Limits, limits_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import monthly_windows
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite


class World(NamedTuple):
    """The arrays and limits that no action changes."""

    site: Site
    limits: Limits
    shown: Shown
    added: Array  # What options add to the observation, with a column for each minute.
    pays_revenue: bool
    forecast_is_noise: bool


def loaded_world(options: Options) -> World:
    """Read the world that these options describe from their suite.

    In a forked process, as with ``vectorization_mode="async"``, polars would wait for ever. There a worker reads it.
    """
    is_forked = multiprocessing.parent_process() and multiprocessing.get_start_method() == "fork"
    return Worker().call(_world_of, options) if is_forked else _world_of(options)


def _world_of(options: Options) -> World:
    suite = options.suite if isinstance(options.suite, Suite) else open_suite(options.suite)
    ola = Agreement(options.ola)
    scenario = load_scenario(suite, options.station, options.partition, options.terms or Terms())
    if options.reward == "revenue" and not scenario.market.priced_share:
        raise InputError(f"The reward 'revenue' needs prices, and the suite has none for {scenario.station}'s minutes.")
    windows = monthly_windows(options.window_minutes, scenario.calendar.months)
    rows = np.arange(len(scenario))
    added = [np.fmax(scenario.forecasts.expected_knots(rows, lead), ABSENT) for lead in options.forecast_leads]
    if options.open_minutes_left:
        calendar = scenario.calendar
        by_month = [open_minutes_left(month_at(calendar, ola, place)) for place in range(len(calendar.months))]
        added.append(np.concatenate(by_month)[rows - calendar.whole_edges[0]])
    return World(
        site=scenario.wind.site,
        limits=limits_of(scenario, ola),
        shown=shown_of(scenario, ola, windows),
        added=np.array(added, np.float32).reshape(len(added), len(rows)),
        pays_revenue=options.reward == "revenue",
        forecast_is_noise=scenario.forecasts.is_noise,
    )
