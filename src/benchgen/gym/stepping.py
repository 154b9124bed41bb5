"""The one kernel that steps the environment, for one copy or many."""

import math
from typing import Any, NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, step
from benchgen.gym.observations import FIELDS, observe
from benchgen.gym.rules import breaks_a_rule, permitted
from benchgen.gym.world import World
from benchgen.model.harvester import Site, energy
from benchgen.scoring.controllers.minute import Shown, minute_at
from benchgen.scoring.rules.permits import Limits, Usage, after

# One copy of the environment: its month's place in the partition, its next row, and the fields of ``Usage``.
STATE = np.dtype([("month", int), ("row", int), *Usage.__annotations__.items()], align=True)


class StepResult(NamedTuple):
    """What a step gives, with a row for each copy."""

    observations: Array
    rewards: Array
    terminated: Array
    truncated: Array
    overruled_minutes: Array
    violation_minutes: Array


def blank_result(copies: int, fields: int) -> StepResult:
    return StepResult(
        observations=np.empty((copies, fields), np.float32),
        rewards=np.zeros(copies),
        terminated=np.zeros(copies, bool),
        truncated=np.zeros(copies, bool),
        overruled_minutes=np.zeros(copies, np.int64),
        violation_minutes=np.zeros(copies, np.int64),
    )


@step
def _usage_of(state: Any) -> Usage:
    return Usage(state.height, state.deploying, state.visible, state.changes, state.events)


@step
def _worth_of_a_kwh(world: World, row: int) -> float:
    if not world.pays_revenue:
        return 1.0
    return 0.0 if math.isnan(world.shown.price[row]) else float(world.shown.price[row])


@step
def _act(world: World, state: Any, action: bool, minutes: int, enforce: bool, result: StepResult, copy: int) -> None:
    """Hold one copy's action for some minutes, or until its episode ends."""
    data_end = world.shown.edges[state.month + 1]
    month_end = world.shown.whole_edges[state.month + 1]
    stop = min(state.row + minutes, data_end)
    usage = _usage_of(state)
    for row in range(state.row, stop):
        average = world.shown.average_knots[row]
        deploy = action
        if action and enforce and not permitted(world.limits, usage, row, average, month_end - row):
            deploy = False
            result.overruled_minutes[copy] += 1
        before = usage
        usage = after(before, deploy, world.site.ramp)
        harvested, lifted = energy(world.site, row, before.height, usage.height)
        result.rewards[copy] += _worth_of_a_kwh(world, row) * (harvested - lifted)
        if breaks_a_rule(world.limits, before, usage, row, average):
            result.violation_minutes[copy] += 1
    state.row = stop
    state.height, state.deploying, state.visible, state.changes, state.events = usage
    result.terminated[copy] = stop == month_end
    result.truncated[copy] = stop == data_end and data_end < month_end


@step
def _observe(world: World, state: Any, named: Any, values: Array) -> None:
    """Write one copy's observation. Once its episode has ended, that has the last minute's time and weather."""
    row = min(state.row, world.shown.edges[state.month + 1] - 1)
    minutes_left = world.shown.whole_edges[state.month + 1] - state.row
    now = minute_at(world.shown, state.month, row, minutes_left, _usage_of(state))
    observe(now, named)
    for place in range(len(world.added)):
        values[len(FIELDS) + place] = world.added[place, row]


def as_plain_tuples(world: World) -> tuple[Any, ...]:
    """The world as plain tuples, for ``advance``.

    numba recognises those far more quickly than named tuples, which matters at each step.
    """
    return tuple(world.site), tuple(world.limits), tuple(world.shown), world.added, world.pays_revenue


@step
def advance(
    plain_world: Any,
    states: Array,
    actions: Array,
    starting: Array,
    minutes: int,
    enforce: bool,
    plain_result: Any,
    records: Array,
) -> None:
    """Step each copy and fill a blank result. A copy that is ``starting`` an episode is only observed.

    ``records`` is the result's observations again, with their fields named.
    """
    site, limits, shown, added, pays_revenue = plain_world
    world = World(Site(*site), Limits(*limits), Shown(*shown), added, pays_revenue, forecast_is_noise=False)
    result = StepResult(*plain_result)
    for copy in range(len(actions)):
        if not starting[copy]:
            _act(world, states[copy], actions[copy], minutes, enforce, result, copy)
        _observe(world, states[copy], records[copy, 0], result.observations[copy])
