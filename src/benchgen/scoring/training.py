"""What a controller may learn from before its run: its station's training, and nothing of testing."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import polars as pl

from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.entrants import entrant_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.run import Station, run
from benchgen.suite.base import Suite
from benchgen.suite.schema import FORECASTS


class Training:
    """What a controller's ``fit(self, training)`` is given, once for each station and agreement, before the run.

    Attributes:
        station: The call sign.
        ola: The agreement, 1 to 6.
        terms: The terms of the run.
        minutes: The station's training partition, as a polars frame with the columns of ``Suite.training``.
        forecasts: The issued forecasts that became available in it, as ``Suite.forecasts`` gives them.
        prices: Its hours' ``time_local``, ``price_per_kwh`` and ``currency``.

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

    def __init__(self, suite: Suite, station: str, ola: int, terms: Terms) -> None:
        self.station, self.ola, self.terms = station, ola, terms
        self.minutes = suite.training(station).collect()
        scenario = load_scenario(suite, station, "training", terms)
        local, utc = self.minutes["time_local"], self.minutes["time_utc"]
        self.prices = scenario.market.hours.filter(
            pl.col("time_local").is_between(local.dt.truncate("1h")[0], local[-1])
        )
        runs = scenario.forecasts.issued
        runs = None if runs is None else runs.filter(pl.col("available") <= utc[-1])
        self.forecasts = FORECASTS.empty() if runs is None else runs
        market, forecasts = replace(scenario.market, hours=self.prices), replace(scenario.forecasts, issued=runs)
        self._scenario = replace(scenario, market=market, forecasts=forecasts)

    def __deepcopy__(self, _memo: object) -> Self:
        """A controller that keeps it can then be copied cheaply."""
        return self

    @cached_property
    def windy_knots(self) -> int | None:
        """k, as ``Minute.windy_knots`` gives it."""
        return self._scenario.windy_knots_shown(Agreement(self.ola))

    def score(self, controller: Scorable, *, params: Params | None = None) -> Score:
        """Score a candidate on the training partition, under this agreement and these terms.

        Args:
            controller: Anything that ``score`` takes, ``self`` included. An instance is copied, and is not fitted.
            params: For a class's constructor.

        Returns:
            Its ``Score``. Choose by ``Score.rank``, which puts a compliant run above any other.
        """
        candidate = entrant_of(controller, params=params).for_one_run(self.station, self.ola)
        return run(candidate, Station(self._scenario, lambda: self._scenario), Agreement(self.ola)).score
