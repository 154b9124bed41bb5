"""The work of ``remove_outliers``: the checks of a record's value, in their order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean import checks, strict_checks
from asos_etl.clean.records import Findings, Records, sides
from asos_etl.clean.report_check import check_reports
from asos_etl.clean.suspects import inside, suspects
from asos_etl.plumbing.compiled import Array
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.reasons import Reason


def without_outliers(records: Records) -> Records:
    """The records with their outliers dropped, and with what the checks found.

    Each side of the strict method's cut is checked alone, and both are held to the sigma of the side before it.
    """
    rules = records.rules
    cut = rules.choose_cut(*records.span()) if rules.strict and rules.choose_cut else None
    utc_offset = records.readings.set_offset
    if utc_offset is None:
        utc_offset = _usual_offset(records.readings.months, cut)
    checked = check_reports(records, utc_offset, cut)
    reports = checked.reports
    minute, speed, gust = records.minute, records.speed, records.gust
    parts = sides(minute, cut)
    tests = [checks.sensor_tests(minute, speed, gust, records.live & part) for part in parts]
    near_test = _near_own_tests(minute, cut, tests)

    stuck = None
    if rules.strict:
        records, stuck = _without_sensor_faults(records, parts, near_test)
        reported_at = reports["minute"].to_numpy()
        from_faulty_sensor = _near_own_tests(reported_at, cut, tests) | inside(reported_at, stuck)
        reports = reports.with_columns(used=reports["used"] & pl.Series(~from_faulty_sensor))

    sigma = checks.sigma(minute, speed, records.live & parts[0])
    records = records.without(checks.spike(minute, speed, records.live, sigma), Reason.spike)

    maxima = checked.maxima | dict(records.readings.daily_maxima)
    gales = checks.gales(minute, speed, gust, records.live, near_test, maxima)
    unconfirmed = np.zeros_like(records.live)
    for row, kept, _ in gales:
        unconfirmed[row] = not kept
    records = records.without(unconfirmed, Reason.gale)
    return replace(records, findings=Findings(cut, utc_offset, sigma, gales, reports, stuck, checked.warnings))


def _without_sensor_faults(records: Records, parts: list[Array], near_test: Array) -> tuple[Records, pl.DataFrame]:
    """The records after the strict method's four checks. Also returns the stuck stretches."""
    minute, speed = records.minute, records.speed
    records = records.without(records.extra("bracketed") == 1, Reason.maintenance)
    records = records.without(near_test, Reason.calibration)
    for part in parts:
        false_gust = strict_checks.false_gust(minute, speed, records.gust, records.live & part)
        records = records.without(false_gust, Reason.false_gust)
    stuck = pl.concat(suspects(minute, speed, records.direction, records.live & part) for part in parts)
    return records.without(inside(minute, stuck), Reason.stuck), stuck


def _near_own_tests(minute: Array, cut: date | None, tests: list[Array]) -> Array:
    near = np.zeros(len(minute), bool)
    if any(map(len, tests)):
        for part, own_tests in zip(sides(minute, cut), tests, strict=True):
            near |= part & checks.near_tests(minute, own_tests)
    return near


def _usual_offset(months: Sequence[StationMonth], cut: date | None) -> int:
    """The commonest offset from UTC, among the lines before the cut if there are any."""
    votes = Counter[int]()
    for month in months:
        start = times.month_start(month.id.month)
        if month.utc_offset is None or (cut and votes and start >= times.minute_of(cut)):
            continue
        good = month.lines["reason"] == 0
        if cut and votes:
            good &= month.lines["minute"] < np.int64(times.minute_of(cut) - start)
        votes[month.utc_offset] += int(np.count_nonzero(good))
    return votes.most_common(1)[0][0]
