"""One copy of each station-month, where several files hold it."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from asos_etl.read.dsi6405.months import StationMonth


def choose_copies(found: Iterable[StationMonth]) -> tuple[list[StationMonth], list[str]]:
    """The months in time order, and warnings. A real copy beats a synthetic one; then the most good lines win."""
    copies = defaultdict(list)
    for month in found:
        copies[month.id].append(month)
    chosen = []
    warnings: list[str] = []
    for month_id in sorted(copies):
        best = max(copies[month_id], key=lambda copy: (not copy.synthetic, copy.good_lines))
        chosen.append(best)
        warnings += [warning for warning in best.warnings if warning not in warnings]
        for other in copies[month_id]:
            if other is not best and not _same_records(best, other):
                warnings.append(
                    f"{month_id} differs between two files. {best.file} is used ({best.good_lines:,} good lines), "
                    f"and {other.file} is not ({other.good_lines:,})."
                )
    return chosen, warnings


def _same_records(first: StationMonth, second: StationMonth) -> bool:
    """True of copies that differ only in form."""
    first_good = first.lines["reason"] == 0
    second_good = second.lines["reason"] == 0
    return all(
        np.array_equal(first.lines[name][first_good], second.lines[name][second_good])
        for name in ("minute", "direction", "speed", "gust")
    )
