"""Synthetic hourly reports that match the synthetic minutes, and go on through their gaps."""

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.read.common.names import MonthId
from asos_etl.read.common.units import CALM_KNOTS
from asos_etl.synth import weather

_NOTICE = "SYNTHETIC reports, written by asos-bench synth. They are not measured."
_REPORT_MINUTE = 53


def synthetic_report_file(seed: int, station: str, year: int) -> bytes:
    """A local year in IEM's hourly CSV."""
    january = (year - 1970) * 12
    speed = np.concatenate([weather.wind(seed, MonthId(station, january + month)).speed for month in range(12)])
    rows = np.arange(_REPORT_MINUTE, len(speed), 60)
    utc = times.month_start(january) + weather.utc_offset(station) + rows
    knots = np.where(speed[rows] <= CALM_KNOTS, 0, speed[rows])
    table = pl.DataFrame({"station": station, "valid": times.timestamps(utc), "sknt": knots})
    return f"#{_NOTICE}\n{table.write_csv(datetime_format='%Y-%m-%d %H:%M')}".encode()
