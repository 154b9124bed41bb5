"""The unit of a daily-summaries file, which does not state it."""

import numpy as np

from asos_etl import times
from asos_etl.clean.records import SummaryUnit
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.units import METRES_PER_SECOND, MILES_PER_HOUR

_IN_A_KNOT: dict[SummaryUnit, float] = {
    "mph": MILES_PER_HOUR,
    "m/s": METRES_PER_SECOND,
    "0.1 m/s": 10 * METRES_PER_SECOND,
}
_LEAST_MINUTES = 240
# A day's maximum over that of its measured minutes. The units are over twice apart, so at most one can fit.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.85, 1.6


def in_knots(
    days: Array, speeds: Array, first: int, measured: Array, stated: SummaryUnit | None
) -> tuple[Array | None, str | None]:
    """The speeds in knots, or None if the unit cannot be told; and what to tell the user.

    ``measured`` has the speed in each minute from ``first`` on, or -1.
    """
    ratios = []
    for day, speed in zip(days.tolist(), speeds.tolist(), strict=True):
        start = day * times.DAY - first
        minutes = measured[max(start, 0) : max(start + times.DAY, 0)]
        if np.count_nonzero(minutes >= 0) >= _LEAST_MINUTES and minutes.max() > 0:
            ratios.append(speed / int(minutes.max()))
    ratio = np.median(ratios) if ratios else 0
    fitting = next((unit for unit, size in _IN_A_KNOT.items() if _LOWEST_RATIO < ratio / size < _HIGHEST_RATIO), None)
    if stated:
        doubt = f"are taken to be in {stated}, as the settings say, but the minutes suggest {fitting}"
        return speeds / _IN_A_KNOT[stated], doubt if fitting not in (stated, None) else None
    if fitting:
        return speeds / _IN_A_KNOT[fitting], f"are taken to be in {fitting}, which fits the measured minutes"
    return None, 'are not used, since the minutes do not show their unit. Set daily_summaries_unit = "mph" or "m/s"'
