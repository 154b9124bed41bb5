"""What enforcement lets an agent do, and what counts as a breach without it."""

from asos_etl.plumbing.compiled import inlined, step
from benchgen.model.averages import is_windy
from benchgen.model.harvester import move
from benchgen.scoring.rules.permits import Limits, Usage, may_deploy


@inlined
def permitted(limits: Limits, usage: Usage, minute: int, average_knots: float, minutes_left: int) -> bool:
    """Whether enforcement lets the agent deploy in this minute.

    It is as ``may_deploy``, but the harvester must also be down by the month's end, since each episode starts stowed.
    """
    raised = move(usage.height, True, limits.ramp)
    return raised < minutes_left and may_deploy(limits, usage, minute, average_knots)


@step
def breaks_a_rule(limits: Limits, before: Usage, usage: Usage, minute: int, average_knots: float) -> bool:
    """Whether the watchdog would report the minute that led from ``before`` to ``usage``."""
    if usage.visible > max(before.visible, limits.allowance):
        return True
    if usage.changes > max(before.changes, limits.most_changes):
        return True
    if usage.events > max(before.events, limits.most_events):
        return True
    if not limits.stowing:
        return False
    if usage.height > 0 and limits.until_quiet[minute] == 0:
        return True
    windy = is_windy(average_knots, limits.windy_knots, limits.gap_knots, before.deploying)
    return bool(usage.deploying and (limits.cut_out[minute] or not windy))
