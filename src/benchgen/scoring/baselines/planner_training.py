"""Training the planner. Under OLAs 1-4 that is backward induction over a month, on training days of that season."""

from dataclasses import replace
from itertools import product
from operator import itemgetter

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array, kernel
from benchgen.model.simulator import Simulation, helping_and_hurting, simulate
from benchgen.scoring.baselines.base import Memo, Untrained
from benchgen.scoring.baselines.outlook import EVERY_MINUTES, Outlook, fit_outlook, mean_ahead
from benchgen.scoring.baselines.planner import (
    Planner,
    PlannerParams,
    Timeline,
    follow_levels,
    timeline_of,
    update_rows,
)
from benchgen.scoring.baselines.planner_start import seasonal_sample, train_start
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import Limits, limits_of
from benchgen.scoring.rules.scenario import NO_LIMIT, Scenario
from benchgen.scoring.rules.windows import monthly_windows

_OUTLOOK_MINUTES = 45
_USUAL = PlannerParams(window_minutes=61, margin_knots=0.75, shuns_negative_prices=False)
_WINDOWS = (16, 31, 61, 121, 241, 361)
_MARGINS = (0.4, 0.75, 1.25, 2.0)
_PATIENCES = (0.15, 0.3, 0.5)
_LEVEL_QUANTILES = (0.15, 0.3, 0.42, 0.54, 0.64, 0.73, 0.81, 0.88, 0.94, 0.98)
_MOST_DAYS_LEFT = 45  # Days of the usual length; a month with long open hours has more than 31.
_SHARES = 41
_MOST_DAYS = 3 * 365 + 1


def train_planner(baseline: Untrained, training: Scenario, ola: Agreement, memo: Memo) -> Planner:
    window = baseline.fixed.get("window_minutes")
    if window is not None and len(set(monthly_windows(window, np.arange(12)))) > 1:
        raise InputError("The planner has one window_minutes for the whole year.")
    key = ola.pair, repr(baseline)
    if key not in memo:
        window = None if window is None else int(np.ravel(window)[0])
        if ola.limits_changes:
            memo[key] = dict.fromkeys(ola.pair, train_start(training, ola, baseline.forecast, window or 1))
        else:
            memo[key] = _pricing_its_allowance(training, ola, baseline.forecast, window)
    planner: Planner = memo[key][ola]
    return replace(planner, ola=ola.number)


def _pricing_its_allowance(
    scenario: Scenario, ola: Agreement, forecast: bool, window: int | None
) -> dict[Agreement, Planner]:
    """Train the planner under OLAs 1-4, and return the best one for each agreement of the pair."""
    scenario = _recent(scenario)
    rows = update_rows(scenario)
    rows = rows[scenario.wind.site.counted[rows]]
    ahead = mean_ahead(scenario.wind.sums, rows, _OUTLOOK_MINUTES)
    outlook = fit_outlook(scenario, rows, ahead, _OUTLOOK_MINUTES, forecast=forecast)
    timeline = timeline_of(scenario, outlook)
    limits = limits_of(scenario, ola)
    levels, day_minutes = np.zeros((12, 2, 2)), float(times.DAY)
    if ola.has_allowance and len(rows):
        levels, day_minutes = _priced_levels(scenario, timeline, limits)

    def tried(params: PlannerParams, timeline: Timeline = timeline) -> dict[Agreement, float]:
        simulation = _simulate_levels(scenario, timeline, limits, params, levels, day_minutes, scenario.calendar.edges)
        market_minutes = helping_and_hurting(simulation.quadrant_minutes.sum(axis=0))
        return {each: float(each.score(simulation.net_kwh.sum(), *market_minutes)) for each in ola.pair}

    patient = _patient_outlooks(scenario, outlook, timeline) if ola.has_allowance else []

    # The window first, then the other params with it, and last the patience.
    candidates = [_USUAL._replace(window_minutes=minutes) for minutes in ([window] if window else _WINDOWS)]
    scores = {params: tried(params) for params in candidates}
    planners = {}
    for each in ola.pair:
        best = max(scores, key=lambda params: scores[params][each])
        if ola.has_allowance or each.needs_prices:
            shunning = (False, True) if each.needs_prices and (scenario.market.sign < 0).any() else (False,)
            for margin, shuns in product(_MARGINS if ola.has_allowance else [best.margin_knots], shunning):
                params = PlannerParams(best.window_minutes, margin, shuns)
                scores[params] = scores.get(params) or tried(params)
        best = max(scores, key=lambda params: scores[params][each])
        outlooks = [(scores[best][each], outlook)] + [(tried(best, seen)[each], x) for x, seen in patient]
        planners[each] = Planner(each.number, best, max(outlooks, key=itemgetter(0))[1], levels, day_minutes)
    return planners


