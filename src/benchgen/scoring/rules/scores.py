"""A run's scores."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.model.harvester import Site, permanent_kwh
from benchgen.model.microgrid import Diesel, Microgrid, diesel_saved
from benchgen.model.simulator import energy_by_minute, helping_and_hurting, matching, revenue, simulate
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.watchdog import Violation, breaches_of, violations


class Commands(NamedTuple):
    """What is scored: each minute's command and each month's window, and what is known of how they were made."""

    deploy: Array
    windows: Array
    from_schedule: bool = False
    had_forecasts: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """A run's verdict and scores, as ``score`` returns them. A ratio is None where it is undefined, as without prices.

    Args:
        station: The call sign.
        ola: The agreement, 1 to 6.
        synthetic: Whether the suite was made from synthetic data.
        compliant: Whether the run kept its agreement.
        violations: One for each rule that was broken.
        score: The agreement's own metric: ``net_norm`` for odd OLAs, ``mq_net_norm`` for even ones.
        net_norm: Harvest less lift, over ``permanent_kwh``.
        gross_norm: The same without lift.
        net_norm_allowed: Harvest less lift, over the energy available outside quiet hours.
        mqmp: Minutes that help the market, over those that help or hurt it. Most that hurt are the lift's.
        mqmp_energy: The same by energy.
        mq_net_norm: ``mqmp`` times ``net_norm``.
        incentive: -z after any violation, else 100 * ``score`` / z - 1, where z is ``Terms.incentive_z``.
        harvested_kwh: The energy harvested.
        lift_kwh: The energy spent on rising.
        permanent_kwh: The harvest of a harvester that is always up.
        quadrant_minutes: Minutes by the signs of price and net energy: (+, +), (-, +), (-, -), (+, -). The first and
            third help the market. None without prices.
        priced_share: The share of minutes that have a price, 0 to 1.
        interpolated_share: The share of minutes whose wind was not measured, 0 to 1.
        visible_minutes_by_month: Minutes with the height above 0, for each local calendar month of the partition.
        method: The suite's method, ``"2019"`` or ``"strict"``. Scores under the two are not comparable.
        counted_share: The share of minutes that count, 0 to 1. It is 1 under the 2019 method.
        warnings: What should be known before the score is trusted, as sentences.
        from_schedule: Whether the run was a schedule, which may have been made with hindsight.
        months: The partition's local calendar months, like ``"2013-01"``. Each list ``by_month`` follows them.
        harvested_kwh_by_month: The energy harvested.
        lift_kwh_by_month: The energy spent on rising.
        permanent_kwh_by_month: The harvest of a harvester that is always up.
        quadrant_minutes_by_month: As ``quadrant_minutes``; all 0 without prices.
        microgrid: With one, the ``Diesel`` saved under each reserve: ``all_wind``, ``past_hour`` and ``perfect``.
        forecasts: The kind that the run had: ``real``, ``simulated``, ``real and simulated``, ``noise`` (which leaks
            the future), ``none`` for a baseline that takes none, or ``unknown``.
        revenue: The sum of price times net energy, in ``currency``, over the minutes that have a price.
        revenue_norm: That over the revenue of a harvester that is always up, and idles while the price is negative.
        currency: That of the station's prices, like ``"CAD"``.
        window_minutes: The longest window that the run declared for the windy rule.
        quiet_hours: The station's ``own``, or the ``typical`` or ``universal`` ones, which are assumed. None under
            OLAs 5-6.
        forecast_share: The share of minutes that had a forecast at the terms' horizon, 0 to 1. A partition's last
            minutes never have one. None for a baseline that takes no forecast.
    """

    station: str
    ola: int
    synthetic: bool
    compliant: bool
    violations: list[Violation]
    score: float | None
    net_norm: float | None
    gross_norm: float | None
    net_norm_allowed: float | None
    mqmp: float | None
    mqmp_energy: float | None
    mq_net_norm: float | None
    incentive: float | None
    harvested_kwh: float
    lift_kwh: float
    permanent_kwh: float
    quadrant_minutes: list[int] | None
    priced_share: float
    interpolated_share: float
    visible_minutes_by_month: list[int]
    method: str = "2019"
    counted_share: float = 1.0
    warnings: list[str] = field(default_factory=list)
    from_schedule: bool = False
    months: list[str] = field(default_factory=list)
    harvested_kwh_by_month: list[float] = field(default_factory=list)
    lift_kwh_by_month: list[float] = field(default_factory=list)
    permanent_kwh_by_month: list[float] = field(default_factory=list)
    quadrant_minutes_by_month: list[list[int]] = field(default_factory=list)
    microgrid: dict[str, Diesel] | None = None
    forecasts: str = "unknown"
    revenue: float | None = None
    revenue_norm: float | None = None
    currency: str | None = None
    window_minutes: int | None = None
    quiet_hours: str | None = None
    forecast_share: float | None = None

    @property
    def rank(self) -> tuple[bool, float]:
        """A sort key: any compliant run outranks any other, and the others tie."""
        if self.compliant and self.score is not None:
            return True, self.score
        return self.compliant, -math.inf


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def incentive(score: float | None, compliant: bool, z: float) -> float | None:
    if not compliant:
        return -z
    return None if score is None else 100 * score / z - 1


def _matching(quadrants: Array) -> float | None:
    helping, _ = helping_and_hurting(quadrants)
    return float(matching(helping, quadrants.sum())) if quadrants.any() else None


def _diesel(site: Site, height: Array, grid: Microgrid) -> dict[str, Diesel]:
    """The diesel that a run saves the microgrid, under each kind of reserve.

    The generators follow the wind even through minutes that do not count. Otherwise the start of each such stretch
    would look like a sudden fall in power.
    """
    harvested_kwh, lift_kwh = energy_by_minute(site._replace(counted=np.ones_like(site.counted)), height)
    return diesel_saved(grid, 60 * harvested_kwh, 60 * lift_kwh, site.counted)


def warnings_of(scenario: Scenario, ola: Agreement) -> list[str]:
    """The warnings that apply to every score on this scenario under this agreement."""
    warnings = [scenario.gap_warning, scenario.filled_warning, scenario.missing_prices(ola)]
    if scenario.quiet_hours_under(ola) == "typical" and not scenario.calendar.hours_were_given:
        warnings.append(
            f"{scenario.station}: its quiet hours are assumed. Noise is allowed at the typical hours, 07:00-22:00 "
            f"every day. For its own, add [quiet_hours.{scenario.station}] to the settings."
        )
    return [warning for warning in warnings if warning]


def score_commands(scenario: Scenario, ola: Agreement, commands: Commands, microgrid: Microgrid | None = None) -> Score:
    wind, calendar, market = scenario.wind, scenario.calendar, scenario.market
    simulation = simulate(wind.site, commands.deploy, calendar.edges, market.sign)
    found = violations(breaches_of(scenario, ola, commands.deploy, simulation.height, commands.windows), calendar.first)
    harvested = float(simulation.harvested_kwh.sum())
    lifted = float(simulation.lift_kwh.sum())
    net_norm = ratio(harvested - lifted, wind.permanent_kwh)
    quadrants = simulation.quadrant_minutes.sum(axis=0)
    mq_net_norm = None
    never_moved = market.priced_share > 0 and net_norm == 0  # It has no quadrant, and still scores 0.
    if net_norm is not None and (quadrants.any() or never_moved):
        _, by_the_market = ola.pair
        mq_net_norm = float(by_the_market.score(net_norm, *helping_and_hurting(quadrants)))
    own = mq_net_norm if ola.needs_prices else net_norm
    earned = revenue(wind.site, simulation.height, market.price) if market.priced_share else None
    leaks = commands.had_forecasts and scenario.forecasts.is_noise
    return Score(
        station=scenario.station,
        ola=ola.number,
        synthetic=scenario.synthetic,
        compliant=not found,
        violations=found,
        score=own,
        net_norm=net_norm,
        gross_norm=ratio(harvested, wind.permanent_kwh),
        net_norm_allowed=ratio(harvested - lifted, permanent_kwh(wind.site, calendar.until_quiet > 0)),
        mqmp=_matching(quadrants),
        mqmp_energy=_matching(simulation.quadrant_kwh.sum(axis=0)),
        mq_net_norm=mq_net_norm,
        incentive=incentive(own, not found, scenario.terms.incentive_z),
        harvested_kwh=harvested,
        lift_kwh=lifted,
        permanent_kwh=wind.permanent_kwh,
        quadrant_minutes=quadrants.tolist() if market.priced_share else None,
        priced_share=market.priced_share,
        interpolated_share=wind.interpolated_share,
        visible_minutes_by_month=simulation.visible_minutes.tolist(),
        method=wind.method,
        counted_share=wind.counted_share,
        warnings=[*warnings_of(scenario, ola), *commands.warnings, *([LEAK_WARNING] if leaks else [])],
        from_schedule=commands.from_schedule,
        months=calendar.month_names,
        harvested_kwh_by_month=simulation.harvested_kwh.tolist(),
        lift_kwh_by_month=simulation.lift_kwh.tolist(),
        permanent_kwh_by_month=wind.permanent_kwh_by_month.tolist(),
        quadrant_minutes_by_month=simulation.quadrant_minutes.tolist(),
        microgrid=_diesel(wind.site, simulation.height, microgrid) if microgrid else None,
        forecasts=scenario.forecasts.kind if commands.had_forecasts else "none",
        forecast_share=scenario.forecasts.share if commands.had_forecasts else None,
        revenue=earned,
        revenue_norm=None if earned is None else ratio(earned, scenario.permanent_revenue),
        currency=market.currency,
        window_minutes=int(commands.windows.max()),
        quiet_hours=scenario.quiet_hours_under(ola),
    )
