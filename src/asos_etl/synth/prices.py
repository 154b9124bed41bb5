"""Seeded synthetic prices, so that the market scores can be tried without IESO's files."""

from datetime import date

import numpy as np
import polars as pl

from asos_etl.read.prices import SYNTHETIC_NOTICE


def synthetic_price_file(year: int, seed: int) -> bytes:
    """A year in IESO's format: a daily cycle and noise that lasts some hours, negative about 2% of the time."""
    hours = pl.datetime_range(date(year, 1, 1), date(year + 1, 1, 1), "1h", closed="left", eager=True)
    shocks = np.random.default_rng([seed, year]).standard_normal(len(hours) + 5)
    noise = np.convolve(shocks, np.ones(6), "valid")
    daily_cycle = np.cos((hours.dt.hour().to_numpy() - 16) * np.pi / 12)
    dollars = 38 + 14 * daily_cycle + 6.5 * noise
    rows = pl.DataFrame({"Date": hours.dt.date(), "Hour": hours.dt.hour() + 1, "HOEP": dollars})
    return f"\\\\{SYNTHETIC_NOTICE}\n{rows.write_csv(float_precision=2)}".encode()
