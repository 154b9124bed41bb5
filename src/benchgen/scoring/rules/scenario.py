"""Everything about one station's partition that a run needs, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.mos import LONGEST_LEAD
from benchgen.model import counting, harvester, membership, quiet_hours
from benchgen.model.averages import prefix_sums
from benchgen.model.forecasts.runs import Runs, as_points, available_within, expected_knots, kind_of, runs_of
from benchgen.model.quiet_hours import NoiseHours
from benchgen.model.simulator import revenue, simulate
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.terms import Terms
from benchgen.suite.base import Suite

NO_LIMIT = 10**9


@dataclass
class Scenario:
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
    forecast_is_noise: bool = True
    forecast_table: pl.DataFrame | None = None  # The station's issued forecasts, if the suite keeps any.
    has_reports: bool = False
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
        return times.utc_offset_of(self.minutes)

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
        warning = counting.gap_warning(self.station, self.partition, self.minutes, has_reports=self.has_reports)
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
        """Where there is no forecast, the wind of the moment stands in."""
        return prefix_sums(np.where(self.forecast < 0, self.site.wind, self.forecast))

    @cached_property
    def forecast_points(self) -> pl.DataFrame:
        """The runs that become available in this partition, and the earlier ones that reach into it."""
        if self.forecast_table is None:
            raise InputError(
                "This run needs issued forecasts, and the suite has none. Build with --forecast-model issued."
            )
        points = as_points(self.forecast_table, self.utc_offset)
        points = points.filter(available_within(self.first - LONGEST_LEAD, self.first + len(self)))
        return points.filter(pl.col("valid").max().over("issued") >= self.first)

    @cached_property
    def forecast_runs(self) -> Runs:
        return runs_of(self.forecast_points)

    def expected_knots(self, rows: Array, lead: int) -> Array:
        """What the runs available at these rows expect ``lead`` minutes later; NaN where none says."""
        return expected_knots(self.forecast_runs, self.first + rows, lead)

    @cached_property
    def forecast_kind(self) -> str:
        """What a controller is shown: one of ``KINDS``."""
        if self.forecast_is_noise:
            return "noise"
        if self.forecast_table is None:
            return "unknown"
        own = self.forecast_points.filter(available_within(self.first, self.first + len(self)))
        return kind_of(own["model"].is_not_null())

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

    def windy_knots_shown(self, ola: Agreement) -> int | None:
        """k, as controllers see it. OLAs 5-6 do not need one, so there it is None if the suite has none."""
        has_threshold = self.not_windy.size or self.terms.windy_knots is not None
        return None if ola.limits_changes and not has_threshold else self.windy_knots

    def until_quiet_shown(self, ola: Agreement) -> Array:
        """``until_quiet``, as controllers see it. OLAs 5-6 have no quiet hours."""
        return np.full(len(self), quiet_hours.FAR, np.int16) if ola.limits_changes else self.until_quiet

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
    def permanent_revenue(self) -> float:
        """Of a harvester that is always up, and idles while the price is negative."""
        free_lift = self.site._replace(ramp=1, lift_kwh=np.zeros_like(self.site.lift_kwh))
        return revenue(free_lift, (self.price > 0).view(np.uint8), self.price)

    @cached_property
    def priced_share(self) -> float:
        return float(np.isfinite(self.price).mean())


def load_scenario(suite: Suite, station: str, partition: str, terms: Terms) -> Scenario:
    if not isinstance(station, str):
        raise InputError(f"Give one station, like 'KPIT', not {station!r}. benchgen.scoring.evaluate takes several.")
    station = station.strip().upper()
    unused = ("station", "direction_deg", "gust_knots")
    minutes = suite.minutes(partition, station).drop(unused).collect()
    settings = suite.provenance.settings
    sunsets = {}
    if station not in terms.quiet_hours:
        sunsets = dict(suite.rows("sunsets", station).drop("station").rows())
    return Scenario(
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
        settings.is_noise(terms.forecast_horizon_minutes),
        suite.forecasts(station).collect() if suite.has_forecasts(station) else None,
        not suite.rows("agreement", station).is_empty(),
    )


def require_prices(scenario: Scenario, ola: Agreement) -> None:
    if ola.metric != "net_norm" and not scenario.priced_share:
        raise InputError(
            f"OLAs 2, 4 and 6 are judged by prices, and the suite has none for {scenario.station}'s minutes. "
            "Put price files in the raw folder and build again."
        )


def possible_olas(numbers: Sequence[int], scenarios: Sequence[Scenario]) -> tuple[list[Agreement], list[str]]:
    """The agreements that a station has the quiet hours and prices for, and why it lacks the others."""
    possible = []
    reasons = []
    for ola in map(Agreement, numbers):
        try:
            if not ola.limits_changes:
                _ = scenarios[-1].until_quiet
            for scenario in scenarios:
                require_prices(scenario, ola)
            possible.append(ola)
        except InputError as error:
            reasons.append(str(error))
    return possible, list(dict.fromkeys(reasons))
