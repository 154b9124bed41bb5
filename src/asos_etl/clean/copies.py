"""Which of the files are a station's: one copy of each month, and its hourly reports."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.read.hourly.reports import Reports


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


def reports_of(found: Iterable[Reports], months: Sequence[StationMonth], wban: str | None) -> list[Reports]:
    """Those that are of these months' station and reach into their span. Without ``wban``, the lines give it."""
    names = {months[0].id.station, wban or commonest_wban(months)}
    first = times.month_start(months[0].id.month) - times.DAY
    last = times.month_start(months[-1].id.month + 1) + times.DAY

    def reaches(minute: Array) -> bool:
        return bool(((first <= minute) & (minute <= last)).any())

    return [file for file in found if file.station in names and (reaches(file.minute) or reaches(file.summary_minute))]


def commonest_wban(months: Sequence[StationMonth]) -> str | None:
    votes = Counter(month.wban for month in months if month.wban)
    return votes.most_common(1)[0][0] if votes else None
