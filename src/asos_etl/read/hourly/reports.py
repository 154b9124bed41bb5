"""What every format of hourly reports is read into."""

from dataclasses import dataclass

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


def by_station(rows: pl.DataFrame, origin: Origin, *, synthetic: bool = False) -> list[Reports]:
    """From rows of station, minute, knots and, optionally, summary. A speed that no sensor gives is left out."""
    if "summary" not in rows.columns:
        rows = rows.with_columns(summary=False)
    rows = rows.filter(pl.col("knots").is_between(0, MAX_KNOTS))
    rows = rows.unique(["station", "minute", "summary"], keep="first", maintain_order=True).sort("station", "minute")
    found = []
    for own in rows.partition_by("station"):
        hourly = own.filter(summary=False)
        daily = own.filter(summary=True)
        found.append(
            Reports(
                origin,
                own["station"][0],
                synthetic,
                minute=hourly["minute"].cast(pl.Int64).to_numpy(),
                knots=hourly["knots"].round().cast(pl.Int64).to_numpy(),
                summary_minute=daily["minute"].cast(pl.Int64).to_numpy(),
                summary_knots=daily["knots"].cast(pl.Float64).to_numpy(),
            )
        )
    return found
