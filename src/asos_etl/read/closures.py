"""The optional CSV of closures, in which a harvester must be stowed: ``station,start,end``, and perhaps ``reason``.

Times are local standard time. A closure runs from its start up to its end, and a date alone is the whole of that day.
"""

from collections.abc import Iterable, Sequence

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import values
from asos_etl.read.common.names import stations_by_sign
from asos_etl.read.common.sheet import Sheet, find_header, read_sheet
from asos_etl.read.common.stamps import timestamps

COLUMNS = {"station": "station", "start": "start", "end": "end"}
_REASON = {"reason": "reason"}
_EVERY_STATION = "KALL"  # What "all" becomes as a call sign. No station has it.
_TIME = pl.Datetime("us")
_SCHEMA = pl.Schema({"station": pl.String(), "start_local": _TIME, "end_local": _TIME, "reason": pl.String()})


def is_closures(head: str) -> bool:
    """Whether a file that starts so holds closures.

    With no ``reason`` it may have only one other column, since lists of stations have a start and an end too.
    """
    header = find_header(head, COLUMNS)
    return header is not None and (
        len(list(filter(None, header.cells))) <= 4 or bool(find_header(head, COLUMNS | _REASON))
    )


def read_closures(content: str, name: str) -> pl.DataFrame:
    """A file's closures, with the columns station, start_local, end_local and reason.

    The station is null where the file says ``all``.
    """
    sheet = read_sheet(content, name, COLUMNS, _REASON)
    if sheet.cells.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    stations = values.call_signs(sheet, "station").replace(_EVERY_STATION, None)
    start, end = _local_times(sheet)
    end = end.zip_with(sheet.cells["end"].str.contains(":"), end.dt.offset_by("1d"))
    sheet.refuse(end <= start, "end", "not after its start")
    reasons = sheet.cells.get_column("reason", default=pl.Series([None] * len(start)))
    return pl.DataFrame([stations, start, end, reasons], _SCHEMA)


def _local_times(sheet: Sheet) -> tuple[pl.Series, pl.Series]:
    """The starts and the ends. Either column may show whether day or month comes first."""
    day_first = values.day_comes_first([(sheet, "start"), (sheet, "end")])
    found = []
    for column in ("start", "end"):
        times = timestamps(sheet, column, day_first)
        is_zoned = pl.Series([times.dtype != _TIME])
        sheet.refuse(is_zoned, column, "which has a zone. Give the station's local standard time")
        sheet.refuse(times != times.dt.truncate("1m"), column, "not a whole minute")
        found.append(times)
    return found[0], found[1]


def join_closures(files: Iterable[tuple[str, str]]) -> pl.DataFrame:
    """The closures of several files, from each one's name and text."""
    return pl.concat([pl.DataFrame(schema=_SCHEMA), *(read_closures(content, name) for name, content in files)])


def at_stations(closures: pl.DataFrame, stations: Sequence[str]) -> pl.DataFrame:
    """The closures of these stations, each once and in order. One that is for all gets a row for each station."""
    names = pl.DataFrame({"station": stations}, {"station": pl.String})
    station_of = stations_by_sign(stations)
    own = closures.filter(pl.col("station").is_in(list(station_of))).with_columns(pl.col("station").replace(station_of))
    for_all = closures.filter(pl.col("station").is_null()).drop("station")
    if own.height + for_all.height * len(stations) > limits.SUITE_CLOSURES:
        raise InputError(
            f"The files of closures give more than the limit of {limits.SUITE_CLOSURES:,}, counting one for all "
            "stations once for each. Join those that are near each other, or build fewer stations."
        )
    rows = pl.concat([own, names.join(for_all, how="cross")]).sort(pl.all(), nulls_last=True)
    return rows.unique(["station", "start_local", "end_local"], keep="first", maintain_order=True)


def closures_of(closures: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """The closures that a suite keeps, given its table of stations: theirs, where they touch the suite's span."""
    first, last = stations["first_time_local"].min(), stations["last_time_local"].max()
    touching = closures.filter(pl.col("end_local") > first, pl.col("start_local") <= last)
    return at_stations(touching, stations["station"].to_list())


def spans(closures: pl.DataFrame) -> list[tuple[int, int]]:
    """Each closure's start and end, in minutes since 1970."""
    return closures.select(pl.col("start_local", "end_local").dt.epoch("s") // 60).rows()
