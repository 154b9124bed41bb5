"""The columns of the ``stations`` table that follow from a station's minutes alone."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from benchgen.model.harvester import histogram


def speed_totals(partitions: Mapping[str, pl.DataFrame], test_from: date) -> dict[str, Any]:
    """The span, the counts of minutes and the mean speeds, by their column in ``stations``."""
    frames = list(partitions.values())
    minutes, all_knots, measured, measured_knots = 0, 0, 0, 0
    for frame in frames:
        wind = frame["wind_knots"].to_numpy()
        counts = histogram(wind, ~frame["interpolated"].to_numpy())
        minutes += len(wind)
        all_knots += int(wind.sum(dtype=np.int64))
        measured += int(counts.sum())
        measured_knots += int(counts @ np.arange(len(counts)))
    return {
        "first_time_local": frames[0]["time_local"][0],
        "last_time_local": frames[-1]["time_local"][-1],
        "test_from": test_from,
        "kept": measured,
        "minutes": minutes,
        "minutes_interpolated": minutes - measured,
        "mean_knots": all_knots / minutes,
        "mean_measured_knots": measured_knots / measured if measured else None,
    }
