"""Reading the CSV, a piece at a time. The title ``valid(ZONE)`` names its zone."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, by_station, find_header, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import SKIPPED_TIME, in_utc, is_zone, timestamps
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.read.dsi6405.scan import NO_GUST
from asos_etl.read.iem_minutes.rows import ROW, MinuteRows
from asos_etl.read.iem_minutes.shifts import shifted
from asos_etl.reasons import Reason

_TIME = "valid(UTC)"
COLUMNS = {"station": "station", _TIME: r"valid ?\(.+\)", "sknt": "sknt", "drct": "drct"}
_SPACED_HEADER = re.compile(r"^station station_name .*valid\(", re.M)
_YEARS = range(1990, 2200)
_WIND = {"speed": "sknt", "direction": "drct", "gust": "gust"}
_PAST_ANY_VALUE = 9999


def is_spaced(head: str) -> bool:
    return bool(_SPACED_HEADER.search(head[:4096]))


def with_tabs(content: str) -> str:
    """A space-separated download, separated by tabs instead.

    The download can be separated by spaces, which its names and times hold too.
    """
    lines = pl.Series(content.splitlines()).str.replace_all('"', "")
    cells = lines.str.extract_groups(r"^(\S+) (?:.*? )?(valid\(\S+\)|\S+ \d\d?:\d\d\S*) (.*)$").struct.unnest()
    station, time, rest = map(pl.col, cells.columns)
    tabbed = pl.concat_str(station, time, rest.str.replace_all(" ", "\t"), separator="\t")
    return (cells.select(tabbed.fill_null(lines).str.join("\n")).item() or "") + "\n"


def is_iem_minutes(head: str) -> bool:
    return find_header(with_tabs(head) if is_spaced(head) else head, COLUMNS) is not None


def read_iem_minutes(pieces: Iterable[str], origin: Origin) -> list[MinuteRows]:
    """Read each station's rows. ``pieces`` are of whole lines. Only one is held as text at a time."""
    pieces = iter(pieces)
    first = next(pieces, "")
    texts = map(with_tabs if is_spaced(first) else str, chain([first], pieces))
    sheets = read_sheets(texts, origin.name, COLUMNS, {"gust": "gust sknt"})
    first_sheet = next(sheets)
    zone, day_first = _zone(first_sheet), values.day_comes_first([(first_sheet, _TIME)])
    rows = (_numbers(sheet, day_first) for sheet in chain([first_sheet], sheets))
    return [_station_rows(station, own, zone, origin) for station, own in by_station(rows, origin.name)]


def _numbers(sheet: Sheet, day_first: bool) -> pl.DataFrame:
    time = timestamps(sheet, _TIME, day_first)
    sheet.refuse(
        ~time.dt.year().is_between(_YEARS.start, _YEARS.stop - 1), _TIME, "in a year that ASOS has no data for"
    )
    rows = pl.DataFrame({"station": values.call_signs(sheet, "station"), "time": time, "number": sheet.cells["line"]})
    for name, column in _WIND.items():
        given = values.numbers(sheet, column, required=False) if column in sheet.titles else None
        rows = rows.with_columns(pl.lit(given, pl.Float64).alias(name))
    wind = pl.col(list(_WIND))
    nearest = pl.when(wind < 0).then(-1).otherwise((wind + 0.5).floor().clip(0, _PAST_ANY_VALUE))
    is_rounded = (pl.col("speed") % 1 != 0).fill_null(False)
    return rows.with_columns(nearest.cast(pl.Int16).name.keep(), rounded=is_rounded)


def _station_rows(station: str, frame: pl.DataFrame, zone: str, origin: Origin) -> MinuteRows:
    utc = in_utc(frame["time"], zone)
    if utc.has_nulls():
        line, time = frame.filter(utc.is_null()).select("number", "time").row(0)
        raise InputError(f"{origin.name}, line {line}: {time:%Y-%m-%d %H:%M} is {SKIPPED_TIME} {zone}.")
    rows = np.zeros(frame.height, ROW)
    rows["utc"], rows["number"] = utc.to_numpy(), frame["number"].to_numpy()
    _refuse_coarse_sampling(rows["utc"], origin.name)
    speed, direction, gust = (frame[name].cast(pl.Float32).to_numpy() for name in _WIND)  # NaN if missing.
    in_range = (speed >= 0) & (speed <= MAX_KNOTS) & (direction >= 0) & (direction <= 360)
    rows["speed"], rows["direction"] = np.where(in_range, speed, 0), np.where(in_range, direction, 0)
    rows["gust"] = np.where((gust >= 0) & (gust <= MAX_KNOTS), gust, NO_GUST)
    rows["reason"][~in_range] = Reason.out_of_range
    rows["reason"][np.isnan(speed) | np.isnan(direction)] = Reason.no_wind
    whole = np.flatnonzero(np.isfinite(speed + direction + gust))
    rows["reason"][whole[shifted(rows["utc"][whole], speed[whole], direction[whole], gust[whole])]] = Reason.shifted
    zone_offset = _standard_offset(zone, times.time_of(rows["utc"][0]).year)
    return MinuteRows(origin, station, zone_offset, rows, rounded=frame["rounded"].any())


def _zone(sheet: Sheet) -> str:
    zone = sheet.titles[_TIME].partition("(")[2].strip(" )\"'")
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
