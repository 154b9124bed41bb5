"""The best schedules under OLAs 1 and 3, with hindsight.

OLA 1 is a dynamic programme over (command, height). OLA 3 adds a monthly allowance, which is priced: with a charge of
mu for each visible minute of a month, the programme's value plus mu times the allowance is at least the energy of any
compliant schedule, for every mu >= 0. Bisection finds each month's mu, and the schedules on either side of it are
trimmed into a compliant one.
"""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel
from benchgen.model.averages import is_windy
from benchgen.model.harvester import Site, harvest, lift, move
from benchgen.model.simulator import simulate

STOWED, RETRACT, HOLD, FREE = range(4)  # What a minute permits: height 0; retract; no turn to deploy; anything.
_WAS_DEPLOY, _SAME_HEIGHT = 1, 2
_BISECTIONS = 16


class Best(NamedTuple):
    commands: Array
    net_kwh: float
    bound_kwh: float


class _Option(NamedTuple):
    commands: Array
    monthly_kwh: Array


def permissions(site: Site, quiet: Array, average: Array | None, windy_knots: int, gap_knots: float = 1) -> Array:
    """What each minute permits: ``STOWED``, ``RETRACT``, ``HOLD`` or ``FREE``.

    With no running ``average`` there is no windy rule.
    """
    rules = np.full(len(quiet), FREE, np.uint8)
    if average is not None:
        rules[~is_windy(average, windy_knots, gap_knots, deploying=False)] = HOLD
        rules[~is_windy(average, windy_knots, gap_knots, deploying=True)] = RETRACT
    rules[site.cut_out] = RETRACT
    rules[quiet] = STOWED
    return rules


@kernel
def _trace(came: Array, commands: Array, start: int, stop: int, deploy: int, height: int) -> None:
    for minute in range(stop - 1, start - 1, -1):
        commands[minute] = deploy
        how = came[minute - start, deploy, height]
        if not how & _SAME_HEIGHT:
            height += -1 if deploy else 1
        deploy = how & _WAS_DEPLOY


@kernel
def _solve(site: Site, rules: Array, edges: Array, charges: Array, came: Array, commands: Array) -> float:
    """Fill in the commands that net most after the charges, and return that net.

    ``up[h]`` and ``down[h]`` are the best totals at height h with the command deploy and retract. A quiet minute
    leaves one state, so the path is traced there, and ``came`` need only span the longest stretch between two.
    """
    ramp = site.ramp
    start = 0
    up, down = np.full(ramp + 1, -np.inf), np.full(ramp + 1, -np.inf)
    next_up, next_down = up.copy(), down.copy()
    down[0] = 0.0
    for month in range(len(charges)):
        charge = charges[month]
        for minute in range(edges[month], edges[month + 1]):
            rule = rules[minute]
            row = minute - start
            if rule == STOWED and row == 0:
                commands[minute] = False
                start = minute + 1
                continue
            hold = 0.0 if rule >= HOLD else -np.inf
            turn = 0.0 if rule == FREE else -np.inf
            outlay = lift(site, minute) + charge
            # Four plain loops, each of which the compiler turns into a few vector instructions.
            for height in range(ramp):
                next_up[height + 1] = max(up[height] + hold, down[height] + turn) - outlay
            for height in range(ramp):
                came[row, 1, height + 1] = up[height] + hold > down[height] + turn
            for height in range(ramp):
                next_down[height] = max(up[height + 1], down[height + 1]) - charge
            for height in range(ramp):
                came[row, 0, height] = up[height + 1] > down[height + 1]
            stayed_up = up[ramp] + hold - charge
            if stayed_up >= next_up[ramp]:
                next_up[ramp] = stayed_up
                came[row, 1, ramp] = _WAS_DEPLOY | _SAME_HEIGHT
            next_up[ramp] += harvest(site, minute)
            next_down[0] = max(up[1], down[1])
            if down[0] >= next_down[0]:
                next_down[0] = down[0]
                came[row, 0, 0] = _SAME_HEIGHT
            for height in range(ramp + 1):
                up[height] = next_up[height]
                down[height] = next_down[height]
            if rule == STOWED:
                _trace(came, commands, start, minute + 1, 0, 0)
                up[:] = -np.inf
                down[1:] = -np.inf
                start = minute + 1
    deploy = int(up.max() > down.max())
    last_height = int(np.argmax(up if deploy else down))
    _trace(came, commands, start, len(rules), deploy, last_height)
    return float(max(up.max(), down.max()))


def _best_after_charges(site: Site, rules: Array, edges: Array, charges: Array) -> tuple[Array, float]:
    longest = np.diff(np.flatnonzero(rules == STOWED), prepend=-1, append=len(rules)).max()
    commands = np.empty(len(rules), bool)
    came = np.empty((longest, 2, site.ramp + 1), np.uint8)
    net = _solve(site, rules, edges, charges, came, commands)
    return commands, net


