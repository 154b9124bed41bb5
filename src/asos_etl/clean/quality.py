"""Counting what happened to each month's lines."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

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


def by_month(lines: Iterable[tuple[StationMonth, Array]], minutes: pl.DataFrame) -> pl.DataFrame:
    """A row for every month that has lines or minutes. ``lines`` has each month with the reasons of its lines."""
    counts: dict[int, Array] = defaultdict(lambda: np.zeros(len(reasons.NAMES), int))
    providers = {}
    for month, reason in lines:
        providers[month.id.month] = "+".join(sorted({part.provider for part in month.parts or [month]}, reverse=True))
        dropped = reason[reason != 0]
        counts[month.id.month] += np.bincount(dropped, minlength=len(reasons.NAMES))
        counts[month.id.month][0] += len(reason) - len(dropped)
    first = times.first_minute(minutes)
    spanned = times.months_between(first, first + minutes.height - 1)
    edges = times.month_edges(first, minutes.height)
    gaps = dict(zip(spanned, np.split(minutes["gap_minutes"].to_numpy(), edges[1:-1]), strict=True))
    rows = []
    for number in sorted({*counts, *gaps}):
        count = counts[number]
        gap = gaps.get(number, np.zeros(0, int))
        figures = (len(gap), count.sum(), *count, np.count_nonzero(gap), gap.max(initial=0))
        rows.append((times.first_day(number), *map(int, figures), providers.get(number)))
    names = ["month", "minutes", "lines", *reasons.NAMES, "minutes_interpolated", "longest_gap_minutes", "provider"]
    return pl.DataFrame(rows, names, orient="row", schema_overrides={"provider": pl.String})


def heavy_losses(months: Sequence[StationMonth], quality: pl.DataFrame) -> list[str]:
    """A warning for each month that loses over a fifth of its lines, not counting those outside the period."""
    by_day = {times.first_day(month.id.month): month for month in months}
    warnings = []
    for row in quality.iter_rows(named=True):
        lost = {name: row[name] for name in reasons.MEANINGS if name != "outside_period"}
        total = sum(lost.values())
        if total > HEAVY_LOSS * (total + row["kept"]):
            month = by_day[row["month"]]
            main = max(lost, key=lost.__getitem__)
            warnings.append(
                f"{month.id}: {total / (total + row['kept']):.0%} of the lines in {month.file} are dropped, mainly as "
                f"{main} ({reasons.MEANINGS[main]}).{_REMEDIES.get(main, '')}"
            )
    return warnings
