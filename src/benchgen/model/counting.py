"""Which minutes count. Under the 2019 method all do, however they were made up; a strict partition has ``source``."""

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean.donor_fill import BRIDGE_MINUTES
from asos_etl.plumbing.compiled import Array
from benchgen.model.harvester import Harvester, Site

_MOST_UNKNOWN_IN_A_MONTH = 0.2
_WARNING_SHARE = 0.05


def known(partition: pl.DataFrame) -> Array:
    """The minutes that are not ``unknown``."""
    if "source" not in partition.columns:
        return np.ones(partition.height, bool)
    return (partition["source"] != "unknown").to_numpy(writable=True)


def trusted(partition: pl.DataFrame) -> Array:
    """The minutes that are weather, under either method: not ``unknown``, nor on a line across a long gap."""
    if "source" in partition.columns:
        return known(partition)
    return (partition["gap_minutes"] <= BRIDGE_MINUTES).to_numpy(writable=True)


def counted(partition: pl.DataFrame) -> Array:
    """The known minutes, less those of any month of which over a fifth is unknown within this partition."""
    counts = known(partition)
    edges = times.month_edges(times.first_minute(partition), partition.height)
    for month in np.split(counts, edges[1:-1]):
        if len(month) - np.count_nonzero(month) > _MOST_UNKNOWN_IN_A_MONTH * len(month):
            month[:] = False
    return counts


def site_of(harvester: Harvester, partition: pl.DataFrame) -> Site:
    return harvester.site(partition["wind_knots"].to_numpy(), counted(partition))


def long_gap_share(partition: pl.DataFrame) -> float:
    return int((partition["gap_minutes"] > BRIDGE_MINUTES).sum()) / partition.height


def gap_warning(station: str, name: str, partition: pl.DataFrame, *, has_reports: bool) -> str | None:
    """What anyone who scores on this partition should know of its gaps. ``has_reports`` is of hourly ones."""
    if "source" in partition.columns:
        share = 1 - int(np.count_nonzero(counted(partition))) / partition.height
        consequence = "does not count in scores, since too little is known of its wind"
        remedy = "Hourly reports may bridge the gaps: asos-bench fetch --hourly"
        if has_reports:
            remedy = "The hourly reports that it has do not cover those gaps"
    else:
        share = long_gap_share(partition)
        consequence = "lies in gaps of over two hours, where a straight line is scored as if it were weather"
        remedy = "For the strict suite, run asos-bench fetch --hourly and build with --method strict"
        if has_reports:
            remedy = "To bridge them through its hourly reports, build with --method strict"
    return f"{station}: {share:.0%} of {name} {consequence}. {remedy}." if share > _WARNING_SHARE else None
