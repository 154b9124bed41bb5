"""The guard, which repeats short stretches of a compiled run in plain Python, and compares the two.

A run is divided into periods. The guard checks the first minutes of each. It also checks the minutes in which the
command first changes in that period, and those in which each attribute first changes.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.scoring.controllers.compiling.states import State, are_equal
from benchgen.scoring.controllers.plain import PlainLoop

Advance: TypeAlias = Callable[[State, int], State]
"""Runs compiled code from a state up to a row, and gives the state there. The arrays must be as in the first state."""
PERIOD = 200_000  # Minutes. Periods start at all times of the day and of the month.
CHECKED_MINUTES = 60


class DiffersError(Exception):
    """Raised when compiled code and plain Python differ. Its text says in what, and when."""


class Guard:
    """Runs compiled code for one run, and checks it against ``plain``, which is a loop for the same controller."""

    def __init__(self, plain: PlainLoop) -> None:
        self._plain = plain
        self._period = -1
        self._has_checked_command = False
        self._checked_attributes: set[str] = set()

    def run(self, advance: Advance, deploy: Array, month: int, state: State, stop: int) -> State:
        """Advance to the row ``stop``, checking on the way. ``advance`` writes its commands in ``deploy``."""
        while state.row < stop:
            before, state = state, advance(state, min(stop, _end_of_piece(state.row)))
            while stretch := self._stretch_to_check(advance, deploy, before, state):
                self._check(deploy, month, *stretch)
                state.restore_arrays()
        return state

    def _stretch_to_check(
        self, advance: Advance, deploy: Array, before: State, after: State
    ) -> tuple[State, State] | None:
        """The states at each end of the next stretch to check, if there is one between these two."""
        if before.row // PERIOD != self._period:
            self._period, self._has_checked_command, self._checked_attributes = before.row // PERIOD, False, set()
            return _minutes_from(before.row, advance, before, after)
        if not self._has_checked_command and (row := _first_change_of_command(deploy, before, after)) is not None:
            self._has_checked_command = True
            return _minutes_from(max(before.row, row - CHECKED_MINUTES // 2), advance, before, after)
        if changed := _changed(before, after, before.values.keys() - self._checked_attributes):
            return _narrowed(advance, before, after, changed)
        return None

    def _check(self, deploy: Array, month: int, before: State, after: State) -> None:
        plain, rows = self._plain, slice(before.row, after.row)
        before.restore(plain.controller)
        try:
            plain.decide_rows(month, before.row, after.row, before.usage)
        except InputError as error:
            raise DiffersError(f"only plain Python failed, {self._between(before, after)}") from error
        if (differs := plain.deploy[rows] != deploy[rows]).any():
            raise DiffersError(f"the commands differed at {self._time(before.row + int(differs.argmax()))}")
        for name, value in after.saved.items():
            if not are_equal(value, getattr(plain.controller, name)):
                raise DiffersError(f"self.{name} differed {self._between(before, after)}")
        self._has_checked_command |= _first_change_of_command(deploy, before, after) is not None
        self._checked_attributes |= _changed(before, after, before.values.keys() - self._checked_attributes)

    def _between(self, before: State, after: State) -> str:
        return f"between {self._time(before.row)} and {self._time(after.row - 1)}"

    def _time(self, row: int) -> str:
        return f"{times.time_of(self._plain.shown.first + row):%Y-%m-%d %H:%M}"


def _end_of_piece(row: int) -> int:
    """The row at which to pause next, and look for a change.

    To check a change, the piece that holds it must be run again. So pieces are short at the start of a period, where
    most first changes are, and then grow.
    """
    into_period = row % PERIOD
    return row + min(max(CHECKED_MINUTES, 3 * into_period), PERIOD - into_period)


def _first_change_of_command(deploy: Array, before: State, after: State) -> int | None:
    if after.usage.changes == before.usage.changes:
        return None
    return before.row + int(np.argmax(deploy[before.row : after.row] != before.usage.deploying))


def _changed(before: State, after: State, names: set[str]) -> set[str]:
    return {name for name in names if not are_equal(before.saved[name], after.saved[name])}


def _minutes_from(start: int, advance: Advance, before: State, after: State) -> tuple[State, State]:
    """Cut a stretch down to the minutes that follow the row ``start``, unless it is short enough to check already."""
    if after.row - before.row <= CHECKED_MINUTES:
        return before, after
    before.restore_arrays()
    first = advance(before, start)
    return first, advance(first, min(start + CHECKED_MINUTES, after.row))


def _narrowed(advance: Advance, before: State, after: State, names: set[str]) -> tuple[State, State]:
    """Halve a stretch in which some of these attributes change, until it is short enough to check."""
    while after.row - before.row > CHECKED_MINUTES:
        before.restore_arrays()
        middle = advance(before, (before.row + after.row) // 2)
        before, after = (before, middle) if _changed(before, middle, names) else (middle, after)
    return before, after
