"""Checking a run against its agreement. This shares no decision with the controllers that it checks."""

from dataclasses import dataclass
from datetime import datetime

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


def _past_monthly_limit(events: Array, edges: Array, limit: int) -> Array:
    months = np.split(events, edges[1:-1])
    return np.concatenate([month & (np.cumsum(month) > limit) for month in months])


def breaches_of(
    scenario: Scenario, ola: Agreement, commands: Array, height: Array, windows: Array
) -> dict[str, tuple[Array, str]]:
    """For each rule of the agreement, the minutes that break it and the breach in words."""
    before = np.concatenate([[False], commands[:-1]])
    breaches = {}
    if not ola.limits_changes:
        average = averages(scenario.wind_sums, scenario.edges, windows)
        k = scenario.windy_knots
        calm = k - scenario.terms.retraction_gap_knots
        mean = f"the {windows[0]}-minute average" if len(set(windows)) == 1 else "the month's running average"
        quiet = "quiet hours or a closure" if scenario.closures else "quiet hours"
        breaches = {
            "quiet_hours": ((height > 0) & (scenario.until_quiet == 0), f"visible in {quiet}"),
            "deployed_not_windy": (commands & ~before & (average < k), f"turned to deploy with {mean} under {k} knots"),
            "held_not_windy": (
                commands & before & (average < calm),
                f"still on deploy with {mean} under {calm:g} knots",
            ),
            "cut_out": (commands & scenario.site.cut_out, "on deploy in cut-out"),
        }
    if ola.has_allowance:
        over = _past_monthly_limit(height > 0, scenario.edges, scenario.allowance)
        breaches["allowance"] = (over, f"visible after the month's {scenario.allowance:,} minutes were used")
    if ola.limits_changes:
        over = _past_monthly_limit(commands != before, scenario.edges, CHANGES_A_MONTH)
        breaches["command_changes"] = (over, f"changed the command more than {CHANGES_A_MONTH} times in a month")
    if scenario.terms.visibility_events is not None:
        comes_into_view = np.diff((height > 0).astype(np.int8), prepend=0) > 0
        over = _past_monthly_limit(comes_into_view, scenario.edges, scenario.most_events)
        breaches["visibility_events"] = (over, f"came into view more than {scenario.most_events} times in a month")
    return breaches


def violations(scenario: Scenario, ola: Agreement, commands: Array, height: Array, windows: Array) -> list[Violation]:
    found = []
    for rule, (mask, description) in breaches_of(scenario, ola, commands, height, windows).items():
        if mask.any():
            first_minute = times.time_of(scenario.first + int(mask.argmax()))
            found.append(Violation(rule, first_minute, int(np.count_nonzero(mask)), description))
    return found