def best_unlimited(site: Site, rules: Array, edges: Array) -> Best:
    """The best schedule under OLA 1, which is exact."""
    commands, net = _best_after_charges(site, rules, edges, np.zeros(len(edges) - 1))
    return Best(commands, net, net)


def best_within_allowance(site: Site, rules: Array, edges: Array, allowance: int) -> Best:
    """A compliant schedule under OLA 3 that is near the best, and a proven bound on any other."""
    low = np.zeros(len(edges) - 1)
    commands, bound = _best_after_charges(site, rules, edges, low)
    over = simulate(site, commands, edges).visible_minutes > allowance
    if not over.any():
        return Best(commands, bound, bound)
    high = np.where(over, site.harvest_kwh.max(), 0.0)
    for _ in range(_BISECTIONS):
        charges = (low + high) / 2
        commands, value = _best_after_charges(site, rules, edges, charges)
        bound = min(bound, value + allowance * float(charges.sum()))
        over = simulate(site, commands, edges).visible_minutes > allowance
        low = np.where(over, charges, low)
        high = np.where(over, high, charges)

    def settled(commands: Array) -> _Option:
        _enforce(commands, rules, edges, allowance, site.ramp)
        return _Option(commands, simulate(site, commands, edges).net_kwh)

    too_many, _ = _best_after_charges(site, rules, edges, low)
    _trim(site, too_many, edges, allowance)
    generous = settled(too_many)
    too_few, _ = _best_after_charges(site, rules, edges, high)
    frugal = settled(too_few)
    generous_is_better = np.repeat(generous.monthly_kwh >= frugal.monthly_kwh, np.diff(edges))
    mixed = settled(np.where(generous_is_better, generous.commands, frugal.commands))
    stowed = settled(np.zeros(len(rules), bool))
    best = max(generous, frugal, mixed, stowed, key=lambda option: option.monthly_kwh.sum())
    net = float(best.monthly_kwh.sum())
    return Best(best.commands, net, max(bound, net))


@kernel
def _trim(site: Site, commands: Array, edges: Array, allowance: int) -> None:
    """While a month is over its allowance, end early the deployment that loses least for each minute saved."""
    at_top = np.empty(len(commands), np.bool_)
    start_height = 0
    for month in range(len(edges) - 1):
        while True:
            height = start_height
            excess = -allowance
            for minute in range(edges[month], edges[month + 1]):
                height = move(height, commands[minute], site.ramp)
                at_top[minute] = height == site.ramp
                excess += int(height > 0)
            least = np.inf
            cut_from = cut_length = 0
            loss = 0.0
            length = 0
            for minute in range(edges[month + 1] - 1, edges[month] - 1, -1):
                if at_top[minute]:
                    loss += harvest(site, minute)
                    length += 1
                else:
                    loss = 0.0
                    length = 0
                if 0 < length <= excess and loss / length <= least:
                    least = loss / length
                    cut_from = minute
                    cut_length = length
            if not cut_length:
                break
            commands[cut_from : cut_from + cut_length] = False
        start_height = height


@kernel
def _enforce(commands: Array, rules: Array, edges: Array, allowance: int, ramp: int) -> None:
    """Turn to retract each deploy that would break the windy rule or leave too little allowance for the way down."""
    height = 0
    deploy = False
    for month in range(len(edges) - 1):
        visible = 0
        for minute in range(edges[month], edges[month + 1]):
            raised = move(height, True, ramp)
            left = edges[month + 1] - minute
            fits = visible + min(raised, left) <= allowance and raised - left <= allowance
            needed = HOLD if deploy else FREE
            deploy = commands[minute] and fits and rules[minute] >= needed
            commands[minute] = deploy
            height = move(height, deploy, ramp)
            visible += int(height > 0)


def within_events(best: Best, site: Site, edges: Array, most_events: int) -> Best:
    """Keep only each month's best visibility events. The bound still holds, but is no longer close."""
    visible = simulate(site, best.commands, edges).height > 0
    starts = np.flatnonzero(np.diff(visible.astype(np.int8), prepend=0) > 0)
    event_edges = np.concatenate([[0], starts, [len(visible)]])
    net_kwh = simulate(site, best.commands, event_edges).net_kwh[1:]
    kept = np.zeros(len(starts), bool)
    for events in np.split(np.arange(len(starts)), np.searchsorted(starts, edges[1:-1])):
        best_first = events[np.argsort(-net_kwh[events], kind="stable")]
        kept[best_first[:most_events]] = True
    commands = best.commands & np.repeat([False, *kept], np.diff(event_edges))
    return Best(commands, float(net_kwh[kept].sum()), best.bound_kwh)
