"""What was forecast during a partition."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.mos import LONGEST_LEAD
from benchgen.model.averages import prefix_sums
from benchgen.model.forecasts.runs import (
    ForecastRuns,
    as_points,
    available_within,
    expected_knots,
    forecast_runs_of,
    kind_of,
)


@dataclass(frozen=True)
class Forecasts:
    """A partition's forecasts: one speed for each minute, at the horizon, and the forecast runs that were issued.

    ``issued`` is what ``Suite.forecasts`` gives, or None if the suite keeps no forecast runs.
    """

    minutes: pl.DataFrame
    horizon_minutes: int
    is_noise: bool = True
    issued: pl.DataFrame | None = None

    @cached_property
    def knots(self) -> Array:
        """Each minute's forecast at the horizon, or -1 where there is none."""
        if self._column not in self.minutes.columns:
            raise InputError(
                f"The suite has no forecast {self._column}. Add it under [[forecasts]] in asos-bench.toml and build."
            )
        return self.minutes[self._column].fill_null(-1).to_numpy(writable=True)

    @property
    def share(self) -> float:
        """The share of minutes that have a forecast."""
        return self.minutes[self._column].count() / self.minutes.height if self._column in self.minutes else 0.0

    @cached_property
    def sums(self) -> Array:
        """Prefix sums of ``knots``. Where there is no forecast, the wind of the moment stands in."""
        return prefix_sums(np.where(self.knots < 0, self.minutes["wind_knots"].to_numpy(), self.knots))

    @cached_property
    def points(self) -> pl.DataFrame:
        """The points of the forecast runs that become available in this partition, or earlier and reach into it."""
        if self.issued is None:
            raise InputError(
                "This run needs issued forecasts, and the suite has none. Build with --forecast-model issued."
            )
        points = as_points(self.issued, times.utc_offset_of(self.minutes))
        points = points.filter(available_within(self._first - LONGEST_LEAD, self._first + self.minutes.height))
        return points.filter(pl.col("valid").max().over("issued") >= self._first)

    @cached_property
    def runs(self) -> ForecastRuns:
        return forecast_runs_of(self.points)

    def expected_knots(self, rows: Array, lead: int) -> Array:
        """The speed that the forecast runs available at each row expect ``lead`` minutes later; NaN if none says."""
        return expected_knots(self.runs, self._first + rows, lead)

    @cached_property
    def kind(self) -> str:
        """Which kind of forecast the partition has, such as ``real`` or ``noise``. ``KINDS`` lists them."""
        if self.is_noise:
            return "noise"
        if self.issued is None:
            return "unknown"
        own = self.points.filter(available_within(self._first, self._first + self.minutes.height))
        return kind_of(own["model"].is_not_null())

    @property
    def _column(self) -> str:
        return f"f{self.horizon_minutes}"

    @cached_property
    def _first(self) -> int:
        return times.first_minute(self.minutes)
