"""When an agreement permits a deploy. A controller that always asks, and retracts when refused, is compliant.

The watchdog does not use this module, so each is a check on the other.
"""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, inlined
from benchgen.model.averages import is_windy
from benchgen.model.harvester import move
from benchgen.scoring.rules.agreements import CHANGES_A_MONTH, Agreement
from benchgen.scoring.rules.scenario import NO_LIMIT, Scenario


class Limits(NamedTuple):
    """What an agreement limits in one scenario, in a form that compiled code can read.

    ``stowing`` is true for OLAs 1-4, which demand stowing at times. Under the others the two arrays are not read.
    """

    stowing: bool
    ramp: int
    allowance: int
    most_changes: int
    most_events: int
    windy_knots: float
    gap_knots: float
    until_quiet: Array
    cut_out: Array


class Usage(NamedTuple):
    """The harvester between two minutes, and what it has used this month."""

    height: int
    deploying: bool
    visible: int
    changes: int
    events: int


STOWED = Usage(height=0, deploying=False, visible=0, changes=0, events=0)


def limits_of(scenario: Scenario, ola: Agreement) -> Limits:
    stowing = not ola.limits_changes
    return Limits(
        stowing=stowing,
        ramp=scenario.wind.site.ramp,
        allowance=scenario.allowance if ola.has_allowance else NO_LIMIT,
        most_changes=NO_LIMIT if stowing else CHANGES_A_MONTH,
        most_events=scenario.most_events,
        windy_knots=float(scenario.windy_knots if stowing else 0),
        gap_knots=float(scenario.terms.retraction_gap_knots),
        until_quiet=scenario.calendar.until_quiet if stowing else np.empty(0, np.int16),
        cut_out=scenario.wind.site.cut_out,
    )


@inlined
def may_deploy(limits: Limits, usage: Usage, minute: int, average_knots: float) -> bool:
    """Whether a deploy in this minute breaks no rule, and lets the harvester come down later without breaking one."""
    raised = move(usage.height, True, limits.ramp)
    if usage.visible + raised > limits.allowance:
        return False
    if not usage.deploying and usage.changes + 2 > limits.most_changes:
        return False
    if usage.height == 0 and usage.events >= limits.most_events:
        return False
    if not limits.stowing:
        return True
    is_open = limits.until_quiet[minute] >= raised and not limits.cut_out[minute]
    return bool(is_open and is_windy(average_knots, limits.windy_knots, limits.gap_knots, usage.deploying))


@inlined
def after(usage: Usage, deploy: bool, ramp: int) -> Usage:
    """The usage once a minute's command has been obeyed."""
    height = move(usage.height, deploy, ramp)
    visible = usage.visible + int(height > 0)
    changes = usage.changes + int(deploy != usage.deploying)
    events = usage.events + int(usage.height == 0 and height > 0)
    return Usage(height, deploy, visible, changes, events)


@inlined
def in_a_new_month(usage: Usage) -> Usage:
    return Usage(usage.height, usage.deploying, 0, 0, 0)