def _patient_outlooks(scenario: Scenario, outlook: Outlook, timeline: Timeline) -> list[tuple[Outlook, Timeline]]:
    """Variants of the outlook that save the allowance for windier days in sight, each with its timeline.

    There are none without issued forecasts.
    """
    if outlook.usual_knots is None:
        return []
    features = outlook.features(scenario, timeline.rows)
    return [(x, timeline._replace(outlook_knots=x.of(features))) for x in map(outlook.patient, _PATIENCES)]


def _recent(scenario: Scenario) -> Scenario:
    """The scenario, cut to its last three years of counted days. More would be slower, and hardly change the levels."""
    counted = np.flatnonzero(scenario.wind.site.counted[:: times.DAY])
    if len(counted) <= _MOST_DAYS:
        return scenario
    return scenario.with_minutes(scenario.wind.minutes[int(counted[-_MOST_DAYS]) * times.DAY :])


def _simulate_levels(
    scenario: Scenario,
    timeline: Timeline,
    limits: Limits,
    params: PlannerParams,
    levels: Array,
    day: float,
    edges: Array,
) -> Simulation:
    commands = np.zeros(len(scenario), bool)
    follow_levels(timeline, limits, params, levels, day, commands)
    return simulate(scenario.wind.site, commands, edges, scenario.market.sign)


def _priced_levels(scenario: Scenario, timeline: Timeline, limits: Limits) -> tuple[Array, float]:
    """The table of levels for each calendar month, and the minutes outside quiet hours in a usual day.

    Each training day is simulated at a few fixed levels, to learn what each gains and how much allowance it takes.
    """
    day_starts = np.arange(-scenario.calendar.first % times.DAY, len(scenario), times.DAY)
    edges = np.unique([0, *day_starts, len(scenario)])
    counted_updates = timeline.rows[scenario.wind.site.counted[timeline.rows]]
    open_minutes = np.diff(np.searchsorted(counted_updates, edges)) * EVERY_MINUTES
    days = np.flatnonzero(open_minutes >= open_minutes.max() / 2)
    usual = float(open_minutes[days].mean())
    months = times.months_of(scenario.calendar.first + edges[days])

    choices = np.array(
        [0, *np.quantile(timeline.outlook_knots[scenario.wind.site.counted[timeline.rows]], _LEVEL_QUANTILES)]
    )
    choices = np.unique(np.maximum(choices, limits.windy_knots - 2))
    unlimited = limits._replace(allowance=NO_LIMIT, most_events=NO_LIMIT)
    gain, use = np.empty((2, len(choices), len(days)))
    for index, level in enumerate(choices):
        simulation = _simulate_levels(scenario, timeline, unlimited, _USUAL, np.full((12, 2, 2), level), usual, edges)
        gain[index] = simulation.net_kwh[days] * usual / open_minutes[days]
        use[index] = simulation.visible_minutes[days] * usual / open_minutes[days] / limits.allowance

    tables = []
    for month in range(12):
        sample = seasonal_sample(months, month)
        tables.append(_induce(choices, gain[:, sample].copy(), use[:, sample].copy()))
    return np.array(tables), usual


@kernel
def _induce(choices: Array, gain: Array, use: Array) -> Array:
    """The best level by days left and share of the allowance left, from each level's gain and use on sample days."""
    levels = np.full((_MOST_DAYS_LEFT + 1, _SHARES), choices[0])
    value = np.zeros(_SHARES)  # What the days after this one are expected to gain, by the share that they get.
    expected = np.empty(len(choices))
    for days_left in range(1, _MOST_DAYS_LEFT + 1):
        later = value.copy()
        for share in range(1, _SHARES):
            for choice in range(len(choices)):
                total = 0.0
                for day in range(gain.shape[1]):
                    used = use[choice, day] * (_SHARES - 1)
                    if used >= share:  # It runs out during the day.
                        total += gain[choice, day] * share / used
                    else:
                        below = int(share - used)
                        above = min(below + 1, _SHARES - 1)
                        total += (
                            gain[choice, day] + later[below] + (share - used - below) * (later[above] - later[below])
                        )
                expected[choice] = total / gain.shape[1]
            best = np.argmax(expected)
            value[share] = expected[best]
            levels[days_left, share] = choices[best]
        levels[days_left, 0] = levels[days_left, 1]
    return levels
