"""The months that some copies of the environment are in. The single environment has one copy."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.arguments import leads, positive
from benchgen.gym.observations import LONGEST_MONTH, fields_with
from benchgen.gym.rules import STOWED
from benchgen.gym.stepping import Outcome, State, advance, blank_outcome
from benchgen.gym.world import world_of
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite


class Episodes:
    def __init__(
        self,
        copies: int,
        suite: Suite | str | Path,
        station: str,
        ola: int,
        partition: str,
        step_minutes: int,
        window_minutes: Windows,
        terms: Terms | None,
        enforce: bool,
        forecast_leads: Sequence[int],
    ) -> None:
        agreement = Agreement(ola)
        self.copies = copies
        self.step_minutes = min(positive("step_minutes", step_minutes), LONGEST_MONTH)
        self.window_minutes = window_minutes
        self.enforce = bool(enforce)
        self.forecast_leads = leads(forecast_leads)
        self.fields = fields_with(self.forecast_leads)
        if not isinstance(terms, Terms | None):
            raise InputError(f"terms is {terms!r}. Give benchgen.scoring.Terms(...).")
        if isinstance(suite, str | Path):
            suite = open_suite(suite)
        if not isinstance(suite, Suite):
            raise InputError(f"suite is {suite!r}. Give a suite's path, or what open_suite returns.")
        scenario = load_scenario(suite, station, partition, terms or Terms())
        self.world = world_of(scenario, agreement, window_minutes, self.forecast_leads)
        if scenario.forecast_is_noise:
            warnings.warn(LEAK_WARNING, stacklevel=3)
        self.months = tuple(f"{times.first_day(month):%Y-%m}" for month in scenario.months.tolist())
        counts = np.logical_or.reduceat(scenario.site.counted, scenario.edges[:-1])
        self._months_that_count = np.flatnonzero(counts)
        self._state = State(
            month=np.zeros(copies, np.int64),
            minute=np.zeros(copies, np.int64),
            usage=np.zeros((copies, len(STOWED)), np.int64),
        )
        self._was_reset = False
        self.ended = np.zeros(copies, bool)

    def reset(self, random: np.random.Generator, options: dict[str, Any] | None) -> Outcome:
        """Start every copy, in the months that the options name or else in random ones."""
        options = options or {}
        if set(options) - {"month"}:
            raise InputError(f"The options of reset are {list(options)}. Give only month, like {self.months[0]!r}.")
        named = options.get("month")
        months = self._drawn(random, self.copies) if named is None else self._named(named)
        everyone = np.ones(self.copies, bool)
        self._start(everyone, months)
        self._was_reset = True
        return self._advance(~everyone, everyone)

    def step(self, wishes: Array, random: np.random.Generator) -> Outcome:
        """A copy whose episode has ended ignores its action, and starts a random month."""
        if not self._was_reset:
            raise InputError("No episode has started. Call reset() before step().")
        endings = int(np.count_nonzero(self.ended))
        if endings:
            self._start(self.ended, self._drawn(random, endings))
        return self._advance(wishes, self.ended)

    def month_names(self) -> Array:
        """The month that each copy is in."""
        return np.array(self.months, object)[self._state.month]

    def _advance(self, wishes: Array, starting: Array) -> Outcome:
        outcome = blank_outcome(self.copies, len(self.fields))
        advance(self.world, self._state, wishes, starting, self.step_minutes, self.enforce, outcome)
        self.ended = outcome.terminated | outcome.truncated
        return outcome

    def _start(self, which: Array, months: Array) -> None:
        self._state.month[which] = months
        self._state.minute[which] = self.world.edges[months]
        self._state.usage[which] = STOWED

    def _drawn(self, random: np.random.Generator, count: int) -> Array:
        if not len(self._months_that_count):
            raise InputError("No minute of this partition counts. Choose another station or partition.")
        return random.choice(self._months_that_count, count)

    def _named(self, named: object) -> Array:
        names = np.ravel(np.asarray(named, object)).tolist()
        if len(names) not in (1, self.copies):
            raise InputError(f"{len(names)} months were given. Give one, or one for each copy ({self.copies}).")
        for name in names:
            if name not in self.months:
                first, last = self.months[0], self.months[-1]
                raise InputError(f"The partition has no month {name!r}. Choose from {first!r} to {last!r}.")
        return np.array([self.months.index(name) for name in names])
