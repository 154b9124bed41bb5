"""A partition's wind, and what it offers a harvester."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model import counting
from benchgen.model.averages import prefix_sums
from benchgen.model.harvester import Harvester, Site, permanent_kwh
from benchgen.model.simulator import simulate


@dataclass(frozen=True)
class Wind:
    minutes: pl.DataFrame
    harvester: Harvester

    @cached_property
    def site(self) -> Site:
        return counting.site_of(self.harvester, self.minutes)

    @cached_property
    def sums(self) -> Array:
        """Prefix sums of the speeds, for running averages."""
        return prefix_sums(self.site.wind)

    @cached_property
    def permanent_kwh(self) -> float:
        """The harvest of a harvester that is always up."""
        return permanent_kwh(self.site)

    @cached_property
    def permanent_kwh_by_month(self) -> Array:
        edges = times.month_edges(times.first_minute(self.minutes), self.minutes.height)
        return simulate(self.site._replace(ramp=1), np.ones(self.minutes.height, bool), edges).harvested_kwh

    @property
    def method(self) -> str:
        return "strict" if "source" in self.minutes.columns else "2019"

    @property
    def interpolated_share(self) -> float:
        return int(self.minutes["interpolated"].sum()) / self.minutes.height

    @property
    def counted_share(self) -> float:
        return int(np.count_nonzero(self.site.counted)) / self.minutes.height
