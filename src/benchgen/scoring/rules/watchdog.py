"""Checking a run against its agreement.

This keeps its own copy of each rule, on purpose: it is the check on the baselines, the ceilings and the environment.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.averages import averages
from benchgen.scoring.rules.agreements import CHANGES_A_MONTH, Agreement
from benchgen.scoring.rules.scenario import Scenario

_REMEDIES = {
    "quiet_hours": "Retract once now.minutes_until_quiet is down to the ramp's length: 20 minutes, by default.",
    "deployed_not_windy": "Deploy only when now.average_knots is at least now.windy_knots, and declare window_minutes.",
    "held_not_windy": "Retract when now.average_knots is more than the retraction gap, 1 knot, under now.windy_knots.",
    "cut_out": "Retract while now.cut_out is true.",
    "allowance": "Retract once now.allowance_left is down to the ramp's length, since the way down is visible too.",
    "command_changes": "Deploy once a month, and retract once.",
    "visibility_events": "Stay up through lulls, or pass over short spells of wind.",
}


@dataclass(frozen=True)
class Violation:
    """One kind of breach of an agreement, as listed in ``Score.violations``.

    Args:
        rule: ``quiet_hours``, ``deployed_not_windy``, ``held_not_windy`` or ``cut_out`` (OLAs 1-4), ``allowance``
            (OLAs 3-6), ``command_changes`` (OLAs 5-6), or ``visibility_events`` (if the terms limit them).
        first_minute: The first minute that breaks the rule, in local standard time.
        count: How many minutes break it.
        description: The breach in words, like "visible in quiet hours".
    """

    rule: str
    first_minute: datetime
    count: int
    description: str

    @property
    def remedy(self) -> str:
        """How a controller can keep the rule."""
        return _REMEDIES[self.rule]


class Breach(NamedTuple):
    """The minutes that break a rule, if any do, and how to say so."""

    minutes: Array
    description: str


def breaches_of(scenario: Scenario, ola: Agreement, deploy: Array, height: Array, windows: Array) -> dict[str, Breach]:
    """The minutes that break each rule of the agreement, by the rule's name."""
    breaches = {} if ola.limits_changes else _stowing_breaches(scenario, deploy, height, windows)
    limits = scenario.allowance, scenario.terms.visibility_events
    return breaches | monthly_breaches(ola, scenario.calendar.edges, deploy, height, *limits)


def _stowing_breaches(scenario: Scenario, deploy: Array, height: Array, windows: Array) -> dict[str, Breach]:
    wind, calendar = scenario.wind, scenario.calendar
    before = np.concatenate([[False], deploy[:-1]])
    average = averages(wind.sums, calendar.edges, windows)
    k = scenario.windy_knots
    calm = k - scenario.terms.retraction_gap_knots
    mean = f"the {windows[0]}-minute average" if len(set(windows)) == 1 else "the month's running average"
    quiet = "quiet hours or a closure" if calendar.closures else "quiet hours"
    return {
        "quiet_hours": Breach((height > 0) & (calendar.until_quiet == 0), f"visible in {quiet}"),
        "deployed_not_windy": Breach(deploy & ~before & (average < k), f"turned to deploy with {mean} under {k} knots"),
        "held_not_windy": Breach(
            deploy & before & (average < calm), f"still on deploy with {mean} under {calm:g} knots"
        ),
        "cut_out": Breach(deploy & wind.site.cut_out, "on deploy in cut-out"),
    }


def monthly_breaches(
    ola: Agreement, edges: Array, deploy: Array, height: Array, allowance: int, most_events: int | None = None
) -> dict[str, Breach]:
    """The minutes that break each monthly limit: on visible minutes, changes of command and visibility events."""
    breaches = {}
    if ola.has_allowance:
        over = _past_monthly_limit(height > 0, edges, allowance)
        breaches["allowance"] = Breach(over, f"visible after the month's {allowance:,} minutes were used")
    if ola.limits_changes:
        over = _past_monthly_limit(np.diff(deploy, prepend=False), edges, CHANGES_A_MONTH)
        breaches["command_changes"] = Breach(over, f"changed the command more than {CHANGES_A_MONTH} times in a month")
    if most_events is not None:
        comes_into_view = np.diff((height > 0).astype(np.int8), prepend=0) > 0
        over = _past_monthly_limit(comes_into_view, edges, most_events)
        breaches["visibility_events"] = Breach(over, f"came into view more than {most_events} times in a month")
    return breaches


def _past_monthly_limit(events: Array, edges: Array, limit: int) -> Array:
    past = events.copy()
    for month in np.split(past, edges[1:-1]):
        month[np.flatnonzero(month)[:limit]] = False
    return past


def violations(breaches: dict[str, Breach], first_minute: int) -> list[Violation]:
    found = []
    for rule, (minutes, description) in breaches.items():
        if minutes.any():
            when = times.time_of(first_minute + int(minutes.argmax()))
            found.append(Violation(rule, when, int(np.count_nonzero(minutes)), description))
    return found
