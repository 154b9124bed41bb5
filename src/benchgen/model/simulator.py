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
def _replay(site: Site, commands: Array, edges: Array, price_sign: Array, run: Run) -> None:
    height = 0
    for month in range(len(edges) - 1):
        harvested, lifted, visible = 0.0, 0.0, 0
        for minute in range(edges[month], edges[month + 1]):
            before, height = height, move(height, commands[minute], site.ramp)
            run.height[minute] = height
            if height == 0:
                continue
            gained = harvest(site, minute) if height == site.ramp else 0.0
            spent = lift(site, minute) if height > before else 0.0
            harvested, lifted, visible = harvested + gained, lifted + spent, visible + 1
            if price_sign[minute] != 0 and gained != spent:
                quadrant = int(price_sign[minute] < 0) if gained > spent else 2 + int(price_sign[minute] > 0)
                run.quadrant_minutes[month, quadrant] += 1
                run.quadrant_kwh[month, quadrant] += abs(gained - spent)
        run.harvested_kwh[month], run.lift_kwh[month], run.visible_minutes[month] = harvested, lifted, visible


def simulate(site: Site, commands: Array, edges: Array, price_sign: Array | None = None) -> Run:
    """Start stowed and obey the commands. ``price_sign`` is 0 where the price is 0 or unknown."""
    months, length = len(edges) - 1, len(site.wind)
    if len(commands) != length:
        raise ValueError(f"{len(commands)} commands for {length} minutes")
    tallies = np.zeros(months), np.zeros(months), np.zeros(months, np.int64)
    run = Run(np.empty(length, np.uint8), *tallies, np.zeros((months, 4), np.int64), np.zeros((months, 4)))
    _replay(site, commands, edges, np.zeros(length, np.int8) if price_sign is None else price_sign, run)
    return run


def matching(quadrants: Array) -> Array:
    """helping / (helping + hurting) along the last axis; NaN where there is neither."""
    with np.errstate(invalid="ignore"):
        return np.asarray(quadrants[..., ::2].sum(axis=-1) / quadrants.sum(axis=-1))
