"""Everything about one station's partition that a run needs, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.model import counting, harvester, membership, quiet_hours
from benchgen.model.averages import prefix_sums
from benchgen.model.forecast import DAY_AHEAD
from benchgen.model.quiet_hours import NoiseHours
from benchgen.model.simulator import simulate
from benchgen.recipe import Station
from benchgen.suite.base import Suite

NO_LIMIT = 10**9


class Terms(BaseModel):
    """What a sensitivity study varies. Only scores under the same terms are comparable.

    Args:
        windy_lambda: The cut of NOT WINDY that gives the windy threshold k; above 0 and at most 1. Its alias is
            ``lambda``.
        retraction_gap_knots: How far the average may fall below a level while the command stays on deploy, for both
            the baselines and the windy rule; 0 or more.
        forecast_horizon_minutes: Which forecast controllers see. The suite must have been built with it.
        allowance_minutes: Visible minutes a month under OLAs 3-6, 1 or more. None means the suite's.
        windy_knots: A fixed windy threshold k for every station, in place of the one from ``windy_lambda``.
        visibility_events: The most times a month that the harvester may come into view; None for no limit.
        incentive_z: z in ``Score.incentive``; above 0.
        quiet_hours: By station, the hours in which noise is allowed, in place of the suite's. They are shaped as in
            the settings: ``{"KPIT": {"weekdays": "07:00-22:00", "sunday": "never"}}``.

    Raises:
        pydantic.ValidationError: A name is unknown, or a value is invalid. This is a ``ValueError``.

    Example:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import Baseline, Terms, score
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> result = score(static, open_suite("out/suite"), "KPIT", ola=3, terms=Terms(allowance_minutes=600))
        >>> max(result.visible_minutes_by_month) <= 600
        True
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)

    windy_lambda: float = Field(default=membership.LAMBDA, gt=0, le=1, alias="lambda")
    retraction_gap_knots: float = Field(default=1.0, ge=0)
    forecast_horizon_minutes: int = Field(default=DAY_AHEAD, ge=1)
    allowance_minutes: int | None = Field(default=None, ge=1)
    windy_knots: int | None = Field(default=None, ge=0, le=125)
    visibility_events: int | None = Field(default=None, ge=0)
    incentive_z: float = Field(default=32.0, gt=0)
    quiet_hours: dict[Station, NoiseHours] = Field(default={}, exclude=True)


