"""The one kernel that steps the environment, for one copy or many."""

import math
from typing import Any, NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, step
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.times import DAY
from benchgen.gym.observations import LONGEST_MONTH
from benchgen.gym.rules import breaks_a_rule, permitted
from benchgen.gym.world import World
from benchgen.model.harvester import Site, harvest, lift
from benchgen.scoring.rules.permits import Limits, Usage, after

_FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday.


class State(NamedTuple):
    """For each copy: its month's index in the scenario, its next minute, and a row with the fields of ``Usage``."""

    month: Array
    minute: Array
    usage: Array


class Outcome(NamedTuple):
    """What a step gives, with a row for each copy."""

    observations: Array
    rewards: Array
    terminated: Array
    truncated: Array
    overruled_minutes: Array
    violation_minutes: Array


def blank_outcome(copies: int, fields: int) -> Outcome:
    return Outcome(
        np.empty((copies, fields), np.float32),
        np.zeros(copies),
        np.zeros(copies, bool),
        np.zeros(copies, bool),
        np.zeros(copies, np.int64),
        np.zeros(copies, np.int64),
    )


@step
def _usage_of(state: State, copy: int) -> Usage:
    row = state.usage[copy]
    return Usage(row[0], row[1] != 0, row[2], row[3], row[4])


@step
def _keep_usage(state: State, copy: int, usage: Usage) -> None:
    row = state.usage[copy]
    row[0] = usage.height
    row[1] = usage.deploying
    row[2] = usage.visible
    row[3] = usage.changes
    row[4] = usage.events


@step
def _worth_of_a_kwh(world: World, minute: int) -> float:
    if not world.pays_revenue:
        return 1.0
    return 0.0 if math.isnan(world.price[minute]) else float(world.price[minute])


@step
def _act(world: World, state: State, copy: int, wish: bool, minutes: int, enforce: bool, outcome: Outcome) -> None:
    """Hold one copy's action for some minutes, or until its episode ends."""
    month = state.month[copy]
    start = state.minute[copy]
    data_end = world.edges[month + 1]
    month_end = world.calendar_edges[month + 1]
    stop = min(start + minutes, data_end)
    usage = _usage_of(state, copy)
    for minute in range(start, stop):
        average = world.average[minute]
        deploy = wish
        if wish and enforce and not permitted(world.limits, usage, minute, average, month_end - minute):
            deploy = False
            outcome.overruled_minutes[copy] += 1
        before = usage
        usage = after(before, deploy, world.site.ramp)
        worth = _worth_of_a_kwh(world, minute)
        if usage.height == world.site.ramp:
            outcome.rewards[copy] += worth * harvest(world.site, minute)
        if usage.height > before.height:
            outcome.rewards[copy] -= worth * lift(world.site, minute)
        if breaks_a_rule(world.limits, before, usage, minute, average):
            outcome.violation_minutes[copy] += 1
    state.minute[copy] = stop
    _keep_usage(state, copy, usage)
    outcome.terminated[copy] = stop == month_end
    outcome.truncated[copy] = stop == data_end and data_end < month_end


@step
def _observe(world: World, state: State, copy: int, row: Array) -> None:
    """Fill a row in the order of ``FIELDS``. Once an episode has ended, it shows the last minute's time and weather."""
    month = state.month[copy]
    minute = min(state.minute[copy], world.edges[month + 1] - 1)
    usage = _usage_of(state, copy)
    local_minute = world.first + minute
    has_price = not math.isnan(world.price[minute])
    row[0] = world.months[month] % 12 + 1
    row[1] = (minute - world.calendar_edges[month]) // DAY + 1
    row[2] = (local_minute // DAY + _FIRST_WEEKDAY) % 7
    row[3] = local_minute % DAY
    row[4] = world.site.wind[minute]
    row[5] = world.average[minute]
    row[6] = min(world.forecast[minute], MAX_KNOTS)
    row[7] = world.windy_knots
    row[8] = world.site.cut_out[minute]
    row[9] = world.price[minute] if has_price else 0.0
    row[10] = has_price
    row[11] = world.until_quiet[minute]
    row[12] = world.calendar_edges[month + 1] - state.minute[copy]
    row[13] = min(world.limits.allowance - usage.visible, LONGEST_MONTH)
    row[14] = usage.visible
    row[15] = usage.height
    row[16] = usage.deploying
    for lead in range(world.expected_knots.shape[1]):
        row[17 + lead] = world.expected_knots[minute, lead]


def advance(
    world: World, state: State, wishes: Array, starting: Array, minutes: int, enforce: bool, outcome: Outcome
) -> None:
    """Step each copy and fill a blank outcome. A copy that is ``starting`` an episode is only observed."""
    plain = (world.site[:], world.limits[:], world[2:], state[:], outcome[:])
    _advance(plain, wishes, starting, minutes, enforce)


@step
def _advance(plain: tuple[Any, ...], wishes: Array, starting: Array, minutes: int, enforce: bool) -> None:
    """It takes plain tuples, because Numba is slow to recognise named ones at each call."""
    world = World(Site(*plain[0]), Limits(*plain[1]), *plain[2])
    state = State(*plain[3])
    outcome = Outcome(*plain[4])
    for copy in range(len(wishes)):
        if not starting[copy]:
            _act(world, state, copy, wishes[copy], minutes, enforce, outcome)
        _observe(world, state, copy, outcome.observations[copy])
