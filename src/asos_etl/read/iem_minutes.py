"""The Iowa Environmental Mesonet's one-minute CSV. The title ``valid(ZONE)`` names its zone.

It is IEM's own parse of NCEI's files, and has months that NCEI lacks.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.names import MonthId
from asos_etl.read.common.sheet import Sheet, find_header, read_sheet
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import is_zone, utc_minutes
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.read.dsi6405.months import FIELDS, StationMonth
from asos_etl.read.dsi6405.scan import NO_GUST
from asos_etl.reasons import Reason

COLUMNS = {"station": "station", "valid(UTC)": r"valid ?\(.+\)", "sknt": "sknt", "drct": "drct"}
PROVIDER = "iem"
LAYOUT = 255  # In place of the index of a layout of raw lines.
ROW = np.dtype([("utc", "i8"), *((name, FIELDS[name]) for name in ("number", "direction", "speed", "gust", "reason"))])
_SPACED_HEADER = re.compile(r"^station station_name .*valid\(", re.M)
_YEARS = range(1990, 2200)


@dataclass(frozen=True)
class MinuteRows:
    """One file's ``rows`` of one station. ``zone_offset`` is UTC minus the standard time of the file's zone."""

    origin: Origin
    station: str
    zone_offset: int
    rows: Array

    def months(self, utc_offset: int) -> list[StationMonth]:
        """As NCEI's lines would give them, at a station whose standard time is so many minutes behind UTC."""
        local = self.rows["utc"] - utc_offset
        month = local.astype("M8[m]").astype("M8[M]").astype(np.int64)
        order = np.argsort(month, kind="stable")
        numbers, starts = np.unique(month[order], return_index=True)
        found = []
        for number, own in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
            rows = self.rows[own]
            lines = {name: np.zeros(len(own), dtype) for name, dtype in FIELDS.items()}
            for name in ("number", "direction", "speed", "gust", "reason"):
                lines[name][:] = rows[name]
            lines["minute"][:] = local[own] - times.month_start(number)
            lines["layout"][:] = LAYOUT
            month_id = MonthId(self.station, number)
            found.append(StationMonth(month_id, self.origin, "", utc_offset, lines, {}, False, [], PROVIDER))
        return found


def with_tabs(content: str) -> str:
    """The download can be separated by spaces, which its names and times hold too. Other text is left as it is."""
    if not _SPACED_HEADER.search(content[:4096]):
        return content
    lines = pl.Series(content.splitlines()).str.replace_all('"', "")
    cells = lines.str.extract_groups(r"^(\S+) (?:.*? )?(valid\(\S+\)|\S+ \d\d?:\d\d\S*) (.*)$").struct.unnest()
    station, time, rest = map(pl.col, cells.columns)
    tabbed = pl.concat_str(station, time, rest.str.replace_all(" ", "\t"), separator="\t")
    return cells.select(tabbed.fill_null(lines).str.join("\n")).item() or ""


def is_iem_minutes(head: str) -> bool:
    return find_header(with_tabs(head), COLUMNS) is not None


def read_iem_minutes(content: str, origin: Origin) -> list[MinuteRows]:
    sheet = read_sheet(with_tabs(content), origin.name, COLUMNS, {"gust": "gust sknt"})
    zone = _zone(sheet)
    station = values.call_signs(sheet, "station")
    utc = utc_minutes(sheet, "valid(UTC)", zone, station)
    year = times.timestamps(utc.to_numpy()).dt.year()
    sheet.refuse((year < _YEARS.start) | (year >= _YEARS.stop), "valid(UTC)", "in a year that ASOS has no data for")
    speed, direction, gust = map(pl.col, ("speed", "direction", "gust"))
    in_range = speed.is_between(0, MAX_KNOTS) & direction.is_between(0, 360)
    frame = pl.DataFrame(
        {
            "station": station,
            "utc": utc,
            "number": sheet.cells["line"],
            "speed": values.numbers(sheet, "sknt", required=False),
            "direction": values.numbers(sheet, "drct", required=False),
            "gust": values.numbers(sheet, "gust", required=False) if "gust" in sheet.titles else float(NO_GUST),
        }
    ).with_columns(
        reason=pl.when(speed.is_null() | direction.is_null())
        .then(int(Reason.no_wind))
        .when(~in_range)
        .then(int(Reason.out_of_range))
        .otherwise(int(Reason.kept)),
        speed=pl.when(in_range).then(speed).otherwise(0),
        direction=pl.when(in_range).then(direction).otherwise(0),
        gust=pl.when(gust.is_between(0, MAX_KNOTS)).then(gust).otherwise(NO_GUST),
    )
    found = []
    for own in frame.partition_by("station"):
        rows = np.empty(own.height, ROW)
        for name in ROW.names or ():
            rows[name] = own[name].to_numpy()
        _refuse_coarse_sampling(rows["utc"], origin.name)
        found.append(MinuteRows(origin, own["station"][0], _standard_offset(zone, int(year[0])), rows))
    return found


def _zone(sheet: Sheet) -> str:
    zone = sheet.titles["valid(UTC)"].partition("(")[2].strip(" )\"'")
    if zone.upper() in ("UTC", "GMT"):
        return "UTC"
    if not is_zone(zone):
        raise InputError(f"{sheet.name}, line {sheet.header.line}: the zone {zone!r} is unknown. Download it in UTC.")
    return zone


def _standard_offset(zone: str, year: int) -> int:
    winter = datetime(year, 1, 1, tzinfo=ZoneInfo(zone))
    ahead, saving = winter.utcoffset(), winter.dst()
    assert ahead is not None and saving is not None
    return round((saving - ahead).total_seconds() / 60)


def _refuse_coarse_sampling(utc: Array, name: str) -> None:
    step = int(np.gcd.reduce(np.diff(utc)))
    if len(utc) > 2 and step >= 5:
        raise InputError(f"{name} is sampled every {step} minutes. Download it again with one-minute sampling.")
