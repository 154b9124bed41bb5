"""A scenario and its agreement, in the form that the stepping kernel reads."""

from typing import NamedTuple

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.options import Options
from benchgen.model.harvester import Site
from benchgen.scoring.controllers.minute import ABSENT, Shown, shown_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import Limits, limits_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import monthly_windows
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite


class World(NamedTuple):
    """What no action changes."""

    site: Site
    limits: Limits
    shown: Shown
    added: Array  # What options add to the observation, with a row for each minute.
    pays_revenue: bool
    forecast_is_noise: bool


def world_of(options: Options) -> World:
    suite = options.suite if isinstance(options.suite, Suite) else open_suite(options.suite)
    ola = Agreement(options.ola)
    scenario = load_scenario(suite, options.station, options.partition, options.terms or Terms())
    if options.reward == "revenue" and not scenario.market.priced_share:
        raise InputError(f"The reward 'revenue' needs prices, and the suite has none for {scenario.station}'s minutes.")
    windows = monthly_windows(options.window_minutes, scenario.calendar.months)
    expected_knots = np.empty((len(scenario), len(options.forecast_leads)), np.float32)
    for column, lead in enumerate(options.forecast_leads):
        expected_knots[:, column] = np.fmax(scenario.forecasts.expected_knots(np.arange(len(scenario)), lead), ABSENT)
    return World(
        site=scenario.wind.site,
        limits=limits_of(scenario, ola),
        shown=shown_of(scenario, ola, windows),
        added=expected_knots,
        pays_revenue=options.reward == "revenue",
        forecast_is_noise=scenario.forecasts.is_noise,
    )
