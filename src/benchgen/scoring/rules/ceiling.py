"""The best that hindsight can do under an agreement."""

from dataclasses import dataclass

import polars as pl

from asos_etl.plumbing.compiled import Array
from benchgen.model import ceilings
from benchgen.model.averages import averages
from benchgen.model.ola5 import ideal_schedule
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import ratio
from benchgen.scoring.rules.windows import Windows, monthly_windows


@dataclass(frozen=True)
class Ceiling:
    """A schedule made with hindsight and a bound on any other, as ``ceiling`` returns it.

    Both ratios are None if a harvester that is always up would harvest nothing.

    Args:
        net_norm: What ``schedule`` reaches: harvest less lift, over the harvest of a harvester that is always up.
        upper_bound: A ``net_norm`` that no compliant run exceeds. If a window was given under OLAs 1-4, it bounds
            only the runs that declare the same window for each month.
        schedule: A row for each minute, with ``time_local`` (local standard time) and ``command`` (True to deploy).
            ``score`` accepts it.
        quiet_hours: As in ``Score``.
    """

    net_norm: float | None
    upper_bound: float | None
    schedule: pl.DataFrame
    quiet_hours: str | None = None


def ceiling_of(scenario: Scenario, ola: Agreement, window_minutes: Windows | None) -> Ceiling:
    site, edges = scenario.wind.site, scenario.calendar.edges
    if ola.limits_changes:
        # With instant, free ramps, the same commands are visible no longer and harvest no less, and no ramp can
        # straddle two months. So that problem's optimum bounds the schedules that the ideal one leaves out.
        _, bound = ideal_schedule(site.with_free_ramps(), edges, scenario.allowance)
        commands, net = ideal_schedule(site, edges, scenario.allowance)
        best = ceilings.Best(commands, net, bound)
    elif ola.has_allowance:
        best = ceilings.best_within_allowance(site, _permissions(scenario, window_minutes), edges, scenario.allowance)
    else:
        best = ceilings.best_unlimited(site, _permissions(scenario, window_minutes), edges)
    if scenario.terms.visibility_events is not None:
        best = ceilings.within_events(best, site, edges, scenario.most_events)
    schedule = scenario.wind.minutes.select("time_local", command=pl.Series(best.commands))
    net_norm, upper_bound = (ratio(kwh, scenario.wind.permanent_kwh) for kwh in (best.net_kwh, best.bound_kwh))
    return Ceiling(net_norm, upper_bound, schedule, scenario.quiet_hours_under(ola))


def _permissions(scenario: Scenario, window_minutes: Windows | None) -> Array:
    wind, calendar = scenario.wind, scenario.calendar
    quiet = calendar.until_quiet == 0
    if window_minutes is None:
        return ceilings.permissions(wind.site, quiet, average=None, windy_knots=0)
    average = averages(wind.sums, calendar.edges, monthly_windows(window_minutes, calendar.months))
    return ceilings.permissions(wind.site, quiet, average, scenario.windy_knots, scenario.terms.retraction_gap_knots)


def best_possible(ola: Agreement, net_norm: float | None, upper_bound: float | None) -> float | None:
    """The figure that a score is divided by to give its share of the ceiling.

    ``net_norm`` and ``upper_bound`` are those of the ceiling without the windy rule.
    """
    return net_norm if ola.limits_changes else upper_bound


def share_of_ceiling(score: float | None, best: float | None, *, compliant: bool) -> float | None:
    """A score as a share of the best possible. A run that breaks its agreement has none, since the ceiling keeps it."""
    return score / best if compliant and best and score is not None else None
