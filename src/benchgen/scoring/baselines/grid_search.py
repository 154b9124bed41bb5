"""Training the baselines: a grid search on the training partition, for the agreement's own metric."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.model.simulator import matching, simulate
from benchgen.scoring.baselines.of_2019 import FUZZY_THRESHOLD, Baseline, baseline_commands
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario

LONGEST_2019_WINDOW = 361
_COARSE_WINDOWS = (1, 16, 31, 61, 121, 181, 241, 361)
_WINDOW_STEPS = (30, 15, 7, 3, 1)


@dataclass(frozen=True)
class Search:
    """Each candidate's net energy and market quadrants by calendar month. One search serves both OLAs of a pair."""

    candidates: Sequence[Baseline]
    net_kwh: Array
    quadrants: Array
    seen: Array

    def best(self, metric: str) -> Baseline:
        """Static keeps one setting and the others one per calendar month. A month never seen gets the overall best."""

        def merit(net: Array, quadrants: Array) -> Array:
            return net if metric == "net_norm" else net * np.nan_to_num(matching(quadrants))

        overall = int(merit(self.net_kwh.sum(axis=1), self.quadrants.sum(axis=1)).argmax())
        winner = self.candidates[overall]
        if winner.algorithm == "static":
            return winner
        judged = self.seen if metric == "net_norm" else self.quadrants.any(axis=(0, 2))
        picks = np.where(judged, merit(self.net_kwh, self.quadrants).argmax(axis=0), overall)
        settings: dict[str, Any] = {}
        for name in winner.settings():
            by_month = [_setting_in(self.candidates[pick], name, month) for month, pick in enumerate(picks)]
            settings[name] = by_month[0] if len(set(by_month)) == 1 else tuple(by_month)
        return replace(winner, **settings)


def _setting_in(baseline: Baseline, name: str, month: int) -> Any:
    twelve = np.resize(baseline.settings()[name], 12)
    return twelve[month].item()


def grid(
    scenario: Scenario, algorithm: str, *, forecast: bool, dense: bool, fixed: Mapping[str, Any]
) -> list[Baseline]:
    """The 2019 grid or the dense one, less the dimensions that ``fixed`` sets."""
    if "window_minutes" in fixed:
        windows = [fixed["window_minutes"]]
    elif dense:
        windows = list(range(1, LONGEST_2019_WINDOW + 1))
    else:
        windows = list(range(1, 122, 30))
    if algorithm == "fuzzy":
        searched = [tenths / 10 for tenths in range(1, 10)] if dense else [FUZZY_THRESHOLD]
        thresholds = [fixed["threshold"]] if "threshold" in fixed else searched
        levels = [{"threshold": threshold} for threshold in thresholds]
    elif "deploy_knots" in fixed:
        levels = [{"deploy_knots": fixed["deploy_knots"]}]
    else:
        knots_apart = 1 if dense else 10
        levels = [{"deploy_knots": scenario.windy_knots + above} for above in range(0, 31, knots_apart)]
    return [Baseline(algorithm, window, forecast=forecast, **level) for window, level in product(windows, levels)]


def search(scenario: Scenario, ola: Agreement, candidates: Sequence[Baseline]) -> Search:
    net = np.zeros((len(candidates), 12))
    quadrants = np.zeros((len(candidates), 12, 4), np.int64)
    calendar_months = scenario.months % 12
    for index, candidate in enumerate(candidates):
        if not ola.has_allowance:  # With all of the allowance always left, no baseline heeds its forecast.
            candidate = replace(candidate, forecast=False)
        key = repr((ola.has_allowance, ola.limits_changes, candidate))
        if key not in scenario.tried:
            commands, _ = baseline_commands(scenario, ola, candidate)
            run = simulate(scenario.site, commands, scenario.edges, scenario.price_sign)
            np.add.at(net[index], calendar_months, run.harvested_kwh - run.lift_kwh)
            np.add.at(quadrants[index], calendar_months, run.quadrant_minutes)
            scenario.tried[key] = net[index], quadrants[index]
        net[index], quadrants[index] = scenario.tried[key]
    any_counted = np.logical_or.reduceat(scenario.site.counted, scenario.edges[:-1])
    seen = np.isin(np.arange(12), calendar_months[any_counted])
    return Search(candidates, net, quadrants, seen)


def tuned(scenario: Scenario, ola: Agreement, *, forecast: bool, fixed: Mapping[str, Any]) -> Baseline:
    """Static, at the best of every level and of windows that are searched from coarse to fine.

    It starts from the best of the 2019 grid, and changes the level and the window in turn while that helps.
    """

    def best_of(candidates: Sequence[Baseline]) -> Baseline:
        return search(scenario, ola, candidates).best(ola.metric)

    best = best_of(grid(scenario, "static", forecast=forecast, dense=False, fixed=fixed))
    for step in (None, *_WINDOW_STEPS):
        if "deploy_knots" not in fixed:
            assert isinstance(best.deploy_knots, int)
            levels = range(scenario.windy_knots, scenario.windy_knots + 31)
            tried = [level for level in levels if step is None or abs(level - best.deploy_knots) == 1]
            best = best_of([best, *(replace(best, deploy_knots=level) for level in tried)])
        if "window_minutes" not in fixed:
            assert isinstance(best.window_minutes, int)
            windows = _COARSE_WINDOWS if step is None else (best.window_minutes - step, best.window_minutes + step)
            best = best_of([best, *(replace(best, window_minutes=x) for x in windows if 1 <= x <= LONGEST_2019_WINDOW)])
    return best
