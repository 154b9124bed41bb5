"""An odd OLA and the next even one have the same rules, so they share their training and their ceilings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asos_etl.errors import InputError
from benchgen.scoring import training
from benchgen.scoring.agreements import Agreement
from benchgen.scoring.api import course_ceiling
from benchgen.scoring.baselines import Baseline
from benchgen.scoring.course import Course
from benchgen.scoring.planner import PLANNER, Planner
from benchgen.scoring.planner_training import train_planner
from benchgen.scoring.rows import Row, monthly_figures
from benchgen.scoring.scores import score_commands


def pairs_of(olas: Sequence[Agreement]) -> list[list[Agreement]]:
    pairs = []
    for odd in (1, 3, 5):
        pair = [ola for ola in olas if ola.number in (odd, odd + 1)]
        if pair:
            pairs.append(pair)
    return pairs


def possible_olas(numbers: Sequence[int], courses: Sequence[Course]) -> tuple[list[Agreement], list[str]]:
    """The agreements that a station has the quiet hours and prices for, and why it lacks the others."""
    possible = []
    reasons = []
    for ola in map(Agreement, numbers):
        try:
            if not ola.limits_changes:
                _ = courses[-1].until_quiet
            for course in courses:
                training.require_prices(course, ola)
            possible.append(ola)
        except InputError as error:
            reasons.append(str(error))
    return possible, list(dict.fromkeys(reasons))


@dataclass(frozen=True)
class Untrained:
    """A baseline that is yet to be trained on a station. ``fixed`` has the settings that are not to be."""

    algorithm: str
    forecast: bool = False
    dense: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def trained(self, learn: Course, pair: Sequence[Agreement]) -> dict[int, Baseline | Planner]:
        """The best for each OLA of the pair, by its number."""
        for ola in pair:
            training.require_prices(learn, ola)
        if self.algorithm == PLANNER:
            planners = train_planner(learn, pair[0], forecast=self.forecast, window=self.fixed.get("window_minutes"))
            return {ola.number: planners[ola.metric] for ola in pair}
        candidates = training.grid(learn, self.algorithm, forecast=self.forecast, dense=self.dense, fixed=self.fixed)
        search = training.search(learn, pair[0], candidates)
        return {ola.number: search.best(ola.metric) for ola in pair}


class Ceilings:
    """One partition's ceilings. Each is computed once, however many terms that it does not depend on are tried."""

    def __init__(self) -> None:
        self._known: dict[object, Row] = {}

    def figures(self, course: Course, ola: Agreement, window: int | None) -> Row:
        """``net_norm``, ``upper_bound`` and the monthly figures."""
        allowance = course.allowance if ola.has_allowance else None
        windy_rule = (window, course.windy_knots, course.terms.retraction_gap_knots) if window else None
        key = (ola.limits_changes, allowance, course.most_events, windy_rule)
        if key not in self._known:
            best = course_ceiling(course, ola, window)
            commands = best.schedule["command"].to_numpy(writable=True)
            run = score_commands(course, ola, commands, np.ones(len(course.months), np.int64))
            self._known[key] = {"net_norm": best.net_norm, "upper_bound": best.upper_bound} | monthly_figures(run)
        return self._known[key]

    def top(self, course: Course, ola: Agreement) -> float | None:
        """What ``share_of_ceiling`` divides by."""
        figures = self.figures(course, ola, None)
        top: float | None = figures["net_norm" if ola.limits_changes else "upper_bound"]
        return top
