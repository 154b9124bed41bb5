"""The ideal schedule under OLA 5: two command changes and an allowance of visible minutes in each month.

Rises and falls finish in the month where they start, so a month starts and ends stowed or up. Power is never negative,
so for each minute at which a rise may start, the best fall is the latest that the allowance permits. Prefix sums price
each candidate in constant time, and a two-state dynamic programme joins the months.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel
from benchgen.model.counting import site_of
from benchgen.model.harvester import Harvester, Site, harvest, lift, permanent_kwh

_STOWED, _UP = 0, 1


@kernel
def _best_patterns(site: Site, start: int, length: int, allowance: int, gain: Array, changes: Array) -> None:
    """For each (state before, state after), the month's best gain and the two minutes at which the command flips.

    A flip at ``length`` does not happen.
    """
    ramp = site.ramp
    harvested = np.zeros(length + 1)
    lifted = np.zeros(length + 1)
    for minute in range(length):
        harvested[minute + 1] = harvested[minute] + harvest(site, start + minute)
        lifted[minute + 1] = lifted[minute] + lift(site, start + minute)
    gain[:] = -np.inf
    changes[:] = length
    gain[_STOWED, _STOWED] = 0.0
    if length <= allowance:
        gain[_UP, _UP] = harvested[length]
    # A fall that starts at minute f leaves the harvester visible up to minute f + ramp - 2.
    fall = min(length - ramp, allowance - ramp + 1)
    if fall >= 0:
        gain[_UP, _STOWED] = harvested[fall]
        changes[_UP, _STOWED, 0] = fall
    for rise in range(length - ramp + 1):
        outlay = lifted[rise + ramp] - lifted[rise] + harvested[rise + ramp - 1]
        fall = min(length - ramp, rise + allowance - ramp + 1)
        if fall >= rise + ramp and harvested[fall] - outlay > gain[_STOWED, _STOWED]:
            gain[_STOWED, _STOWED] = harvested[fall] - outlay
            changes[_STOWED, _STOWED, 0] = rise
            changes[_STOWED, _STOWED, 1] = fall
        spare = allowance - (length - rise)
        if spare >= 0 and harvested[length] - outlay > gain[_STOWED, _UP]:
            gain[_STOWED, _UP] = harvested[length] - outlay
            changes[_STOWED, _UP, 0] = rise
        fall = min(rise - ramp, spare - ramp + 1)
        if fall >= 0 and harvested[fall] + harvested[length] - outlay > gain[_UP, _UP]:
            gain[_UP, _UP] = harvested[fall] + harvested[length] - outlay
            changes[_UP, _UP, 0] = fall
            changes[_UP, _UP, 1] = rise


def ideal_schedule(site: Site, edges: Array, allowance: int) -> tuple[Array, float]:
    """The commands (true is deploy) and their net kWh. ``edges`` has each month's first row, then the end."""
    months = len(edges) - 1
    gain = np.empty((2, 2))
    changes = np.empty((months, 2, 2, 2), np.int64)
    best = np.array([0.0, -np.inf])
    came_from = np.empty((months, 2), np.int64)
    for month in range(months):
        _best_patterns(site, edges[month], edges[month + 1] - edges[month], allowance, gain, changes[month])
        totals = best[:, None] + gain
        best = totals.max(axis=0)
        came_from[month] = totals.argmax(axis=0)
    commands = np.empty(len(site.wind), bool)
    after = int(best.argmax())
    for month in reversed(range(months)):
        before = int(came_from[month, after])
        first, second = changes[month, before, after]
        own = commands[edges[month] : edges[month + 1]]
        own[:] = before == _UP
        own[first:second] = before != _UP
        after = before
    return commands, float(best.max())


def ideal_schedules(
    partitions: Mapping[str, pl.DataFrame], harvester: Harvester, allowance: int
) -> tuple[dict[str, Array], pl.DataFrame]:
    """Each partition's ideal schedule, and the ``energy`` table, which sets it against an always-up harvester."""
    rows, schedules = [], {}
    for name, frame in partitions.items():
        site = site_of(harvester, frame)
        edges = times.month_edges(times.first_minute(frame), frame.height)
        schedules[name], net_kwh = ideal_schedule(site, edges, allowance)
        permanent = permanent_kwh(site)
        share = net_kwh / permanent if permanent else None
        rows.append((name, permanent, net_kwh, share, int(np.count_nonzero(site.counted))))
    columns = ["partition", "permanent_kwh", "ola5_kwh", "ola5_share", "counted_minutes"]
    return schedules, pl.DataFrame(rows, columns, orient="row")
