"""A partition's months, and the minutes in which a harvester may be seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.quiet_hours import NoiseHours, minutes_until_quiet


@dataclass(frozen=True)
class Calendar:
    """A partition's months, quiet hours and closures.

    Times are minutes since 1970, in local standard time. A *row* counts minutes from the partition's first.
    """

    minutes: pl.DataFrame
    noise_hours: NoiseHours
    hours_were_given: bool = False  # By the terms, in place of the suite's.
    sunsets: Mapping[date, int] = field(default_factory=dict)
    closures: Sequence[tuple[int, int]] = ()

    @cached_property
    def first(self) -> int:
        return times.first_minute(self.minutes)

    @cached_property
    def utc_offset(self) -> int:
        return times.utc_offset_of(self.minutes)

    @cached_property
    def months(self) -> Array:
        """The partition's months, each as a number of months since 1970."""
        return np.array(times.months_between(self.first, self.first + self.minutes.height - 1))

    @property
    def month_names(self) -> list[str]:
        return [times.month_name(month) for month in self.months.tolist()]

    @cached_property
    def edges(self) -> Array:
        """The row at which each month starts, and then the partition's length."""
        return times.month_edges(self.first, self.minutes.height)

    @cached_property
    def whole_edges(self) -> Array:
        """The row at which each calendar month starts, and then the row after the last one's end.

        Unlike in ``edges``, the first and last months are whole, since a controller does not know where the data ends.
        """
        return np.array([times.month_start(month) - self.first for month in (*self.months, self.months[-1] + 1)])

    @cached_property
    def until_quiet(self) -> Array:
        """For each row, the minutes until quiet hours or a closure."""
        return self.until_quiet_between(0, self.minutes.height)

    def until_quiet_between(self, start: int, stop: int) -> Array:
        """The minutes until quiet hours or a closure, for each of these rows. They may lie outside the partition."""
        first = self.first + start
        return minutes_until_quiet(self.noise_hours, first, stop - start, self.utc_offset, self.sunsets, self.closures)
