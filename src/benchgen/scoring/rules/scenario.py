"""Everything about one station's partition that a run needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read import closures
from benchgen.model import counting, membership, quiet_hours
from benchgen.model.simulator import revenue
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions, changed_terms
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.series.calendar import Calendar
from benchgen.scoring.series.forecasts import Forecasts
from benchgen.scoring.series.market import Market
from benchgen.scoring.series.wind import Wind
from benchgen.suite.base import PRICE_REMEDY, Suite

NO_LIMIT = 10**9


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One station's partition under one set of terms: its wind, calendar, prices, forecasts and limits.

    If the suite lacks one of the optional parts, that is an error only when a run asks for it.
    """

    station: str
    conditions: Conditions  # With no agreement yet.
    terms: Terms
    wind: Wind
    calendar: Calendar
    market: Market
    forecasts: Forecasts
    not_windy: Array
    allowance: int
    synthetic: bool = False
    gap_warning: str | None = None
    filled_warning: str | None = None
    price_remedy: str = PRICE_REMEDY

    def __len__(self) -> int:
        return self.wind.minutes.height

    def with_minutes(self, minutes: pl.DataFrame) -> Self:
        return replace(
            self,
            wind=replace(self.wind, minutes=minutes),
            calendar=replace(self.calendar, minutes=minutes),
            market=replace(self.market, minutes=minutes),
            forecasts=replace(self.forecasts, minutes=minutes),
        )

    def observed(self) -> pl.DataFrame:
        """What a harvester could know in each minute. It has no ``gap_minutes``, and no schedule."""
        known = ("time_local", "time_utc", "wind_knots", "direction_deg", "gust_knots", r"^f\d+$")
        return self.wind.minutes.select(*known, price=pl.Series(self.market.price, nan_to_null=True))

    @property
    def most_events(self) -> int:
        """Visibility events allowed in a month."""
        return NO_LIMIT if self.terms.visibility_events is None else self.terms.visibility_events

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
        """The windy threshold k that controllers see. OLAs 5-6 need none, so there it is None if the suite has none."""
        has_threshold = self.not_windy.size or self.terms.windy_knots is not None
        return None if ola.limits_changes and not has_threshold else self.windy_knots

    def quiet_hours_under(self, ola: Agreement) -> str | None:
        """Where the quiet hours come from: ``own``, ``typical`` or ``universal``. OLAs 5-6 have none."""
        return None if ola.limits_changes else self.calendar.noise_hours.basis

    @cached_property
    def permanent_revenue(self) -> float:
        """The revenue of a harvester that is always up, and idles while the price is negative."""
        price = self.market.price
        return revenue(self.wind.site.with_free_ramps(), (price > 0).view(np.uint8), price)

    def missing_prices(self, ola: Agreement) -> str | None:
        """What to tell the user, if the agreement is judged by prices and there are none."""
        if not ola.needs_prices or self.market.priced_share:
            return None
        return (
            f"OLAs 2, 4 and 6 are judged by prices, and the suite has none for {self.station}'s minutes. "
            f"{self.price_remedy}"
        )


def load_scenario(suite: Suite, station: str, partition: str, terms: Terms) -> Scenario:
    if not isinstance(station, str):
        raise InputError(f"Give one station, like 'KPIT', not {station!r}. benchgen.scoring.evaluate takes several.")
    station = suite.call_sign(station)
    minutes = suite.minutes(partition, station).drop("station").collect()
    settings, horizon = suite.provenance.settings, terms.forecast_horizon_minutes
    issued = suite.forecasts(station).collect() if suite.has_forecasts(station) else None
    has_reports = not suite.rows("agreement", station).is_empty()
    return Scenario(
        station=station,
        conditions=Conditions(suite.id, partition, changed_terms(terms, suite)),
        terms=terms,
        wind=Wind(minutes, settings.harvester_at(station)),
        calendar=_calendar(suite, station, minutes, terms),
        market=Market(minutes, suite.prices(station)),
        forecasts=Forecasts(minutes, horizon, settings.is_noise(horizon), issued),
        not_windy=suite.rows("membership", station)["not_windy"].to_numpy(),
        allowance=terms.allowance_minutes or settings.allowance_minutes,
        synthetic=suite.synthetic,
        gap_warning=counting.gap_warning(station, partition, minutes, has_reports=has_reports),
        filled_warning=suite.filled_warning(partition, station),
        price_remedy=suite.price_remedy,
    )


def _calendar(suite: Suite, station: str, minutes: pl.DataFrame, terms: Terms) -> Calendar:
    closed = closures.spans(suite.rows("closures", station))
    in_suite = quiet_hours.from_table(suite.rows("quiet_hours", station))
    hours = quiet_hours.hours_of(station, terms.quiet_hours, in_suite)
    if hours.text != quiet_hours.hours_of(station, in_suite).text:
        return Calendar(minutes, hours, hours_were_given=True, closures=closed)
    sunsets = {day: time.hour * 60 + time.minute for day, time in suite.rows("sunsets", station).drop("station").rows()}
    return Calendar(minutes, hours, hours in terms.quiet_hours.values(), sunsets, closed)
