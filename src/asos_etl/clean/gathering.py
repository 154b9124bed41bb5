"""From what the files hold to one station's ``Readings``."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from asos_etl import times
from asos_etl.clean.copies import choose_copies
from asos_etl.clean.records import Readings, Rules
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.names import MonthId, signs
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.read.hourly.reports import Reports
from asos_etl.read.iem_minutes.rows import MinuteRows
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
    """The result has no months if none is in the period. ``given`` has the facts in the settings."""
    info = info_of(station, given, _commonest_wban(contents.months))
    set_offset = given_for(station, given).utc_offset
    found = list(contents.months)
    warnings: list[str] = []
    if contents.minute_rows:
        offset, warnings = _offset_for_rows(contents, info) if set_offset is None else (set_offset, [])
        for rows in contents.minute_rows:
            found += rows.months(offset)
    months, copy_warnings = choose_copies((month for month in found if rules.covers(month.id.month)), join=rules.strict)
    months = [replace(month, id=MonthId(station, month.id.month)) for month in months]  # It may have two call signs.
    reports = _reports_of(contents.reports, months, {*signs(station), *info.numbers}) if months else []
    return Readings(raw, months, daily_maxima, reports, warnings + copy_warnings, info, set_offset)


def _offset_for_rows(contents: StationContents, info: StationInfo) -> tuple[int, list[str]]:
    """IEM's files do not say which time zone the station is in, only which one they were asked for in."""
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
    """Those that are under one of the station's names, and reach into the months' span."""
    first = times.month_start(months[0].id.month) - times.DAY
    last = times.month_start(months[-1].id.month + 1) + times.DAY

    def reaches(minute: Array) -> bool:
        return bool(((first <= minute) & (minute <= last)).any())

    return [file for file in found if file.station in names and (reaches(file.minute) or reaches(file.summary_minute))]


def _commonest_wban(months: Sequence[StationMonth]) -> str | None:
    votes = Counter(month.wban for month in months if month.wban)
    return votes.most_common(1)[0][0] if votes else None
