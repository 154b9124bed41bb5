"""The price of each minute of a partition."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array


@dataclass(frozen=True)
class Market:
    """The price of electricity in each minute of a partition. ``hours`` is what ``Suite.prices`` gives."""

    minutes: pl.DataFrame
    hours: pl.DataFrame

    @cached_property
    def price(self) -> Array:
        """Each minute's price per kWh, which is that of the same local date and hour; NaN where there is none."""
        first_hour, skip = divmod(times.first_minute(self.minutes), 60)
        stop = skip + self.minutes.height
        hourly = np.full(stop // 60 + 1, np.nan)
        rows = self.hours["time_local"].dt.epoch("s").to_numpy() // 3600 - first_hour
        inside = (rows >= 0) & (rows < len(hourly))
        hourly[rows[inside]] = self.hours["price_per_kwh"].to_numpy()[inside]
        return np.repeat(hourly, 60)[skip:stop]

    @cached_property
    def sign(self) -> Array:
        """The sign of each minute's price: 1, -1, or 0 where the price is 0 or unknown."""
        return (self.price > 0).astype(np.int8) - (self.price < 0)

    @cached_property
    def priced_share(self) -> float:
        return float(np.isfinite(self.price).mean())

    @property
    def currency(self) -> str | None:
        return self.hours["currency"][0] if self.priced_share else None
