"""The best that hindsight can do under an agreement."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from benchgen.model import ceilings
from benchgen.model.ola5 import ideal_schedule
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import ratio
from benchgen.scoring.rules.windows import monthly_windows


@dataclass(frozen=True)
class Ceiling:
    """A schedule made with hindsight and a bound on any other, as ``ceiling`` returns it.

    Both ratios are None if a harvester that is always up would harvest nothing.

    Args:
        net_norm: What ``schedule`` reaches: harvest less lift, over the harvest of a harvester that is always up.
        upper_bound: A ``net_norm`` that no compliant run exceeds. If a window was given under OLAs 1-4, it bounds
            only the runs that declare that window for every month.
        schedule: A row for each minute, with ``time_local`` (local standard time) and ``command`` (True to deploy).
            ``score`` accepts it.
        quiet_hours: As in ``Score``.
    """

    net_norm: float | None
    upper_bound: float | None
    schedule: pl.DataFrame
    quiet_hours: str | None = None


def ceiling_of(scenario: Scenario, ola: Agreement, window: int | None) -> Ceiling:
    site = scenario.site
    if ola.limits_changes:
        # With instant, free ramps, the same commands are visible no longer and harvest no less, and no ramp can
        # straddle two months. So that problem's optimum bounds the schedules that the ideal one leaves out.
        instant = site._replace(ramp=1, lift_kwh=np.zeros_like(site.lift_kwh))
        _, bound = ideal_schedule(instant, scenario.edges, scenario.allowance)
        commands, net = ideal_schedule(site, scenario.edges, scenario.allowance)
        best = ceilings.Best(commands, net, bound)
    else:
        if window is not None:
            monthly_windows(window, scenario.months)
        windy_knots = scenario.windy_knots if window else 0
        quiet = scenario.until_quiet == 0
        rules = ceilings.permissions(site, quiet, window, windy_knots, scenario.terms.retraction_gap_knots)
        if ola.has_allowance:
            best = ceilings.best_within_allowance(site, rules, scenario.edges, scenario.allowance)
        else:
            best = ceilings.best_unlimited(site, rules, scenario.edges)
    if scenario.terms.visibility_events is not None:
        best = ceilings.within_events(best, site, scenario.edges, scenario.most_events)
    schedule = scenario.minutes.select("time_local", command=pl.Series(best.commands))
    net_norm, upper_bound = ratio(best.net_kwh, scenario.permanent_kwh), ratio(best.bound_kwh, scenario.permanent_kwh)
    return Ceiling(net_norm, upper_bound, schedule, scenario.quiet_hours_under(ola))


def top_of(ola: Agreement, net_norm: float | None, upper_bound: float | None) -> float | None:
    """Of a ceiling without the windy rule, the figure that shares of the ceiling divide by."""
    return net_norm if ola.limits_changes else upper_bound
