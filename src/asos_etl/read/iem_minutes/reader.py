"""Reading the CSV, a piece at a time. The title ``valid(ZONE)`` names its zone."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import chain
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, by_station, find_header, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import SKIPPED_TIME, in_utc, is_repeated, is_zone, timestamps
from asos_etl.read.common.units import CALM_KNOTS, MAX_KNOTS
from asos_etl.read.dsi6405.scan import NO_DIRECTION, NO_GUST
from asos_etl.read.iem_minutes.rows import ROW, MinuteRows
from asos_etl.read.iem_minutes.shifts import shifted
from asos_etl.reasons import Reason

_TIME = "valid(UTC)"
# R writes valid(UTC) as valid.UTC., and other programs put underscores for the brackets.
TIME_TITLE = r"valid ?\(.+\)|valid[. ](?:utc|gmt|[a-z]+[./ ][a-z].*)\.?"
COLUMNS = {"station": "station", _TIME: TIME_TITLE, "sknt": "sknt", "drct": "drct"}
_SPACED_HEADER = re.compile(r"^station station_name .*valid\(", re.M)
_YEARS = range(1990, 2200)
_WIND = {"speed": "sknt", "direction": "drct", "gust": "gust"}
_PAST_ANY_VALUE = 9999
_COARSE_MINUTES = 5
_MOST_DOWNLOADS_OF_AN_HOUR = 4


def is_spaced(head: str) -> bool:
    return bool(_SPACED_HEADER.search(head[:4096]))


def with_tabs(content: str) -> str:
    """A space-separated download, separated by tabs instead.

    The download can be separated by spaces, which its names and times hold too.
    """
    lines = pl.Series(content.splitlines()).str.replace_all('"', "")
    cells = lines.str.extract_groups(r"^(\S+) (?:.*? )?(valid\(\S+\)|\S+ \d\d?:\d\d\S*) (.*)$").struct.unnest()
    station, time, rest = map(pl.col, cells.columns)
    unpadded = rest.str.replace_all(r"(^| )([^\s\d]) ( |$)", "$1$2$3")  # A ptype of one letter has a blank after it.
    tabbed = pl.concat_str(station, time, unpadded.str.replace_all(" ", "\t"), separator="\t")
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
    """One station's rows in order of time, since people append to a CSV file and sort it."""
    is_nearer_the_next = frame["time"].dt.second() >= 30
    frame = frame.with_columns(utc=_utc_minutes(frame, zone, origin.name) + is_nearer_the_next)
    if not frame["utc"].is_sorted():
        frame = frame.sort("utc", "number")
    rows = np.zeros(frame.height, ROW)
    rows["utc"], rows["number"] = frame["utc"].to_numpy(), frame["number"].to_numpy()
    _refuse_coarse_sampling(rows["utc"], origin.name)
    speed, direction, gust = (frame[name].cast(pl.Float32).to_numpy() for name in _WIND)  # NaN if missing.
    has_speed, has_direction = (speed >= 0) & (speed <= MAX_KNOTS), (direction >= 0) & (direction <= 360)
    rows["speed"] = np.where(has_speed, speed, 0)
    rows["direction"] = np.where(has_direction, direction, NO_DIRECTION)
    rows["gust"] = np.where((gust >= 0) & (gust <= MAX_KNOTS), gust, NO_GUST)
    rows["reason"][~has_speed | ~has_direction] = Reason.out_of_range
    rows["reason"][np.isnan(speed) | np.isnan(direction)] = Reason.no_wind
    rows["reason"][np.isnan(direction) & has_speed & (speed <= CALM_KNOTS)] = Reason.kept
    is_copy = _copies(frame)
    rows["reason"][is_copy & (rows["reason"] == Reason.kept)] = Reason.duplicate
    whole = np.flatnonzero(np.isfinite(speed + direction + gust) & ~is_copy)
    rows["reason"][whole[shifted(rows["utc"][whole], speed[whole], direction[whole], gust[whole])]] = Reason.shifted
    zone_offset = _standard_offset(zone, times.time_of(rows["utc"][0]).year)
    return MinuteRows(origin, station, zone_offset, rows, rounded=frame["rounded"].any())


def _utc_minutes(frame: pl.DataFrame, zone: str, name: str) -> pl.Series:
    """The UTC minute that each row lies in. Only the rows' order tells apart the two hours that share a name."""
    if zone == "UTC":
        return in_utc(frame["time"], zone)
    steps = frame["time"].diff().dt.total_minutes()
    forwards = slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)
    time = frame["time"][forwards]
    download = (time.diff().dt.total_minutes() < -60).fill_null(False).cum_sum()  # Each starts by going back in time.
    repeated = pl.DataFrame({"day": time.dt.date(), "download": download}).filter(is_repeated(time, zone))
    for day, downloads in repeated.group_by("day").n_unique().sort("day").rows():
        if downloads > _MOST_DOWNLOADS_OF_AN_HOUR:
            raise InputError(
                f"{name} has its rows in no order, so the hour that {zone} repeats on {day} cannot be placed. Put "
                "them back in their first order, or give the times in UTC."
            )
    utc = in_utc(time, zone, download)[forwards]
    if utc.has_nulls():
        line, skipped = frame.filter(utc.is_null()).select("number", "time").row(0)
        raise InputError(f"{name}, line {line}: {skipped:%Y-%m-%d %H:%M} is {SKIPPED_TIME} {zone}.")
    return utc


def _copies(frame: pl.DataFrame) -> Array:
    """A mask of the rows that repeat an earlier one exactly, as overlapping downloads do."""
    if not (frame["utc"].diff() == 0).any():
        return np.zeros(frame.height, bool)
    return frame.select(~pl.struct("utc", *_WIND).is_first_distinct()).to_series().to_numpy()


def _zone(sheet: Sheet) -> str:
    """The zone in the title of the times. R and others put a point or an underscore for each of its other marks."""
    zone = sheet.titles[_TIME].strip(" \"'")[len("valid") :].strip(" ()._")
    if zone.upper() in ("UTC", "GMT"):
        return "UTC"
    if is_zone(zone):
        return zone
    alike = [known for known in available_timezones() if _letters_of(known) == _letters_of(zone)]
    if len(alike) != 1:
        raise InputError(f"{sheet.name}, line {sheet.header.line}: the zone {zone!r} is unknown. Download it in UTC.")
    return alike[0]


def _letters_of(zone: str) -> str:
    return re.sub(r"[\W_]", "", zone.lower())


def _standard_offset(zone: str, year: int) -> int:
    winter = datetime(year, 1, 1, tzinfo=ZoneInfo(zone))
    ahead, saving = winter.utcoffset(), winter.dst()
    assert ahead is not None and saving is not None
    return round((saving - ahead).total_seconds() / 60)


def _refuse_coarse_sampling(utc: Array, name: str) -> None:
    """Refuse rows whose commonest step is five minutes or more. They are in order."""
    steps = np.diff(utc)
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    if counts.max(initial=0) > 1 and (step := lengths[counts.argmax()]) >= _COARSE_MINUTES:
        raise InputError(
            f"{name} is sampled every {step} minutes, and there must be a row for every minute. Download or log it "
            "with one-minute sampling."
        )
