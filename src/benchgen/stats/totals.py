"""What a station's minutes alone give of the ``stations`` and ``energy`` tables."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.model.counting import site_of
from benchgen.model.harvester import Harvester, histogram, permanent_kwh
from benchgen.model.ola5 import ideal_schedule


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


def ideal_energy(
    partitions: Mapping[str, pl.DataFrame], harvester: Harvester, allowance: int
) -> tuple[pl.DataFrame, dict[str, Array]]:
    """The ``energy`` table, and each partition's ideal OLA 5 schedule."""
    rows, schedules = [], {}
    for name, frame in partitions.items():
        site = site_of(harvester, frame)
        edges = times.month_edges(times.first_minute(frame), frame.height)
        schedules[name], net_kwh = ideal_schedule(site, edges, allowance)
        permanent = permanent_kwh(site)
        share = net_kwh / permanent if permanent else None
        rows.append((name, permanent, net_kwh, share, int(np.count_nonzero(site.counted))))
    columns = ["partition", "permanent_kwh", "ola5_kwh", "ola5_share", "counted_minutes"]
    return pl.DataFrame(rows, columns, orient="row"), schedules
