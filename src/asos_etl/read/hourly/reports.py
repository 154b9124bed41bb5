"""What every format of hourly reports is read into."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.units import MAX_KNOTS

BEFORE_WBAN = r"^(?:GHCND:)?(?:[A-Z]{2}W000)?"  # In a GHCN id: the country, and W for the airports' network.


@dataclass(frozen=True)
class Reports:
    """One file's reports of one station, by its call sign, WBAN number or other id. Minutes are UTC, since 1970.

    There is one report to a minute, in order, in whole knots; 0 is a calm. Each daily summary has a minute within
    twelve hours of its day's end, and that day's fastest two-minute wind: in knots if ``unit_is_known``.
    """

    origin: Origin
    station: str
    synthetic: bool
    minute: Array
    knots: Array
    summary_minute: Array
    summary_knots: Array
    unit_is_known: bool = True


def by_station(pieces: Iterable[pl.DataFrame], origin: Origin, *, synthetic: bool = False) -> list[Reports]:
    """From rows of station, minute, knots and, optionally, summary. A speed that no sensor gives is left out."""
    found = defaultdict(list)
    for rows in pieces:
        if "summary" not in rows.columns:
            rows = rows.with_columns(summary=False)
        for own in rows.filter(pl.col("knots").is_between(0, MAX_KNOTS)).partition_by("station", "summary"):
            found[own["station"][0], own["summary"][0]].append((own["minute"].to_numpy(), own["knots"].to_numpy()))
    files = []
    for station in sorted({station for station, _ in found}):
        minute, knots = _first_of_each_minute(found[station, False])
        whole_knots = np.round(knots).astype(np.int64)
        files.append(
            Reports(origin, station, synthetic, minute, whole_knots, *_first_of_each_minute(found[station, True]))
        )
    return files


def _first_of_each_minute(pieces: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    if not pieces:
        return np.zeros(0, np.int64), np.zeros(0)
    minutes, speeds = zip(*pieces, strict=True)
    minute, first = np.unique(np.concatenate(minutes, dtype=np.int64), return_index=True)
    return minute, np.concatenate(speeds, dtype=np.float64)[first]
