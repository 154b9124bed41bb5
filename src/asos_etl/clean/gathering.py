"""Gathering one station's ``Readings`` from its files, with one copy of each month."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asos_etl import times
from asos_etl.clean import checks
from asos_etl.clean.records import Readings, Rules
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.names import MonthId, signs
from asos_etl.read.dsi6405.months import FIELDS, StationMonth
from asos_etl.read.hourly.reports import Reports
from asos_etl.read.iem_minutes import rows as iem_rows
from asos_etl.read.iem_minutes.rows import MinuteRows
from asos_etl.reasons import Reason
from asos_etl.stations import StationInfo, given_for, info_of


@dataclass
class StationContents:
    """A station's months and rows from all files, and any reports that may be its own."""

    months: list[StationMonth] = field(default_factory=list)
    minute_rows: list[MinuteRows] = field(default_factory=list)
    reports: list[Reports] = field(default_factory=list)


def gather(
    raw: Path,
    station: str,
    contents: StationContents,
    given: Mapping[str, StationInfo],
    rules: Rules,
    daily_maxima: Mapping[int, float],
) -> Readings:
    """One station's readings, from what its files hold.

    The result has no months if none is in the period. ``given`` has the facts in the settings.
    """
    info = info_of(station, given, _commonest_wban(contents.months))
    set_offset = given_for(station, given).utc_offset
    found = list(contents.months)
    warnings: list[str] = []
    if contents.minute_rows:
        offset, warnings = _offset_for_rows(contents, info) if set_offset is None else (set_offset, [])
        for rows in contents.minute_rows:
            found += rows.months(offset)
    months, copy_warnings = _choose_copies(
        (month for month in found if rules.covers(month.id.month)), join=rules.strict
    )
    months = [replace(month, id=MonthId(station, month.id.month)) for month in months]  # It may have two call signs.
    reports = _reports_of(contents.reports, months, {*signs(station), *info.numbers}) if months else []
    return Readings(raw, months, daily_maxima, reports, warnings + copy_warnings, info, set_offset)


def _offset_for_rows(contents: StationContents, info: StationInfo) -> tuple[int, list[str]]:
    """The offset from UTC to use for CSV rows, and any warning.

    IEM's files do not say which time zone the station is in, only which one they were asked for in.
    """
    first = contents.minute_rows[0]
    in_lines = Counter(month.utc_offset for month in contents.months if month.utc_offset is not None)
    offset = in_lines.most_common(1)[0][0] if in_lines else info.utc_offset
    if offset is not None:
        return offset, []
    return first.zone_offset, [
        f"{first.station}: its time zone is not known, so time_local is taken to be {first.zone_offset / 60:g} hours "
        f"behind UTC, as in {first.origin.name}. Quiet hours and prices depend on it. Give hours_behind_utc under "
        f"[station_info.{first.station}] in the settings."
    ]


def _reports_of(found: Sequence[Reports], months: Sequence[StationMonth], names: set[str]) -> list[Reports]:
    """The reports that are under one of the station's names, and reach into the months' span."""
    first = times.month_start(months[0].id.month) - times.DAY
    last = times.month_start(months[-1].id.month + 1) + times.DAY

    def reaches(minute: Array) -> bool:
        return bool(((first <= minute) & (minute <= last)).any())

    return [file for file in found if file.station in names and (reaches(file.minute) or reaches(file.summary_minute))]


def _commonest_wban(months: Sequence[StationMonth]) -> str | None:
    votes = Counter(month.wban for month in months if month.wban)
    return votes.most_common(1)[0][0] if votes else None


def _choose_copies(found: Iterable[StationMonth], *, join: bool) -> tuple[list[StationMonth], list[str]]:
    """One copy of each month, in time order, and warnings about the others.

    The best copy is real, is NCEI's, and has most good lines, in that order. With ``join``, the others add the minutes
    that it lacks. IEM's files are always joined to each other, since they are cut at any minute. So are the
    files under a renamed station's two call signs.
    """
    copies = defaultdict(list)
    for month in found:
        copies[month.id.month].append(month)
    chosen = []
    warnings: list[str] = []
    for number in sorted(copies):
        best, *others = sorted(copies[number], key=_merit, reverse=True)
        month = best
        for other in others:
            alike = other.synthetic == best.synthetic and other.utc_offset == best.utc_offset
            if alike and (join or _is_iem(best) or other.id != best.id):
                month = _joined(month, other)
            if warning := _difference(best, other, month):
                warnings.append(warning)
        for part in month.parts or [month]:
            warnings += part.warnings
            if part.copies > 1:
                warnings.append(
                    f"{part.id}: {part.file} holds this month {part.copies} times over. The first copy is used, and "
                    f"the {(part.copies - 1) * len(part):,} lines after it are not counted."
                )
            if part.cut_short:
                warnings.append(
                    f"{part.file} ends in the middle of a line, so it is cut short. asos-bench fetch asks for it again."
                )
        chosen.append(month)
    return chosen, list(dict.fromkeys(warnings))


def _is_iem(month: StationMonth) -> bool:
    return month.provider == iem_rows.PROVIDER


def _merit(copy: StationMonth) -> tuple[bool, bool, int]:
    good = copy.good_lines
    return not copy.synthetic, good > 0 and not _is_iem(copy), good


def _in_order(month: StationMonth) -> Array:
    """The good lines that are not anachronistic."""
    good = month.lines["reason"] == 0
    return np.asarray(good & ~checks.anachronistic(month.lines["minute"].astype(np.int64), good))


def _joined(base: StationMonth, other: StationMonth) -> StationMonth:
    minute, others = base.lines["minute"], other.lines["minute"]
    sound = _in_order(base)
    unseen = ~np.isin(others, minute[base.lines["reason"] != Reason.bad_header])
    # IEM misreads some spliced lines, so it cannot stand in for one of NCEI's that was dropped.
    lacking = unseen if _is_iem(other) and not _is_iem(base) else ~np.isin(others, minute[sound])
    added = (_in_order(other) & lacking) | (np.isin(other.lines["reason"], (Reason.no_wind, Reason.shifted)) & unseen)
    if not added.any():
        return base
    latest = np.maximum.accumulate(np.where(sound, minute.astype(np.int64), -1))
    places = np.searchsorted(latest, others[added], side="right")
    lines = {name: np.insert(base.lines[name], places, other.lines[name][added]) for name in FIELDS}
    parts = base.parts or [base]
    lines["part"] = np.insert(base.lines.get("part", np.zeros(len(base), np.int64)), places, len(parts))
    return replace(base, lines=lines, parts=[*parts, other])


def _difference(best: StationMonth, other: StationMonth, month: StationMonth) -> str | None:
    """The warning, if any, about a copy that was not the best. ``month`` is the result of joining."""
    if _is_iem(best) or _same_records(best, other):
        return None
    if month.parts and month.parts[-1] is other:
        added = np.count_nonzero(month.lines["part"] == len(month.parts) - 1)
        return f"{best.id} is joined from two files: {best.file}, and {added:,} lines that only {other.file} has."
    if _is_iem(other) and other.good_lines <= best.good_lines:
        return None
    return (
        f"{best.id} differs between two files. {best.file} is used ({best.good_lines:,} good lines), and "
        f"{other.file} is not ({other.good_lines:,})."
    )


def _same_records(first: StationMonth, second: StationMonth) -> bool:
    """Whether two copies differ only in form."""
    first_good = first.lines["reason"] == 0
    second_good = second.lines["reason"] == 0
    return all(
        np.array_equal(first.lines[name][first_good], second.lines[name][second_good])
        for name in ("minute", "direction", "speed", "gust")
    )
