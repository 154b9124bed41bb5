"""The one harvester model, shared by the OLA5 column, the simulator and the ceilings.

Each minute the command moves the height one step, between 0 and ``ramp_minutes``. Then the harvester is visible if
the height is above 0, harvests if it is at the top, and pays for the lift if it rose. Retracting is free.
"""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, model_validator

from asos_etl.plumbing.compiled import Array, inlined, kernel, step
from asos_etl.read.common.units import MAX_KNOTS, METRES_PER_SECOND
from asos_etl.read.power_curve import MOST_POINTS

ALLOWANCE_MINUTES = 8760
_V90_LIFT = 0.004
_RECUT_IN_BELOW_KNOTS = 10
_LOWEST_USUAL_CUT_OUT = 20  # m/s
_V90_KW = (0,) * 7 + (
    *(38, 87, 141, 207, 286, 382, 496, 628, 781, 957, 1153, 1366),
    *(1589, 1814, 2035, 2250, 2452, 2634, 2784, 2888, 2949, 2980, 2993, 3000),
)


class Site(NamedTuple):
    """A harvester in a series of wind. ``harvest_kwh`` and ``lift_kwh`` are a minute's, indexed by knots.

    A minute that is not ``counted`` yields no energy and costs no lift.
    """

    wind: Array
    counted: Array
    cut_out: Array
    harvest_kwh: Array
    lift_kwh: Array
    ramp: int

    def with_free_ramps(self) -> "Site":
        """The same site, with a harvester that rises and falls in one minute, at no cost."""
        return self._replace(ramp=1, lift_kwh=np.zeros_like(self.lift_kwh))


class Harvester(BaseModel):
    """A Vestas V90-3.0 MW unless configured otherwise.

    Its power is ``curve``, as points of (m/s, kW), if that is given, or else ``power_kw`` at 0, 1, 2, ... knots.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str = "V90"
    power_kw: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        default=tuple(map(float, _V90_KW)), min_length=1, max_length=MAX_KNOTS + 1
    )
    cut_out_knots: int = Field(default=49, ge=1, le=MAX_KNOTS + 1)
    recut_in_knots: int = Field(default=39, ge=1)
    ramp_minutes: int = Field(default=20, ge=1, le=240)
    lift_free_knots: float = Field(default=20.0, ge=0)
    lift_kwh_per_knot_cubed: float = Field(default=_V90_LIFT, ge=0)
    curve: tuple[tuple[float, float], ...] = Field(default=(), max_length=MOST_POINTS)
    hub_height_m: float | None = Field(default=None, ge=1, le=400)
    shear_exponent: float = Field(default=1 / 7, ge=0, le=1)

    @model_validator(mode="after")
    def _recut_in_first(self) -> Self:
        if self.recut_in_knots > self.cut_out_knots:
            raise ValueError("recut_in_knots must not be above cut_out_knots")
        speeds = [speed for speed, _ in self.curve]
        if speeds != sorted(speeds):
            raise ValueError("the speeds of curve must not fall")
        return self

    def _power_at(self, knots: Array) -> Array:
        """The power in kilowatts at these speeds, cut-out aside.

        The last value given holds, and standby power counts as none.
        """
        if not self.curve:
            return np.interp(knots, np.arange(len(self.power_kw)), self.power_kw)
        speeds, kilowatts = np.array(self.curve).T
        return np.interp(knots * METRES_PER_SECOND, speeds, np.maximum(kilowatts, 0), left=0)

    def power_curve(self) -> Array:
        """Kilowatts at 0 to 125 knots."""
        power = self._power_at(np.arange(MAX_KNOTS + 1))
        power[self.cut_out_knots :] = 0
        return power

    def seen_from(self, anemometer_m: float) -> "Harvester":
        """The same harvester, with its power and cut-out given by the speed at an anemometer's height."""
        speed_up = ((self.hub_height_m or anemometer_m) / anemometer_m) ** self.shear_exponent
        changes = {
            "power_kw": tuple(self._power_at(np.arange(MAX_KNOTS + 1) * speed_up)),
            "cut_out_knots": math.ceil(self.cut_out_knots / speed_up),
            "recut_in_knots": math.ceil(self.recut_in_knots / speed_up),
            "curve": (),
            "hub_height_m": None,
        }
        return self.model_copy(update=changes)

    def notes(self) -> list[str]:
        """What was assumed for a harvester that is not the V90."""
        rated = max(kilowatts for _, kilowatts in self.curve) if self.curve else max(self.power_kw)
        remedy = "Set lift_kwh_per_knot_cubed under [harvester] to choose another."
        notes = []
        if rated != max(_V90_KW) and self.lift_kwh_per_knot_cubed == _V90_LIFT:
            notes.append(f"The {rated:g} kW harvester pays the lift energy of the 3,000 kW V90. {remedy}")
        elif rated != max(_V90_KW) and self.lift_kwh_per_knot_cubed == _lift_in_proportion(rated):
            notes.append(f"The {rated:g} kW harvester pays the V90's lift energy in proportion to its power. {remedy}")
        if any(kilowatts < 0 for _, kilowatts in self.curve):
            notes.append("The power curve's negative standby power is counted as none.")
        return notes

    def power_table(self) -> pl.DataFrame:
        return pl.DataFrame({"wind_knots": np.arange(MAX_KNOTS + 1), "power_kw": self.power_curve()})

    def site(self, wind: Array, counted: Array | None = None) -> Site:
        wind = np.asarray(wind)
        if len(wind) and not 0 <= wind.min() <= wind.max() <= MAX_KNOTS:
            raise ValueError(f"wind speeds must be from 0 to {MAX_KNOTS} knots")
        wind = wind.astype(np.uint8)
        cubes = np.arange(MAX_KNOTS + 1.0) ** 3
        lift = np.maximum(0, self.lift_free_knots**3 - cubes) * self.lift_kwh_per_knot_cubed / self.ramp_minutes
        cut_out = _cut_out(wind, self.cut_out_knots, self.recut_in_knots)
        counted = np.ones(len(wind), bool) if counted is None else counted
        return Site(wind, counted, cut_out, self.power_curve() / 60, lift, self.ramp_minutes)


