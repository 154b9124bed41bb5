"""Training the baselines: a grid search on the training partition, for the agreement's own metric."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.model.simulator import helping_and_hurting, simulate
from benchgen.scoring.baselines.base import Memo, Untrained
from benchgen.scoring.baselines.of_2019 import FUZZY_THRESHOLD, Baseline
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario

LONGEST_2019_WINDOW = 361
_COARSE_WINDOWS = (1, 16, 31, 61, 121, 181, 241, 361)
_WINDOW_STEPS = (30, 15, 7, 3, 1)


def train_on_grid(baseline: Untrained, training: Scenario, ola: Agreement, memo: Memo) -> Baseline:
    return best_of(grid(baseline, training), training, ola, memo)


def train_tuned(baseline: Untrained, training: Scenario, ola: Agreement, memo: Memo) -> Baseline:
    """Train Static more finely than the 2019 grid does: over every level, and over windows from coarse to fine.

    It starts from the best of the 2019 grid, and changes the level and the window in turn while that helps.
    """
    best = train_on_grid(replace(baseline, algorithm="static"), training, ola, memo)
    for step in (None, *_WINDOW_STEPS):
        if "deploy_knots" not in baseline.fixed:
            assert isinstance(best.deploy_knots, int)
            levels = range(training.windy_knots, training.windy_knots + 31)
            tried = [level for level in levels if step is None or abs(level - best.deploy_knots) == 1]
            best = best_of([best, *(replace(best, deploy_knots=level) for level in tried)], training, ola, memo)
        if "window_minutes" not in baseline.fixed:
            assert isinstance(best.window_minutes, int)
            windows = _COARSE_WINDOWS if step is None else (best.window_minutes - step, best.window_minutes + step)
            tried = [window for window in windows if 1 <= window <= LONGEST_2019_WINDOW]
            best = best_of([best, *(replace(best, window_minutes=window) for window in tried)], training, ola, memo)
    return best


def grid(baseline: Untrained, training: Scenario) -> list[Baseline]:
    """The candidates to try: the 2019 grid of settings or the dense one. A fixed setting keeps its one value."""
    fixed = baseline.fixed
    if "window_minutes" in fixed:
        windows = [fixed["window_minutes"]]
    elif baseline.dense:
        windows = list(range(1, LONGEST_2019_WINDOW + 1))
    else:
        windows = list(range(1, 122, 30))
    if baseline.algorithm == "fuzzy":
        searched = [tenths / 10 for tenths in range(1, 10)] if baseline.dense else [FUZZY_THRESHOLD]
        thresholds = [fixed["threshold"]] if "threshold" in fixed else searched
        levels = [{"threshold": threshold} for threshold in thresholds]
    elif "deploy_knots" in fixed:
        levels = [{"deploy_knots": fixed["deploy_knots"]}]
    else:
        knots_apart = 1 if baseline.dense else 10
        levels = [{"deploy_knots": training.windy_knots + above} for above in range(0, 31, knots_apart)]
    pairs = product(windows, levels)
    return [Baseline(baseline.algorithm, window, forecast=baseline.forecast, **level) for window, level in pairs]


def best_of(candidates: Sequence[Baseline], training: Scenario, ola: Agreement, memo: Memo) -> Baseline:
    """The baseline with the settings of whichever candidates score best in training.

    Static keeps one setting for the year, and the others one for each calendar month. A month that training cannot
    judge gets the setting that is best overall.
    """
    tallies = [_tally(candidate, training, ola, memo) for candidate in candidates]
    net_kwh, quadrants = (np.array(by_candidate) for by_candidate in zip(*tallies, strict=True))
    overall = int(ola.score(net_kwh.sum(axis=1), *helping_and_hurting(quadrants.sum(axis=1))).argmax())
    winner = candidates[overall]
    if winner.algorithm == "static":
        return winner
    can_be_judged = quadrants.any(axis=(0, 2)) if ola.needs_prices else _months_seen(training)
    picks = np.where(can_be_judged, ola.score(net_kwh, *helping_and_hurting(quadrants)).argmax(axis=0), overall)
    settings: dict[str, Any] = {}
    for name in winner.settings():
        by_month = [np.resize(candidates[pick].settings()[name], 12)[month].item() for month, pick in enumerate(picks)]
        settings[name] = by_month[0] if len(set(by_month)) == 1 else tuple(by_month)
    return replace(winner, **settings)


def _tally(candidate: Baseline, training: Scenario, ola: Agreement, memo: Memo) -> tuple[Array, Array]:
    """A candidate's net energy and market quadrants, by calendar month."""
    if not ola.has_allowance:  # With all of the allowance always left, no baseline heeds its forecast.
        candidate = replace(candidate, forecast=False)
    key = ola.pair, repr(candidate)
    if key not in memo:
        calendar = training.calendar
        simulation = simulate(
            training.wind.site, candidate.commands(training, ola), calendar.edges, training.market.sign
        )
        net_kwh, quadrants = np.zeros(12), np.zeros((12, 4), np.int64)
        np.add.at(net_kwh, calendar.months % 12, simulation.net_kwh)
        np.add.at(quadrants, calendar.months % 12, simulation.quadrant_minutes)
        memo[key] = net_kwh, quadrants
    tally: tuple[Array, Array] = memo[key]
    return tally


def _months_seen(training: Scenario) -> Array:
    """Whether each calendar month has a minute that counts."""
    any_counted = np.logical_or.reduceat(training.wind.site.counted, training.calendar.edges[:-1])
    return np.isin(np.arange(12), training.calendar.months[any_counted] % 12)
