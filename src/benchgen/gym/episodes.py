"""The episodes, a month each, that the copies of the environment are in. The single environment has one copy."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.observations import FIELDS, fields_with, observation_space, scaled
from benchgen.gym.options import Options
from benchgen.gym.stepping import STATE, StepResult, advance, as_plain_tuples, blank_result
from benchgen.gym.world import loaded_world
from benchgen.model.forecasts.settings import LEAK_WARNING

Randoms: TypeAlias = Sequence[np.random.Generator]


class Episodes:
    """The state of each copy of the environment, with the resetting and stepping that both environments share.

    Each copy draws its months from its own entry of ``randoms``. The entries may all be the same generator.
    """

    def __init__(self, copies: int, options: Options, most_steps: int | None = None) -> None:
        self.copies, self.options = copies, options
        self.world = loaded_world(options)
        self._plain_world = as_plain_tuples(self.world)
        if self.world.forecast_is_noise:
            warnings.warn(LEAK_WARNING, stacklevel=3)
        self.fields = fields_with(options.forecast_leads, options.open_minutes_left)
        self._record = np.dtype(
            {"names": FIELDS, "formats": [np.float32] * len(FIELDS), "itemsize": 4 * len(self.fields)}, align=True
        )
        self.space = observation_space(self.fields, is_scaled=options.scale_observations)
        self.months = tuple(times.month_name(month) for month in self.world.shown.months.tolist())
        counts = np.logical_or.reduceat(self.world.site.counted, self.world.shown.edges[:-1])
        self._months_that_count = np.flatnonzero(counts)
        self._states = np.zeros(copies, STATE)
        self._most_minutes = most_steps and most_steps * options.step_minutes
        self._was_reset = False
        self.ended = np.zeros(copies, bool)

    def reset(self, randoms: Randoms, options: dict[str, Any] | None, which: Array | None = None) -> StepResult:
        """Start these copies, or all, in the months that the options name or else in random ones."""
        options = options or {}
        if set(options) - {"month"}:
            raise InputError(f"The options of reset are {list(options)}. Give only month, like {self.months[0]!r}.")
        everyone = np.ones(self.copies, bool)
        which = everyone if which is None else which
        if not self._was_reset and not which.all():
            raise InputError("The first reset must start every copy. Leave out reset_mask.")
        named = options.get("month")
        self._start(which, self._drawn(randoms, which) if named is None else self._named(named)[which])
        self._was_reset = True
        self.ended = self.ended & ~which
        return self._advance(~everyone, everyone)

    def step(self, actions: Array, randoms: Randoms) -> StepResult:
        """Step every copy. One whose episode has ended ignores its action, and starts a random month."""
        if not self._was_reset:
            raise InputError("No episode has started. Call reset() before step().")
        if np.count_nonzero(self.ended):
            self._start(self.ended, self._drawn(randoms, self.ended))
        result = self._advance(actions, self.ended)
        if self._most_minutes:
            minutes_done = self._states["row"] - self.world.shown.edges[self._states["month"]]
            result.truncated[minutes_done >= self._most_minutes] = True
        self.ended = result.terminated | result.truncated
        return result

    def month_names(self) -> Array:
        """The month that each copy is in."""
        return np.array(self.months, object).take(self._states["month"])

    def _advance(self, actions: Array, starting: Array) -> StepResult:
        result, minutes = blank_result(self.copies, len(self.fields)), self.options.step_minutes
        records = result.observations.view(self._record)
        advance(self._plain_world, self._states, actions, starting, minutes, self.options.enforce, result[:], records)
        if self.options.scale_observations:
            return result._replace(observations=scaled(result.observations, self.fields))
        return result

    def _start(self, which: Array, months: Array) -> None:
        self._states[which] = 0  # Stowed, with nothing used.
        self._states["month"][which] = months
        self._states["row"][which] = self.world.shown.edges[months]

    def _drawn(self, randoms: Randoms, which: Array) -> Array:
        if not len(self._months_that_count):
            raise InputError("No minute of this partition counts. Choose another station or partition.")
        return np.array(
            [randoms[copy].choice(self._months_that_count) for copy in np.flatnonzero(which).tolist()], np.int64
        )

    def _named(self, named: object) -> Array:
        names = np.ravel(np.asarray(named, object)).tolist()
        if len(names) not in (1, self.copies):
            raise InputError(f"{len(names)} months were given. Give one, or one for each copy ({self.copies}).")
        for name in names:
            if name not in self.months:
                first, last = self.months[0], self.months[-1]
                raise InputError(f"The partition has no month {name!r}. Choose from {first!r} to {last!r}.")
        return np.resize([self.months.index(name) for name in names], self.copies)
