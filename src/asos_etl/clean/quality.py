"""Counting what happened to each month's lines."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.dsi6405.months import StationMonth

HEAVY_LOSS = 0.2
_REMEDIES = {
    "stray": " If the file joins several months, rename it.",
    "garbled": " If the lines have a new layout, add it under [[layouts]] in the settings.",
}


def by_month(months: Sequence[StationMonth], edges: Array, reason: Array, minutes: pl.DataFrame) -> pl.DataFrame:
    """A row for every month that has lines or minutes. ``edges`` cuts ``reason`` into the given months."""
    counts = {}
    for index, month in enumerate(months):
        own = reason[edges[index] : edges[index + 1]]
        counts[month.id.month] = np.bincount(own[own != 0], minlength=len(reasons.NAMES))
        counts[month.id.month][0] = np.count_nonzero(own == 0)
    first = times.first_minute(minutes)
    spanned = times.months_between(first, first + minutes.height - 1)
    pieces = np.split(minutes["gap_minutes"].to_numpy(), times.month_edges(first, minutes.height)[1:-1])
    gaps = dict(zip(spanned, pieces, strict=True))
    rows = []
    for number in sorted({*counts, *gaps}):
        count, gap = counts.get(number, np.zeros(len(reasons.NAMES), int)), gaps.get(number, np.zeros(0, int))
        figures = (len(gap), count.sum(), *count, np.count_nonzero(gap), gap.max(initial=0))
        rows.append((times.first_day(number), *map(int, figures)))
    names = ["month", "minutes", "lines", *reasons.NAMES, "minutes_interpolated", "longest_gap_minutes"]
    return pl.DataFrame(rows, names, orient="row")


def heavy_losses(months: Sequence[StationMonth], quality: pl.DataFrame) -> list[str]:
    """A warning for each month that loses over a fifth of its lines, not counting those outside the period."""
    by_day = {times.first_day(month.id.month): month for month in months}
    warnings = []
    for row in quality.iter_rows(named=True):
        lost = {name: row[name] for name in reasons.MEANINGS if name != "outside_period"}
        total = sum(lost.values())
        if total > HEAVY_LOSS * (total + row["kept"]):
            month, main = by_day[row["month"]], max(lost, key=lost.__getitem__)
            warnings.append(
                f"{month.id}: {total / (total + row['kept']):.0%} of the lines in {month.file} are dropped, mainly as "
                f"{main} ({reasons.MEANINGS[main]}).{_REMEDIES.get(main, '')}"
            )
    return warnings
