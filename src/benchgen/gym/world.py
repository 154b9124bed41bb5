"""A scenario and its agreement, in the form that the stepping kernel reads."""

from typing import NamedTuple

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.observations import ABSENT
from benchgen.gym.options import Options
from benchgen.model.averages import averages
from benchgen.model.harvester import Site
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import Limits, limits_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import monthly_windows
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite


class World(NamedTuple):
    """What no action changes. The series are by minute, and the names are those of ``Scenario``."""

    site: Site
    limits: Limits
    first: int
    months: Array
    edges: Array
    calendar_edges: Array
    windy_knots: int
    average: Array
    forecast: Array
    price: Array
    until_quiet: Array
    expected_knots: Array  # With a column for each of the chosen leads.
    pays_revenue: bool
    forecast_is_noise: bool


def world_of(options: Options) -> World:
    suite = options.suite if isinstance(options.suite, Suite) else open_suite(options.suite)
    ola = Agreement(options.ola)
    scenario = load_scenario(suite, options.station, options.partition, options.terms or Terms())
    if options.reward == "revenue" and not scenario.priced_share:
        raise InputError(f"The reward 'revenue' needs prices, and the suite has none for {scenario.station}'s minutes.")
    windows = monthly_windows(options.window_minutes, scenario.months)
    windy_knots = scenario.windy_knots_shown(ola)
    expected_knots = np.empty((len(scenario), len(options.forecast_leads)), np.float32)
    for column, lead in enumerate(options.forecast_leads):
        expected_knots[:, column] = np.fmax(scenario.expected_knots(np.arange(len(scenario)), lead), ABSENT)
    return World(
        site=scenario.site,
        limits=limits_of(scenario, ola),
        first=scenario.first,
        months=scenario.months,
        edges=scenario.edges,
        calendar_edges=scenario.calendar_edges,
        windy_knots=ABSENT if windy_knots is None else windy_knots,
        average=averages(scenario.wind_sums, scenario.edges, windows),
        forecast=scenario.forecast,
        price=scenario.price.astype(np.float32),
        until_quiet=scenario.until_quiet_shown(ola),
        expected_knots=expected_knots,
        pays_revenue=options.reward == "revenue",
        forecast_is_noise=scenario.forecast_is_noise,
    )
