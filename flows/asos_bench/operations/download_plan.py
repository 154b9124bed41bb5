"""Which files the settings ask for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from asos_bench.errors import UsageError
from asos_bench.settings import Settings
from asos_etl import stations, times
from asos_etl.fetch import wanted
from asos_etl.fetch.log import Unfetched, read_log
from asos_etl.fetch.rechecks import last_settled_month, settles_on
from asos_etl.read.common.names import MonthId, sign_among
from asos_etl.read.mos import FIRST_YEARS, Family
from asos_etl.station_search import in_states
from benchgen import Suite

_BEFORE_THE_ARCHIVE = date(1990, 1, 1)


@dataclass(frozen=True)
class DownloadPlan:
    """The months of wind, and the years of reports and forecasts, that a fetch asks for.

    A year is a station and its number. ``left_out`` tells of the months in which a station did not exist.

    It ``is_up_to_date`` if it goes on to the newest month that there is to take. A schedule's plan stops at the last
    month that is ``settled``, and leaves the later ones ``waiting``.
    """

    months: list[MonthId]
    hourly_years: list[tuple[str, int]]
    forecast_years: list[tuple[str, int]]
    model: Family
    left_out: list[str]
    is_up_to_date: bool = False
    settled: int | None = None
    waiting: frozenset[str] = frozenset()

    def names(self) -> set[str]:
        """The name of each file, as the log of downloads has it."""
        hourly = [wanted.hourly_name(station, year) for station, year in self.hourly_years]
        forecasts = [wanted.forecasts_name(station, year) for station, year in self.forecast_years]
        return {*map(str, self.months), *hourly, *forecasts}


def plan_by_hand(settings: Settings) -> DownloadPlan:
    """What ``fetch`` asks for. With no ``end`` it stops where the 2019 suite did, unless it starts after that."""
    is_within_2019 = (settings.start or stations.FIRST_DAY) <= stations.LAST_DAY
    return _plan_up_to(settings, settings.end or (stations.LAST_DAY if is_within_2019 else date.max), date.today())


def plan_of_a_schedule(settings: Settings) -> DownloadPlan:
    """What a schedule asks for: every month that has been over for long enough to be finished."""
    end, today = settings.end or date.max, date.today()
    up_to_today = _plan_up_to(settings, end, today)
    if settings.fetch.unfinished_months:
        return up_to_today
    settled = last_settled_month(today)
    first_month = min(month.month for month in up_to_today.months)
    if first_month > settled:
        raise UsageError(
            f"There is nothing to fetch until {settles_on(first_month)}, when {times.month_name(first_month)} will be "
            "finished. Choose an earlier start, or set unfinished_months = true under [fetch]."
        )
    plan = _plan_up_to(settings, end, times.first_day(settled + 1) - timedelta(days=1))
    return replace(plan, settled=settled, waiting=frozenset(up_to_today.names() - plan.names()))


def _plan_up_to(settings: Settings, end: date, newest_day: date) -> DownloadPlan:
    first, last = settings.start or stations.FIRST_DAY, min(end, newest_day)
    plan = _plan(settings, _named_stations(settings) or stations.STATIONS, first, last)
    if not plan.months:
        cause = plan.left_out[0] if first <= last else "Check --start and --end."
        raise UsageError(f"There is nothing to fetch from {first} to {last}. {cause}")
    return replace(plan, is_up_to_date=max(month.month for month in plan.months) == times.month_of(newest_day))


def still_wanted(settings: Settings, suite: Suite) -> dict[str, Unfetched]:
    """What could not be fetched, of all that this suite and today's ``[fetch]`` settings ask for.

    The suite's own settings count, and not the file's, since it may have been built with flags.
    """
    log = read_log(settings.raw)
    recipe = suite.provenance.settings
    asked_for = recipe.stations or _named_stations(settings) or (*suite.stations, *stations.STATIONS)
    in_log = {name.partition(" ")[0] for name in log}
    as_built = settings.model_copy(update=dict(recipe))
    first, last = recipe.start or _BEFORE_THE_ARCHIVE, recipe.end or date.today()
    names = _plan(as_built, in_log.intersection(asked_for), first, last).names()
    return {name: unfetched for name, unfetched in log.items() if name in names}


def _named_stations(settings: Settings) -> list[str]:
    of_states = [sign_among(station, settings.stations) for station in in_states(settings.fetch.states)]
    return sorted({*settings.stations, *of_states})


def _plan(settings: Settings, names: Iterable[str], first: date, last: date) -> DownloadPlan:
    months, left_out = [], []
    for station in names:
        info = settings.info(station)
        opened, closed = info.commissioned or date.min, info.closed or date.max
        open_months = range(times.month_of(opened), times.month_of(closed) + 1)
        asked = stations.station_months([station], first, last)
        months += [month for month in asked if month.month in open_months]
        remedy = f"under [station_info.{station}] in the settings."
        if times.month_of(first) < times.month_of(opened):
            left_out.append(
                f"{station} was commissioned on {opened}, so earlier months are left out. To ask for them, set "
                f"commissioned {remedy}"
            )
        if times.month_of(last) > times.month_of(closed):
            left_out.append(
                f"{station} closed on {closed}, so later months are left out. To ask for them, set closed {remedy}"
            )
    years = list(dict.fromkeys((month.station, times.first_day(month.month).year) for month in months))
    hourly = settings.method == "strict" if settings.fetch.hourly is None else settings.fetch.hourly
    forecasts = settings.has_issued_forecasts if settings.fetch.forecasts is None else settings.fetch.forecasts
    model = settings.mos_model or "GFS"
    forecast_years = [(station, year) for station, year in years if year >= FIRST_YEARS[model]]
    return DownloadPlan(months, years if hourly else [], forecast_years if forecasts else [], model, left_out)
