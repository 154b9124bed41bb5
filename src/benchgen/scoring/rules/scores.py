"""A run's scores."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.model.harvester import Site, permanent_kwh
from benchgen.model.microgrid import Diesel, Microgrid, diesel_saved
from benchgen.model.simulator import energy_by_minute, matching, revenue, simulate
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.watchdog import Violation, violations


class Orders(NamedTuple):
    """What is scored: each minute's command and each month's window, and what is known of how they were made."""

    commands: Array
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


def _defined(value: Array) -> float | None:
    return None if math.isnan(value) else float(value)


def _diesel(site: Site, height: Array, grid: Microgrid) -> dict[str, Diesel]:
    """The generators follow the wind through minutes that do not count, so that their edges are no falls."""
    harvested_kwh, lift_kwh = energy_by_minute(site._replace(counted=np.ones_like(site.counted)), height)
    return diesel_saved(grid, 60 * harvested_kwh, 60 * lift_kwh, site.counted)


def warnings_of(scenario: Scenario, ola: Agreement, orders: Orders) -> list[str]:
    leaks = orders.had_forecasts and scenario.forecast_is_noise
    return [*scenario.warnings_under(ola), *orders.warnings, *([LEAK_WARNING] if leaks else [])]


def score_orders(scenario: Scenario, ola: Agreement, orders: Orders, microgrid: Microgrid | None = None) -> Score:
    run = simulate(scenario.site, orders.commands, scenario.edges, scenario.price_sign)
    found = violations(scenario, ola, orders.commands, run.height, orders.windows)
    harvested = float(run.harvested_kwh.sum())
    lifted = float(run.lift_kwh.sum())
    net_norm = ratio(harvested - lifted, scenario.permanent_kwh)
    allowed_kwh = permanent_kwh(scenario.site, scenario.until_quiet > 0)
    quadrants = run.quadrant_minutes.sum(axis=0)
    mqmp = _defined(matching(quadrants))
    mq_net_norm = None if mqmp is None or net_norm is None else mqmp * net_norm
    if scenario.priced_share and net_norm == 0:  # A harvester that never moves has no quadrant, and still scores 0.
        mq_net_norm = 0.0
    own = net_norm if ola.metric == "net_norm" else mq_net_norm
    earned = revenue(scenario.site, run.height, scenario.price) if scenario.priced_share else None
    return Score(
        station=scenario.station,
        ola=ola.number,
        synthetic=scenario.synthetic,
        compliant=not found,
        violations=found,
        score=own,
        net_norm=net_norm,
        gross_norm=ratio(harvested, scenario.permanent_kwh),
        net_norm_allowed=ratio(harvested - lifted, allowed_kwh),
        mqmp=mqmp,
        mqmp_energy=_defined(matching(run.quadrant_kwh.sum(axis=0))),
        mq_net_norm=mq_net_norm,
        incentive=incentive(own, not found, scenario.terms.incentive_z),
        harvested_kwh=harvested,
        lift_kwh=lifted,
        permanent_kwh=scenario.permanent_kwh,
        quadrant_minutes=quadrants.tolist() if scenario.priced_share else None,
        priced_share=scenario.priced_share,
        interpolated_share=int(scenario.minutes["interpolated"].sum()) / len(scenario),
        visible_minutes_by_month=run.visible_minutes.tolist(),
        method=scenario.method,
        counted_share=float(scenario.site.counted.mean()),
        warnings=warnings_of(scenario, ola, orders),
        from_schedule=orders.from_schedule,
        months=[f"{times.first_day(month):%Y-%m}" for month in scenario.months.tolist()],
        harvested_kwh_by_month=run.harvested_kwh.tolist(),
        lift_kwh_by_month=run.lift_kwh.tolist(),
        permanent_kwh_by_month=scenario.permanent_kwh_by_month.tolist(),
        quadrant_minutes_by_month=run.quadrant_minutes.tolist(),
        microgrid=_diesel(scenario.site, run.height, microgrid) if microgrid else None,
        forecasts=scenario.forecast_kind if orders.had_forecasts else "none",
        revenue=earned,
        revenue_norm=None if earned is None else ratio(earned, scenario.permanent_revenue),
        currency=scenario.prices["currency"][0] if scenario.priced_share else None,
        window_minutes=int(orders.windows.max()),
        quiet_hours=scenario.quiet_hours_under(ola),
    )
