"""What a controller may learn from before its run: its station's training, and nothing of testing."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.controllers.month import open_minutes
from benchgen.scoring.entrants import candidate_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario, load_scenario
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.run import Station, run
from benchgen.suite.base import Suite
from benchgen.suite.schema import FORECASTS


@dataclass(frozen=True)
class HarvesterModel:
    """The harvester at one station, as ``Training.harvester`` gives it. Speeds are those that the station measures.

    Args:
        power_kw: The power at full height, for each speed from 0 to 125 knots: ``power_kw[now.wind_knots]``.
        lift_kwh: The energy that one minute of rising costs, for each of those speeds. Coming down is free.
        ramp_minutes: The minutes from stowed to full height, and back.
        cut_out_knots: The speed at which it stops harvesting.
        recut_in_knots: The speed below which it starts again.
    """

    power_kw: Array
    lift_kwh: Array
    ramp_minutes: int
    cut_out_knots: int
    recut_in_knots: int


class Training:
    """What a controller's ``fit(self, training)`` is given, once for each station and agreement, before the run.

    Attributes:
        station: The call sign.
        ola: The agreement, 1 to 6.
        terms: The terms of the run.
        minutes: The station's training partition, as a polars frame with the columns of ``Suite.training``.
        forecasts: The issued forecasts that became available in it, as ``Suite.forecasts`` gives them.
        prices: Its hours' ``time_local``, ``price_per_kwh`` and ``currency``.
        harvester: The ``HarvesterModel``.
        is_open: For each of ``minutes``, whether the harvester may be seen, as in ``Month``.
        counted: For each of ``minutes``, whether its energy counts in a score.
        allowance_minutes: Visible minutes a month, under OLAs 3-6.
        not_windy: The station's NOT-WINDY membership, for each speed from 0 to 124 knots.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import score
        >>> class Level:
        ...     def __init__(self, knots=10):
        ...         self.knots = knots
        ...     def fit(self, training):
        ...         self.knots = max((15, 60), key=lambda knots: training.score(Level(knots)).net_norm)
        ...         print(training.station, training.ola, self.knots)
        ...     def decide(self, now):
        ...         return now.wind_knots > self.knots
        >>> result = score(Level, open_suite("out/suite"), "KPIT", ola=5)
        KPIT 5 15
    """

    def __init__(
        self, suite: Suite, station: str, ola: int, terms: Terms, fits_under_way: tuple[Any, ...] = ()
    ) -> None:
        self.station, self.ola, self.terms = station, ola, terms
        self._fits_under_way = fits_under_way
        scenario = load_scenario(suite, station, "training", terms)
        model, lift_kwh = scenario.wind.harvester, scenario.wind.site.lift_kwh.copy()
        self.harvester = HarvesterModel(
            model.power_curve(), lift_kwh, model.ramp_minutes, model.cut_out_knots, model.recut_in_knots
        )
        self.allowance_minutes = scenario.allowance
        self.not_windy = scenario.not_windy.copy()
        self._offer(suite.training(station).collect(), scenario)

    def _offer(self, minutes: pl.DataFrame, scenario: Scenario) -> None:
        """Set all that depends on the minutes. Of the scenario's prices and forecasts, none from after them is kept."""
        self.minutes = minutes
        local, utc = minutes["time_local"], minutes["time_utc"]
        self.prices = scenario.market.hours.filter(
            pl.col("time_local").is_between(local.dt.truncate("1h")[0], local[-1])
        )
        issued = scenario.forecasts.issued
        issued = None if issued is None else issued.filter(pl.col("available") <= utc[-1])
        self.forecasts = FORECASTS.empty() if issued is None else issued
        market, forecasts = replace(scenario.market, hours=self.prices), replace(scenario.forecasts, issued=issued)
        self._scenario = replace(scenario, market=market, forecasts=forecasts)
        self.is_open = open_minutes(scenario.calendar, Agreement(self.ola), 0, len(scenario))
        self.counted = scenario.wind.site.counted.copy()

    def _given_to(self, fits: tuple[Any, ...]) -> Self:
        """This training, for the last of these ``fit`` methods, each of which has led to the next."""
        training = copy.copy(self)
        training._fits_under_way = fits
        return training

    def __deepcopy__(self, _memo: object) -> Self:
        """Return this same object, so that a controller that keeps its ``Training`` is cheap to copy."""
        return self

    @cached_property
    def windy_knots(self) -> int | None:
        """The station's windy threshold k, as ``Minute.windy_knots`` gives it."""
        return self._scenario.windy_knots_shown(Agreement(self.ola))

    @property
    def observed(self) -> pl.DataFrame:
        """The frame that ``precompute`` would be given for these minutes, row for row with ``minutes``."""
        return self._scenario.observed()

    def split(self, month: str) -> tuple[Self, Self]:
        """Cut this training in two, so that what is learnt from one part can be judged on the other.

        Args:
            month: The first month of the later part, like ``"2011-01"``.

        Returns:
            The earlier ``Training`` and the later. Each has its own minutes, and scores candidates on those alone. Both
            keep the station's membership and windy threshold, which are part of the agreement.

        Raises:
            InputError: It is not a month that would leave some minutes in each part.

        Examples:
            >>> from benchgen import open_suite
            >>> from benchgen.scoring import score
            >>> class Validated:
            ...     def fit(self, training):
            ...         earlier, later = training.split("2014-02")
            ...         print(later.score(self).months)
            ...     def decide(self, now):
            ...         return False
            >>> result = score(Validated, open_suite("out/suite"), "KPIT", ola=5)
            ['2014-02', '2014-03']
        """
        calendar = self._scenario.calendar
        names = calendar.month_names
        if not isinstance(month, str) or month not in names[1:]:
            choice = f'Give a month from "{names[1]}" to "{names[-1]}".' if names[1:] else "It has only one month."
            raise InputError(f"The training of {self.station} cannot be split at {month!r}. {choice}")
        row = int(calendar.edges[names.index(month)])
        return self._part(slice(None, row)), self._part(slice(row, None))

    def _part(self, rows: slice) -> Self:
        part = copy.copy(self)
        part._offer(self.minutes[rows], self._scenario.with_minutes(self._scenario.wind.minutes[rows]))
        return part

    def score(self, controller: Scorable, *, params: Params | None = None) -> Score:
        """Score a candidate on these minutes, under this agreement and these terms.

        Args:
            controller: Anything that ``score`` takes, ``self`` included. An instance is copied, and is not fitted.
                A class is fitted on this training, unless its ``fit`` is the one that is under way.
            params: For a class's constructor.

        Returns:
            Its ``Score``. Choose by ``Score.rank``, which puts a compliant run above any other.
        """
        candidate = candidate_of(controller, params).for_one_run(self.station, self.ola)
        station = Station(
            self._scenario,
            lambda: self._scenario,
            lambda _, fits: self._given_to(fits),
            fits_under_way=self._fits_under_way,
        )
        return run(candidate, station, Agreement(self.ola)).score
