"""The cleaning stages. Each takes what the one before it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.clean import account, checks, quality, report_check, strict_checks
from asos_etl.clean.donor_fill import fill_with_donors
from asos_etl.clean.line_fill import fill_with_lines
from asos_etl.clean.lost_stretches import lost_stretch_warnings
from asos_etl.clean.outliers import without_outliers
from asos_etl.clean.records import Readings, Records, Rules, join_months
from asos_etl.clean.suspects import suspects
from asos_etl.errors import InputError
from asos_etl.plumbing import limits, memory
from asos_etl.plumbing.staging import CallStage, plain_call
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.reasons import Reason
from asos_etl.stations import StationInfo


@dataclass
class CleanStation:
    """A station's gap-free minutes, with the account of how they were cleaned.

    ``tables`` has dropped, quality, layouts, gales, suspects and agreement. No frame has a ``station`` column.

    ``cut`` is the day that the strict method took for the first of testing.
    """

    minutes: pl.DataFrame
    cut: date | None
    utc_offset: int
    sigma: float | None
    synthetic: bool
    tables: dict[str, pl.DataFrame]
    warnings: list[str]
    info: StationInfo


def clean(readings: Readings, rules: Rules, call: CallStage = plain_call) -> CleanStation:
    """The five cleaning stages, in order."""
    records = call(filter, readings, rules)
    records = call(drop_anachronistic, records)
    records = call(drop_duplicates, records)
    records = call(remove_outliers, records)
    return call(interpolate, records)


def filter(readings: Readings, rules: Rules) -> Records:
    """Set aside the lines that could not be read, and those outside the period."""
    _check_span(readings.months)
    records = join_months(readings, rules)
    if rules.start:
        records = records.without(records.minute < times.minute_of(rules.start), Reason.outside_period)
    if rules.end:
        records = records.without(records.minute >= times.minute_of(rules.end) + times.DAY, Reason.outside_period)
    return records


def drop_anachronistic(records: Records) -> Records:
    """Drop the records that are out of order."""
    return records.without(checks.anachronistic(records.minute, records.live), Reason.anachronistic)


def drop_duplicates(records: Records) -> Records:
    """Drop the records of any minute that occurs more than once. The strict method keeps one of identical records."""
    duplicate = checks.duplicate(records.minute, records.live)
    if records.rules.strict:
        wind = records.speed, records.direction, records.gust
        duplicate &= ~strict_checks.first_of_identical(records.minute, *wind, duplicate)
    return records.without(duplicate, Reason.duplicate)


def remove_outliers(records: Records) -> Records:
    """Drop spikes and unconfirmed gales. The strict method first drops what a serviced or faulty sensor gave."""
    _check_any_left(records)
    return without_outliers(records)


def interpolate(records: Records) -> CleanStation:
    """Give every minute a row, and account for every line."""
    _check_any_left(records)
    readings, found = records.readings, records.findings
    warnings = [*readings.warnings, *_odd_offsets(readings, found.utc_offset), *found.warnings]
    stuck = found.suspects
    if stuck is None:
        stuck = suspects(records.minute, records.speed, records.direction, records.live)
    tables = {  # Before the minutes, so that the two do not need their memory at once.
        "dropped": account.dropped_lines(records),
        "layouts": account.layout_stretches(records),
        "gales": account.gale_list(records),
        "suspects": stuck,
        "agreement": report_check.by_month(records),
    }
    memory.release_freed_memory()  # Memory peaks next, with both the records and the minutes in hand.
    minutes = fill_with_lines(records)
    if records.rules.strict:
        reports = found.reports.filter("used")
        minutes, without_donor = fill_with_donors(minutes, reports, found.cut, readings.station, records.rules.seed)
        if without_donor:
            warnings.append(
                f"{readings.station}: {without_donor:,} of the bridged stretches are plain lines, since training has "
                "no measured stretch like them to borrow detail from."
            )
    warnings += lost_stretch_warnings(records, minutes, tables["dropped"])
    tables["dropped"] = tables["dropped"].drop("minute")
    tables["quality"] = quality.by_month(records.by_month(records.reason), minutes)
    warnings += quality.heavy_losses(readings.months, tables["quality"])
    synthetic = [month.synthetic for month in readings.months] + [file.synthetic for file in readings.reports]
    if any(synthetic) and not all(synthetic):
        warnings.append(f"{readings.station} mixes real and synthetic files. Keep synthetic ones in their own folder.")
    sigma = None if np.isnan(found.sigma) else found.sigma
    return CleanStation(minutes, found.cut, found.utc_offset, sigma, any(synthetic), tables, warnings, readings.info)


def _check_span(months: Sequence[StationMonth]) -> None:
    good = [month for month in months if month.utc_offset is not None]
    if good and good[-1].id.month - good[0].id.month >= 12 * limits.SPAN_YEARS:
        raise InputError(
            f"{good[0].id} ({good[0].file}) to {good[-1].id} ({good[-1].file}) is more than the limit of "
            f"{limits.SPAN_YEARS} years. Remove the wrong file, or narrow the build with --start and --end."
        )


def _check_any_left(records: Records) -> None:
    if records.live.any():
        return
    first, *others = records.readings.months
    files = f"{first.file} or its other files" if others else first.file
    main = reasons.NAMES[np.bincount(records.reason).argmax()]
    raise InputError(
        f"{first.id.station} has no usable line in {files}: most are dropped as {main} ({reasons.MEANINGS[main]}). "
        "Check the files, or leave the station out with --stations."
    )


def _odd_offsets(readings: Readings, used: int) -> list[str]:
    whose = "the station's usual" if readings.set_offset is None else "the settings'"
    return [
        f"{month.id}: UTC is {month.utc_offset} minutes ahead of local time in {month.file}, not {whose} "
        f"{used}. time_utc uses that {used}."
        for month in readings.months
        if month.utc_offset not in (used, None)
    ]
