"""The ceilings that scores are held against, each computed once."""

import numpy as np

from benchgen.scoring.comparison.results_table import Row, monthly_figures
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import ceiling_of, top_of
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Orders, score_orders


class Ceilings:
    """One partition's ceilings. Each is computed once, however many terms that it does not depend on are tried."""

    def __init__(self) -> None:
        self._known: dict[object, Row] = {}

    def figures(self, scenario: Scenario, ola: Agreement, window: int | None) -> Row:
        """``net_norm``, ``upper_bound`` and the monthly figures."""
        allowance = scenario.allowance if ola.has_allowance else None
        windy_rule = (window, scenario.windy_knots, scenario.terms.retraction_gap_knots) if window else None
        key = (ola.limits_changes, allowance, scenario.most_events, windy_rule)
        if key not in self._known:
            best = ceiling_of(scenario, ola, window)
            commands = best.schedule["command"].to_numpy(writable=True)
            run = score_orders(scenario, ola, Orders(commands, np.ones(len(scenario.months), np.int64)))
            self._known[key] = {"net_norm": best.net_norm, "upper_bound": best.upper_bound} | monthly_figures(run)
        return self._known[key]

    def top(self, scenario: Scenario, ola: Agreement) -> float | None:
        """What ``share_of_ceiling`` divides by."""
        figures = self.figures(scenario, ola, None)
        return top_of(ola, figures["net_norm"], figures["upper_bound"])
