"""Training the planner for OLAs 5-6, which are a problem of stopping: start now, or wait."""

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel
from benchgen.model.averages import prefix_sums
from benchgen.model.days import in_season
from benchgen.model.simulator import energy_by_minute
from benchgen.scoring.baselines.outlook import Outlook, fit_outlook, mean_ahead
from benchgen.scoring.baselines.planner import HOUR, Planner, PlannerParams, deployment_minutes, hours_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario

_MOST_SAMPLES = 300
_FEWEST_SAMPLES = 20
# With issued forecasts. These were chosen on KDAL and on the twelve airports' training years.
_HOURS_A_CHANCE = 40
_SOON_MINUTES, _SOON_QUANTILE = 12 * HOUR, 0.8


def train_start(scenario: Scenario, ola: Agreement, forecast: bool, window: int) -> Planner:
    """Train a planner to choose when each month's one deployment starts.

    Its outlook is of the mean power over a deployment. With issued forecasts it has a second, of the first hours alone.
    """
    site = scenario.wind.site
    span = max(min(deployment_minutes(scenario), len(scenario) // 3), 1)
    power, _ = energy_by_minute(site, np.full(len(scenario), site.ramp, np.uint8))
    power_sums = np.cumsum(np.append(0, power))
    rows = hours_of(scenario)
    counts = mean_ahead(prefix_sums(site.counted[rows]), np.arange(len(rows)), 1 + span // HOUR) > 0.9
    whole = rows[counts & (rows + span < len(scenario))]
    params, most_spare = PlannerParams(window, 0.0, False), max(31 * times.DAY - scenario.allowance, 0) // HOUR

    def outlook_over(minutes: int) -> Outlook:
        return fit_outlook(scenario, whole, mean_ahead(power_sums, whole, minutes), minutes, forecast=forecast)

    if not forecast or scenario.forecasts.is_noise or not len(whole):
        outlook = outlook_over(span).without_seasons()
        return Planner(ola.number, params, outlook, _stopping_levels(scenario, outlook, rows, counts, most_spare))
    # With n spells of weather still to come, it starts if this one is about the best in n.
    outlook, soon = (outlook_over(x).less_the_usual(scenario, whole) for x in (span, min(_SOON_MINUTES, span)))
    chances = 2 + np.arange(most_spare + 1) / _HOURS_A_CHANCE
    levels = np.quantile(outlook.at(scenario, whole), 1 - 1 / chances)
    levels[0] = -np.inf
    soon_level = float(np.quantile(soon.at(scenario, whole), _SOON_QUANTILE))
    return Planner(ola.number, params, outlook, np.tile(levels, (12, 1)), soon=soon, soon_level=soon_level)


def seasonal_sample(months: Array, month: int) -> Array:
    """The indexes of some samples from a calendar month and its neighbours, or from any if those are too few."""
    near = np.flatnonzero(in_season(months, month))
    sample = near if len(near) >= _FEWEST_SAMPLES else np.arange(len(months))
    return sample[:: 1 + len(sample) // _MOST_SAMPLES]


def _stopping_levels(scenario: Scenario, outlook: Outlook, rows: Array, counts: Array, most_spare: int) -> Array:
    """The outlook at which starting beats waiting, by calendar month and hours to spare.

    With no hours to spare, the planner starts whatever the outlook.
    """
    levels = np.full((12, most_spare + 1), -np.inf)
    guesses = np.where(counts, outlook.at(scenario, rows), np.nan)
    # Each sample is a stretch of hours that ends at the time of day at which a month leaves none to spare.
    last_hours = np.flatnonzero((scenario.calendar.first + rows + scenario.allowance + HOUR - 1) % times.DAY < HOUR)
    last_hours = last_hours[counts[last_hours]]
    months = times.months_of(scenario.calendar.first + rows[last_hours])
    if not len(last_hours):
        return levels
    for month in range(12):
        levels[month] = _stop_or_wait(guesses, last_hours[seasonal_sample(months, month)], most_spare)
    return levels


@kernel
def _stop_or_wait(guesses: Array, last_hours: Array, most_spare: int) -> Array:
    """For each number of hours to spare, the level above which starting beats waiting over the samples.

    It is found by backward induction.
    """
    levels = np.full(most_spare + 1, np.inf)
    levels[0] = -np.inf
    payoff = guesses[last_hours]
    now = np.empty(len(last_hours))
    for spare in range(1, most_spare + 1):
        for sample, hour in enumerate(last_hours):
            is_known = hour >= spare and np.isfinite(guesses[hour - spare])
            now[sample] = guesses[hour - spare] if is_known else -np.inf
        order = np.argsort(-now)
        advantage, most, stopping = 0.0, 0.0, 0
        for place in range(len(order)):
            advantage += now[order[place]] - payoff[order[place]]
            if advantage > most:
                most, stopping = advantage, place + 1
        for stopped in order[:stopping]:
            levels[spare] = payoff[stopped] = now[stopped]
    return levels