def defaults_for_curve(curve: Sequence[tuple[float, float]], cut_out_knots: int | None) -> dict[str, Any]:
    """The settings that a power curve leaves open.

    It cuts out above the last speed that gives power, and its lift is the V90's in proportion to its rated power.
    """
    last_speed = max(speed for speed, kilowatts in curve if kilowatts > 0)
    cut_out_knots = cut_out_knots or math.floor(last_speed / METRES_PER_SECOND) + 1
    return {
        "curve": curve,
        "cut_out_knots": cut_out_knots,
        "recut_in_knots": max(1, cut_out_knots - _RECUT_IN_BELOW_KNOTS),
        "lift_kwh_per_knot_cubed": _lift_in_proportion(max(kilowatts for _, kilowatts in curve)),
    }


def curve_notes(harvester: Harvester, given: Collection[str]) -> list[str]:
    """What was assumed where a curve's file is silent. ``given`` names the settings that the user gave."""
    (first_speed, first_kw), (last_speed, last_kw) = harvester.curve[0], harvester.curve[-1]
    cut_out, name = harvester.cut_out_knots, f"The power curve {harvester.name}"
    notes = []
    if "cut_out_knots" not in given:
        notes.append(
            f"{name} is taken to cut out at {cut_out} knots ({cut_out * METRES_PER_SECOND:.1f} m/s), above the last "
            "speed that gives power. Set cut_out_knots under [harvester] to choose another."
        )
        if last_speed < _LOWEST_USUAL_CUT_OUT:
            notes.append(
                f"{name} ends at {last_speed:g} m/s, and most turbines run to 20 or 25. If it was only measured so "
                "far, that cut-out loses energy. For 25 m/s, set cut_out_knots = 49."
            )
    elif last_kw > 0 and (cut_out - 1) * METRES_PER_SECOND > last_speed:
        notes.append(f"{name} ends at {last_speed:g} m/s. Its {last_kw:g} kW is taken to hold up to the cut-out.")
    if "recut_in_knots" not in given:
        notes.append(
            f"{name} is taken to cut back in below {harvester.recut_in_knots} knots. Set recut_in_knots to choose."
        )
    if first_kw > 0 and first_speed > 0:
        notes.append(f"{name} starts with {first_kw:g} kW at {first_speed:g} m/s. It is taken to give none below that.")
    return notes


def _lift_in_proportion(rated_kw: float) -> float:
    return _V90_LIFT * rated_kw / max(_V90_KW)


@kernel
def _cut_out(wind: Array, cut_out_knots: int, recut_in_knots: int) -> Array:
    out = np.empty(len(wind), np.bool_)
    state = False
    for minute in range(len(wind)):
        limit = recut_in_knots if state else cut_out_knots
        state = wind[minute] >= limit
        out[minute] = state
    return out


@inlined
def move(height: int, deploy: bool, ramp: int) -> int:
    return min(height + 1, ramp) if deploy else max(height - 1, 0)


@step
def harvest(site: Site, minute: int) -> float:
    """Kilowatt-hours gained in this minute at full height."""
    harvesting = site.counted[minute] and not site.cut_out[minute]
    return float(site.harvest_kwh[site.wind[minute]]) if harvesting else 0.0


@step
def lift(site: Site, minute: int) -> float:
    """Kilowatt-hours spent by rising one step in this minute."""
    return float(site.lift_kwh[site.wind[minute]]) if site.counted[minute] else 0.0


@step
def energy(site: Site, minute: int, before: int, height: int) -> tuple[float, float]:
    """Kilowatt-hours harvested, and spent on lift, in a minute that goes from the height ``before`` to ``height``."""
    harvested = harvest(site, minute) if height == site.ramp else 0.0
    lifted = lift(site, minute) if height > before else 0.0
    return harvested, lifted


@kernel
def histogram(values: Array, include: Array) -> Array:
    """Minutes at each of 0 to 125 knots, among those included."""
    counts = np.zeros(MAX_KNOTS + 1, np.int64)
    for minute in range(len(values)):
        knots = min(max(values[minute], 0), MAX_KNOTS)
        counts[knots] += include[minute]
    return counts


def permanent_kwh(site: Site, include: Array | None = None) -> float:
    """What a harvester that is always up gains, in all minutes or in those included."""
    harvesting = site.counted & ~site.cut_out
    if include is not None:
        harvesting &= include
    counts = histogram(site.wind, harvesting)
    return float((counts * site.harvest_kwh).sum())
