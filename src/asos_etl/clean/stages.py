"""The cleaning stages. Each takes what the one before it returns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.clean import account, checks, quality
from asos_etl.clean.line_fill import fill_with_lines
from asos_etl.clean.records import Readings, Records, Rules, join_months
from asos_etl.clean.suspects import suspects
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.reasons import Reason


@dataclass
class CleanStation:
    """``tables`` has dropped, quality, layouts, gales and suspects. No frame has a ``station`` column."""

    minutes: pl.DataFrame
    utc_offset: int
    sigma: float | None
    synthetic: bool
    tables: dict[str, pl.DataFrame]
    warnings: list[str]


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
    """Drop the records of any minute that occurs more than once."""
    return records.without(checks.duplicate(records.minute, records.live), Reason.duplicate)


def remove_outliers(records: Records) -> Records:
    """Drop spikes, and gales that nothing confirms."""
    sigma = checks.sigma(records.minute, records.speed, records.live)
    records = records.without(checks.spike(records.minute, records.speed, records.live, sigma), Reason.spike)

    gales = checks.gales(records.minute, records.speed, records.gust, records.live, records.readings.daily_maxima)
    unconfirmed = np.zeros_like(records.live)
    for row, kept, _ in gales:
        unconfirmed[row] = not kept
    return replace(records.without(unconfirmed, Reason.gale), sigma=sigma, gales=gales)


def interpolate(records: Records) -> CleanStation:
    """Give every minute a row, and account for every line."""
    _check_any_left(records)
    readings = records.readings
    minutes = fill_with_lines(records)
    utc_offset, offset_warnings = _usual_offset(readings.months)
    tables = {
        "dropped": account.dropped_lines(records),
        "quality": quality.by_month(records.by_month(records.reason), minutes),
        "layouts": account.layout_runs(records),
        "gales": account.gale_list(records),
        "suspects": suspects(minutes),
    }
    warnings = [*readings.warnings, *offset_warnings, *quality.heavy_losses(readings.months, tables["quality"])]
    synthetic = [month.synthetic for month in readings.months]
    if any(synthetic) and not all(synthetic):
        warnings.append(f"{readings.station} mixes real and synthetic files. Keep synthetic ones in their own folder.")
    sigma = None if np.isnan(records.sigma) else records.sigma
    return CleanStation(minutes, utc_offset, sigma, any(synthetic), tables, warnings)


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


def _usual_offset(months: Sequence[StationMonth]) -> tuple[int, list[str]]:
    """The commonest offset from UTC, and a warning for each month that has another."""
    votes = Counter[int]()
    for month in months:
        if month.utc_offset is not None:
            votes[month.utc_offset] += month.good_lines
    usual = votes.most_common(1)[0][0]
    return usual, [
        f"{month.id}: UTC is {month.utc_offset} minutes ahead of local time in {month.file}, not the station's usual "
        f"{usual}. time_utc uses the usual offset."
        for month in months
        if month.utc_offset not in (usual, None)
    ]
