"""The ceilings that scores are held against, each computed once."""

import numpy as np

from benchgen.scoring.comparison.results_table import Row, ceiling_row, monthly_figures
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import ceiling_of
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands, score_commands


class Ceilings:
    """One partition's ceilings. Each is computed once, and again only for terms that it depends on."""

    def __init__(self) -> None:
        self._known: dict[object, Row] = {}

    def row(self, scenario: Scenario, ola: Agreement, window: int | None) -> Row:
        allowance = scenario.allowance if ola.has_allowance else None
        windy_rule = (window, scenario.windy_knots, scenario.terms.retraction_gap_knots) if window else None
        key = (ola.pair, scenario.calendar.noise_hours, allowance, scenario.most_events, windy_rule)
        if key not in self._known:
            best = ceiling_of(scenario, ola, window)
            deploy = best.schedule["command"].to_numpy(writable=True)
            score = score_commands(scenario, ola, Commands(deploy, np.ones_like(scenario.calendar.months)))
            self._known[key] = {"net_norm": best.net_norm, "upper_bound": best.upper_bound} | monthly_figures(score)
        return ceiling_row(scenario, ola, window, self._known[key])
