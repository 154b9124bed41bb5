"""The simulator: commands to heights, and to a tally for each month. Every score and all training come from it."""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array, step
from benchgen.model.harvester import Site, harvest, lift, move


class Run(NamedTuple):
    """``height`` is by minute and the rest by month. Market quadrants I to IV are, by price and net energy: (+, +)
    and (-, -), which help and have even indexes; and (-, +) and (+, -), which hurt."""

    height: Array
    harvested_kwh: Array
    lift_kwh: Array
    visible_minutes: Array
    quadrant_minutes: Array
    quadrant_kwh: Array


@step
def _quadrant(price_sign: int, producing: bool) -> int:
    if producing:
        return 0 if price_sign > 0 else 1
    return 2 if price_sign < 0 else 3


@step
def _next_deploy(commands: Array, minute: int, end: int) -> int:
    for later in range(np.uint64(minute), np.uint64(end)):  # Unsigned, to spare a check for negative indexes.
        if commands[later]:
            return int(np.int64(later))
    return end


@step
def _replay(site: Site, commands: Array, edges: Array, price_sign: Array, run: Run) -> None:
    """``run`` starts as all 0, so the minutes in which the harvester stays stowed are passed over."""
    height = 0
    for month in range(len(edges) - 1):
        harvested = 0.0
        lifted = 0.0
        visible = 0
        minute, end = edges[month], edges[month + 1]
        while minute < end:
            if height == 0 and not commands[minute]:
                minute = _next_deploy(commands, minute, end)
                continue
            before = height
            height = move(height, commands[minute], site.ramp)
            run.height[minute] = height
            gained = harvest(site, minute) if height == site.ramp else 0.0
            spent = lift(site, minute) if height > before else 0.0
            harvested += gained
            lifted += spent
            visible += int(height > 0)
            if price_sign[minute] != 0 and gained != spent:
                quadrant = _quadrant(price_sign[minute], gained > spent)
                run.quadrant_minutes[month, quadrant] += 1
                run.quadrant_kwh[month, quadrant] += abs(gained - spent)
            minute += 1
        run.harvested_kwh[month] = harvested
        run.lift_kwh[month] = lifted
        run.visible_minutes[month] = visible


def simulate(site: Site, commands: Array, edges: Array, price_sign: Array | None = None) -> Run:
    """Start stowed and obey the commands. ``price_sign`` is 0 where the price is 0 or unknown."""
    months = len(edges) - 1
    length = len(site.wind)
    if len(commands) != length:
        raise ValueError(f"{len(commands)} commands for {length} minutes")
    if price_sign is None:
        price_sign = np.zeros(length, np.int8)
    run = Run(
        height=np.zeros(length, np.uint8),
        harvested_kwh=np.zeros(months),
        lift_kwh=np.zeros(months),
        visible_minutes=np.zeros(months, np.int64),
        quadrant_minutes=np.zeros((months, 4), np.int64),
        quadrant_kwh=np.zeros((months, 4)),
    )
    _replay(site, commands, edges, price_sign, run)
    return run


def energy_by_minute(site: Site, height: Array) -> tuple[Array, Array]:
    """Kilowatt-hours harvested, and spent on lift."""
    harvesting = (height == site.ramp) & site.counted & ~site.cut_out
    rising = np.diff(height.astype(np.int16), prepend=0) > 0
    harvested_kwh = np.where(harvesting, site.harvest_kwh[site.wind], 0.0)
    lift_kwh = np.where(rising & site.counted, site.lift_kwh[site.wind], 0.0)
    return harvested_kwh, lift_kwh


@step
def revenue(site: Site, height: Array, price: Array) -> float:
    """Price times net energy, over the minutes whose price is not NaN."""
    total = 0.0
    before = 0
    for minute in range(len(height)):
        if height[minute] and not np.isnan(price[minute]):
            gained = harvest(site, minute) if height[minute] == site.ramp else 0.0
            spent = lift(site, minute) if height[minute] > before else 0.0
            total += price[minute] * (gained - spent)
        before = height[minute]
    return total


def matching(quadrants: Array) -> Array:
    """helping / (helping + hurting) along the last axis; NaN where there is neither."""
    with np.errstate(invalid="ignore"):
        return np.asarray(quadrants[..., ::2].sum(axis=-1) / quadrants.sum(axis=-1))
