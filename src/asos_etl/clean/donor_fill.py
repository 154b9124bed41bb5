"""The strict method's fill: lines between anchors, with the detail of measured wind borrowed onto them.

Anchors are the measured minutes and the hourly reports. A *donor* is a measured stretch before the cut, as long as the
stretch to fill and with about the same speeds at its two ends. Its detail is its wind less the line between those ends.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel, step
from asos_etl.read.common.units import MAX_KNOTS

SOURCES = ("measured", "bridged", "unknown")
BRIDGE_MINUTES = 120
_BRIDGED, _UNKNOWN = SOURCES.index("bridged"), SOURCES.index("unknown")
_CALM_REPORT_KNOTS = 1.3  # The mean of the measured minutes at calm reports.
_MOST_DONORS = 400_000
_TRIES = 64


class _Donors(NamedTuple):
    """The measured stretches that may lend their detail to a gap.

    ``starts`` are rows, sorted by speed: those at w knots run from ``edges[w]`` to ``edges[w + 1]``.

    ``ahead`` is the number of measured minutes that follow each start without a break.
    """

    wind: Array
    starts: Array
    ahead: Array
    edges: Array


def _donors(wind: Array, gap_rows: Array) -> _Donors:
    """Index the donors among the minutes before the cut. A long record offers every nth minute, which is plenty."""
    starts = np.arange(0, len(wind), 1 + len(wind) // _MOST_DONORS)
    breaks = np.append(gap_rows[gap_rows < len(wind)], len(wind))
    ahead = breaks[np.searchsorted(breaks, starts)] - starts - 1
    starts, ahead = starts[ahead > 0], ahead[ahead > 0]
    speeds = wind[starts].astype(np.uint8)
    order = np.argsort(speeds, kind="stable")
    return _Donors(wind, starts[order], ahead[order], np.searchsorted(speeds[order], np.arange(MAX_KNOTS + 2)))


@step
def _scramble(number: int) -> np.uint64:
    """SplitMix64: a random number that depends on this one alone."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@step
def _find_donor(donors: _Donors, length: int, start_knots: float, end_knots: float, draw: int) -> int:
    """The row at which the best donor starts, or -1 if none is long enough.

    Of some random stretches that start near this speed, it is the one whose ends fit best.
    """
    tolerance = max(2.0, 0.2 * start_knots)
    low = donors.edges[max(0, round(start_knots - tolerance))]
    high = donors.edges[min(MAX_KNOTS, round(start_knots + tolerance)) + 1]
    best, least_misfit = -1, np.inf
    if high == low:
        return best
    for attempt in range(_TRIES):
        pick = low + np.int64(_scramble(draw * _TRIES + attempt) % np.uint64(high - low))
        start = donors.starts[pick]
        if donors.ahead[pick] >= length:
            misfit = abs(donors.wind[start] - start_knots) + abs(donors.wind[start + length] - end_knots)
            if misfit < least_misfit:
                best, least_misfit = start, misfit
    return best


@kernel
def _bridge(
    rows: Array, knots: Array, donors: _Donors, draw: int, is_gap: Array, wind: Array, source: Array, start: int
) -> int:
    """Fill the gaps between these anchors, from row ``start`` on. Returns how many stretches found no donor."""
    without_donor = 0
    for index in range(len(rows) - 1):
        left, length = rows[index], rows[index + 1] - rows[index]
        if is_gap[left] and left >= start:
            wind[left] = round(knots[index])
            source[left] = _BRIDGED
        if length == 1 or not is_gap[left + 1]:
            continue
        is_bridged = length <= BRIDGE_MINUTES
        donor = _find_donor(donors, length, knots[index], knots[index + 1], draw + left) if is_bridged else -1
        without_donor += int(is_bridged and donor < 0)
        for offset in range(max(1, start - left), length):
            share = offset / length
            speed = knots[index] + share * (knots[index + 1] - knots[index])
            if donor >= 0:
                donor_line = donors.wind[donor] + share * (donors.wind[donor + length] - donors.wind[donor])
                speed += donors.wind[donor + offset] - donor_line
            wind[left + offset] = min(max(round(speed), 0), MAX_KNOTS)
            source[left + offset] = _BRIDGED if is_bridged else _UNKNOWN
    return without_donor


def _anchors(wind: Array, is_gap: Array, report_rows: Array, report_knots: Array) -> tuple[Array, Array]:
    """The rows and speeds of the measured minutes beside gaps, and of the reports inside them."""
    changes = np.flatnonzero(is_gap[1:] != is_gap[:-1])
    beside = np.unique(np.where(is_gap[changes], changes + 1, changes))
    rows = np.concatenate([beside, report_rows])
    knots = np.concatenate([wind[beside], np.where(report_knots == 0, _CALM_REPORT_KNOTS, report_knots)])
    order = np.argsort(rows)
    return rows[order], knots[order]


def fill_with_donors(
    minutes: pl.DataFrame, reports: pl.DataFrame, cut: date | None, station: str, seed: int
) -> tuple[pl.DataFrame, int]:
    """Fill the gaps of gap-free minutes afresh, and add ``source``. Also returns the stretches that found no donor.

    ``reports`` has minute and knots. No minute before the cut depends on one after it: there the last anchor holds.
    """
    first = times.first_minute(minutes)
    is_gap = minutes["interpolated"].to_numpy()
    wind = minutes["wind_knots"].to_numpy().copy()
    source = np.zeros(len(wind), np.uint8)
    reports = reports.filter(pl.col("minute").is_between(first, first + len(wind) - 1))
    report_rows = reports["minute"].to_numpy() - first
    in_gap = is_gap[report_rows]
    rows, knots = _anchors(wind, is_gap, report_rows[in_gap], reports["knots"].to_numpy()[in_gap])

    cut_row = min(max(times.minute_of(cut) - first, 0), len(wind)) if cut else len(wind)
    donors = _donors(wind[:cut_row], np.flatnonzero(is_gap))
    draw = int(np.random.default_rng([seed, int.from_bytes(station.encode())]).integers(2**50)) + first
    before = int(np.searchsorted(rows, cut_row))
    early_rows, early_knots = rows[:before], knots[:before]
    if before and is_gap[cut_row - 1]:
        early_rows = np.append(early_rows, cut_row)
        early_knots = np.append(early_knots, early_knots[-1])
    without_donor = _bridge(early_rows, early_knots, donors, draw, is_gap, wind, source, 0)
    late = max(before - 1, 0)
    without_donor += _bridge(rows[late:], knots[late:], donors, draw, is_gap, wind, source, cut_row)

    sources = pl.Series(SOURCES, dtype=pl.Enum(SOURCES)).gather(source)
    return minutes.with_columns(wind_knots=pl.Series(wind), source=sources), without_donor