@dataclass
class Course:
    """What may be absent from a suite is an error only when a run asks for it."""

    station: str
    minutes: pl.DataFrame
    model: harvester.Harvester
    suite_allowance: int
    terms: Terms
    not_windy: Array
    noise_hours: Mapping[str, NoiseHours]
    sunsets: Mapping[date, int]
    prices: pl.DataFrame
    synthetic: bool = False
    partition: str = "testing"
    tried: dict[str, tuple[Array, Array]] = field(default_factory=dict, init=False)  # By the search for a baseline.

    def __len__(self) -> int:
        return self.minutes.height

    @property
    def allowance(self) -> int:
        return self.terms.allowance_minutes or self.suite_allowance

    @property
    def most_events(self) -> int:
        """Visibility events allowed in a month."""
        return NO_LIMIT if self.terms.visibility_events is None else self.terms.visibility_events

    @cached_property
    def first(self) -> int:
        return times.first_minute(self.minutes)

    @cached_property
    def utc_offset(self) -> int:
        first_utc_second = int(self.minutes["time_utc"].head(1).dt.epoch("s")[0])
        return first_utc_second // 60 - self.first

    @cached_property
    def site(self) -> harvester.Site:
        return counting.site_of(self.model, self.minutes)

    @cached_property
    def permanent_kwh(self) -> float:
        return harvester.permanent_kwh(self.site)

    @property
    def method(self) -> str:
        return "strict" if "source" in self.minutes.columns else "2019"

    @cached_property
    def warnings(self) -> list[str]:
        warning = counting.gap_warning(self.station, self.partition, self.minutes)
        return [warning] if warning else []

    @cached_property
    def edges(self) -> Array:
        return times.month_edges(self.first, len(self))

    @cached_property
    def months(self) -> Array:
        return np.array(times.months_between(self.first, self.first + len(self) - 1))

    @cached_property
    def calendar_edges(self) -> Array:
        """As ``edges``, but the first and last months are whole: a controller does not know where the data ends."""
        return np.array([times.month_start(month) - self.first for month in (*self.months, self.months[-1] + 1)])

    @cached_property
    def permanent_kwh_by_month(self) -> Array:
        return simulate(self.site._replace(ramp=1), np.ones(len(self), bool), self.edges).harvested_kwh

    @cached_property
    def wind_sums(self) -> Array:
        return prefix_sums(self.site.wind)

    @cached_property
    def forecast(self) -> Array:
        """Knots, or -1 where there is no forecast."""
        column = f"f{self.terms.forecast_horizon_minutes}"
        if column not in self.minutes.columns:
            raise InputError(
                f"The suite has no forecast {column}. Add it under [[forecasts]] in asos-bench.toml and build."
            )
        return self.minutes[column].fill_null(-1).to_numpy(writable=True)

    @cached_property
    def forecast_sums(self) -> Array:
        return prefix_sums(np.maximum(self.forecast, 0))

    @cached_property
    def windy_knots(self) -> int:
        if self.terms.windy_knots is not None:
            return self.terms.windy_knots
        if not len(self.not_windy):
            raise InputError(
                f"The suite has no NOT-WINDY membership for {self.station}. Add its membership or training file."
            )
        threshold = membership.windy_threshold(self.not_windy, self.terms.windy_lambda)
        if threshold is None:
            raise InputError(f"{self.station} has no windy threshold, because its training has no wind at all.")
        return threshold

    @property
    def has_quiet_hours(self) -> bool:
        return self.station in self.noise_hours

    @cached_property
    def until_quiet(self) -> Array:
        hours = quiet_hours.hours_of(self.station, self.noise_hours)
        return quiet_hours.minutes_until_quiet(hours, self.first, len(self), self.utc_offset, self.sunsets)

    @cached_property
    def price(self) -> Array:
        """Each minute's price, that of the hour with the same local date and hour; NaN where there is none."""
        first_hour, skip = divmod(self.first, 60)
        hourly = np.full((skip + len(self)) // 60 + 1, np.nan)
        rows = self.prices["time_local"].dt.epoch("s").to_numpy() // 3600 - first_hour
        inside = (rows >= 0) & (rows < len(hourly))
        hourly[rows[inside]] = self.prices["price_per_kwh"].to_numpy()[inside]
        return np.repeat(hourly, 60)[skip : skip + len(self)]

    @cached_property
    def price_sign(self) -> Array:
        return (self.price > 0).astype(np.int8) - (self.price < 0)

    @cached_property
    def priced_share(self) -> float:
        return float(np.isfinite(self.price).mean())


def load_course(suite: Suite, station: str, partition: str, terms: Terms) -> Course:
    if not isinstance(station, str):
        raise InputError(f"Give one station, like 'KPIT', not {station!r}. benchgen.scoring.evaluate takes several.")
    station = station.strip().upper()
    unused = ("station", "direction_deg", "gust_knots")
    minutes = suite.minutes(partition, station).drop(unused).collect()
    settings = suite.provenance.settings
    sunsets = {}
    if station not in terms.quiet_hours:
        sunsets = dict(suite.rows("sunsets", station).drop("station").rows())
    return Course(
        station,
        minutes,
        settings.harvester_at(station),
        settings.allowance_minutes,
        terms,
        suite.rows("membership", station)["not_windy"].to_numpy(),
        quiet_hours.from_table(suite.table("quiet_hours").collect()) | terms.quiet_hours,
        {day: moment.hour * 60 + moment.minute for day, moment in sunsets.items()},
        suite.prices(station),
        suite.synthetic,
        partition,
    )
