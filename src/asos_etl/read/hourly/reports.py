"""What every format of hourly reports is read into."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.sheet import by_station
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


def reports_of(pieces: Iterable[pl.DataFrame], origin: Origin, *, synthetic: bool = False) -> list[Reports]:
    """Each station's ``Reports``, from rows of station, minute, knots and, optionally, summary.

    A speed that no sensor gives is left out.
    """
    usable = (rows.filter(pl.col("knots").is_between(0, MAX_KNOTS)) for rows in pieces)
    files = []
    for station, rows in by_station(usable, origin.name, limits.STATION_ROWS):
        is_summary = pl.col("summary") if "summary" in rows.columns else pl.lit(False)
        minute, knots = _first_of_each_minute(rows.filter(~is_summary))
        summaries = _first_of_each_minute(rows.filter(is_summary))
        files.append(Reports(origin, station, synthetic, minute, np.round(knots).astype(np.int64), *summaries))
    return files


def _first_of_each_minute(rows: pl.DataFrame) -> tuple[Array, Array]:
    minute, first = np.unique(rows["minute"].cast(pl.Int64).to_numpy(), return_index=True)
    return minute, rows["knots"].cast(pl.Float64).to_numpy()[first]
