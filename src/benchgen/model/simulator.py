"""The simulator: commands to heights, and to a tally for each month. Every score and all training come from it."""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel, step
from benchgen.model.harvester import Site, energy, harvest, move

_BLOCK = 64


class Simulation(NamedTuple):
    """What a harvester did when it obeyed some commands.

    ``height`` is by minute and the rest by month. Market quadrants I to IV are, by price and net energy: (+, +) and (-,
    -), which help and have even indexes; and (-, +) and (+, -), which hurt.
    """

    height: Array
    harvested_kwh: Array
    lift_kwh: Array
    visible_minutes: Array
    quadrant_minutes: Array
    quadrant_kwh: Array

    @property
    def net_kwh(self) -> Array:
        return np.asarray(self.harvested_kwh - self.lift_kwh)


@step
def _quadrant(price_sign: int, producing: bool) -> int:
    if producing:
        return 0 if price_sign > 0 else 1
    return 2 if price_sign < 0 else 3


@step
def next_set(values: Array, minute: int, end: int) -> int:
    """The first minute before ``end`` whose value is not 0, or else ``end``."""
    while minute + _BLOCK <= end:
        any_set = False
        for later in range(_BLOCK):  # With no early exit, this loop compiles to a few vector instructions.
            any_set |= values[np.uint64(minute + later)] != 0  # Unsigned, to spare a check for negative indexes.
        if any_set:
            break
        minute += _BLOCK
    while minute < end and not values[minute]:
        minute += 1
    return minute


@step
def _stay_up(
    site: Site, commands: Array, price_sign: Array, tally: Simulation, month: int, start: int, end: int
) -> int:
    """Tally the minutes at full height from ``start``, and return the first that is not one.

    Most visible minutes are these, and they have no lift, so training is faster with this short cut.
    """
    harvested, helping_kwh, hurting_kwh = (
        tally.harvested_kwh[month],
        tally.quadrant_kwh[month, 0],
        tally.quadrant_kwh[month, 1],
    )
    helping, hurting, stop = 0, 0, end
    for minute in range(np.uint64(start), np.uint64(end)):
        if not commands[minute]:
            stop = int(np.int64(minute))
            break
        tally.height[minute] = site.ramp
        gained = harvest(site, minute)
        harvested += gained
        if price_sign[minute] > 0:
            helping += int(gained > 0)
            helping_kwh += gained
        elif price_sign[minute] < 0:
            hurting += int(gained > 0)
            hurting_kwh += gained
    tally.harvested_kwh[month], tally.quadrant_kwh[month, 0], tally.quadrant_kwh[month, 1] = (
        harvested,
        helping_kwh,
        hurting_kwh,
    )
    tally.quadrant_minutes[month, 0] += helping
    tally.quadrant_minutes[month, 1] += hurting
    tally.visible_minutes[month] += stop - start
    return stop


@step
def _replay(site: Site, commands: Array, edges: Array, price_sign: Array, tally: Simulation) -> None:
    """Obey the commands, and fill in the tally.

    ``tally`` starts as all 0, so the minutes in which the harvester stays stowed are passed over.
    """
    height = 0
    for month in range(len(edges) - 1):
        minute, end = edges[month], edges[month + 1]
        while minute < end:
            if height == 0 and not commands[minute]:
                minute = next_set(commands, minute, end)
                continue
            if height == site.ramp and commands[minute]:
                minute = _stay_up(site, commands, price_sign, tally, month, minute, end)
                continue
            before = height
            height = move(height, commands[minute], site.ramp)
            tally.height[minute] = height
            tally.visible_minutes[month] += int(height > 0)
            gained, spent = energy(site, minute, before, height)
            tally.harvested_kwh[month] += gained
            tally.lift_kwh[month] += spent
            if price_sign[minute] != 0 and gained != spent:
                quadrant = _quadrant(price_sign[minute], gained > spent)
                tally.quadrant_minutes[month, quadrant] += 1
                tally.quadrant_kwh[month, quadrant] += abs(gained - spent)
            minute += 1


def simulate(site: Site, commands: Array, edges: Array, price_sign: Array | None = None) -> Simulation:
    """Start stowed and obey the commands. ``price_sign`` is 0 where the price is 0 or unknown."""
    months = len(edges) - 1
    length = len(site.wind)
    if len(commands) != length:
        raise ValueError(f"{len(commands)} commands for {length} minutes")
    if price_sign is None:
        price_sign = np.zeros(length, np.int8)
    tally = Simulation(
        height=np.zeros(length, np.uint8),
        harvested_kwh=np.zeros(months),
        lift_kwh=np.zeros(months),
        visible_minutes=np.zeros(months, np.int64),
        quadrant_minutes=np.zeros((months, 4), np.int64),
        quadrant_kwh=np.zeros((months, 4)),
    )
    _replay(site, commands, edges, price_sign, tally)
    return tally


@kernel
def energy_by_minute(site: Site, height: Array) -> tuple[Array, Array]:
    """Kilowatt-hours harvested, and spent on lift."""
    harvested_kwh, lift_kwh = np.empty(len(height)), np.empty(len(height))
    before = 0
    for minute in range(len(height)):
        harvested_kwh[minute], lift_kwh[minute] = energy(site, minute, before, height[minute])
        before = height[minute]
    return harvested_kwh, lift_kwh


@step
def revenue(site: Site, height: Array, price: Array) -> float:
    """Price times net energy, over the minutes whose price is not NaN."""
    total = 0.0
    before = 0
    for minute in range(len(height)):
        if height[minute] and not np.isnan(price[minute]):
            gained, spent = energy(site, minute, before, height[minute])
            total += price[minute] * (gained - spent)
        before = height[minute]
    return total


def helping_and_hurting(quadrants: Array) -> tuple[Array, Array]:
    """The totals that help and that hurt the market, from the four quadrants along the last axis."""
    return quadrants[..., 0::2].sum(axis=-1), quadrants[..., 1::2].sum(axis=-1)


def matching(helping: Array, both: Array) -> Array:
    """``helping`` over ``both``, the sum of what helps and what hurts the market; 0 where that is 0."""
    return np.asarray(helping / np.where(both > 0, both, 1))
