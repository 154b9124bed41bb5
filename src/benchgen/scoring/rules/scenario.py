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
from asos_etl.read import closures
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
    noise_hours: NoiseHours
    sunsets: Mapping[date, int]
    prices: pl.DataFrame
    synthetic: bool = False
    partition: str = "testing"
    forecast_is_noise: bool = True
    forecast_table: pl.DataFrame | None = None  # The station's issued forecasts, if the suite keeps any.
    has_reports: bool = False
    closures: Sequence[tuple[int, int]] = ()  # In local minutes.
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

    def quiet_hours_under(self, ola: Agreement) -> str | None:
        """Whose they are: ``own``, ``typical`` or ``universal``. OLAs 5-6 have none."""
        return None if ola.limits_changes else self.noise_hours.basis

    def warnings_under(self, ola: Agreement) -> list[str]:
        was_asked_for = self.noise_hours in self.terms.quiet_hours.values()
        if self.quiet_hours_under(ola) != "typical" or was_asked_for:
            return self.warnings
        return [
            *self.warnings,
            f"{self.station}: its quiet hours are assumed. Noise is allowed at the typical hours, 07:00-22:00 every "
            f"day. For its own, add [quiet_hours.{self.station}] to the settings.",
        ]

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

    @cached_property
    def until_quiet(self) -> Array:
        return self.until_quiet_from(self.first, len(self))

    def until_quiet_from(self, first: int, length: int) -> Array:
        """A closure counts as quiet hours."""
        hours = self.noise_hours
        return quiet_hours.minutes_until_quiet(hours, first, length, self.utc_offset, self.sunsets, self.closures)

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
    if terms.quiet_hours == settings.quiet_hours:  # They are the suite's own, and so no change of terms.
        terms = terms.model_copy(update={"quiet_hours": {}})
    in_suite = quiet_hours.from_table(suite.rows("quiet_hours", station))
    hours = quiet_hours.hours_of(station, terms.quiet_hours, in_suite)
    sunsets = dict(suite.rows("sunsets", station).drop("station").rows()) if hours is in_suite.get(station) else {}
    return Scenario(
        station,
        minutes,
        settings.harvester_at(station),
        settings.allowance_minutes,
        terms,
        suite.rows("membership", station)["not_windy"].to_numpy(),
        hours,
        {day: moment.hour * 60 + moment.minute for day, moment in sunsets.items()},
        suite.prices(station),
        suite.synthetic,
        partition,
        settings.is_noise(terms.forecast_horizon_minutes),
        suite.forecasts(station).collect() if suite.has_forecasts(station) else None,
        not suite.rows("agreement", station).is_empty(),
        closures.spans(suite.rows("closures", station)),
    )


def require_prices(scenario: Scenario, ola: Agreement) -> None:
    if ola.metric != "net_norm" and not scenario.priced_share:
        raise InputError(
            f"OLAs 2, 4 and 6 are judged by prices, and the suite has none for {scenario.station}'s minutes. "
            "Put price files in the raw folder and build again."
        )


def possible_olas(numbers: Sequence[int], scenarios: Sequence[Scenario]) -> tuple[list[Agreement], list[str]]:
    """The agreements that a station has the prices for, and why it lacks the others."""
    possible = []
    reasons = []
    for ola in map(Agreement, numbers):
        try:
            for scenario in scenarios:
                require_prices(scenario, ola)
            possible.append(ola)
        except InputError as error:
            reasons.append(str(error))
    return possible, list(dict.fromkeys(reasons))
