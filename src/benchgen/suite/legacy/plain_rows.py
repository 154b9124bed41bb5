"""A short cut for reading a minutes file that is just as a program wrote it, as the published ones are.

It parses numbers straight from the text, which is several times as quick as going through text cells. It accepts
nothing that the careful reader in ``minutes.py`` refuses, and leaves every other file, and every message, to that one.
"""

from collections.abc import Iterable, Mapping

import polars as pl

from asos_etl import times
from asos_etl.clean.donor_fill import SOURCES
from asos_etl.read.common.units import MAX_KNOTS

MOST_FORECAST_KNOTS = 10_000


def plain_rows(pieces: Iterable[str], columns: list[str]) -> pl.DataFrame | None:
    """A file's rows and their ``timestamp``, or None if anything in it is unusual.

    ``columns`` has our name for each of the file's columns. Its first line must be the header.
    """
    schema = {name: pl.Int64 if name == "timestamp" else _type_of(name) for name in columns}
    frames: list[pl.DataFrame] = []
    for piece in pieces:
        frame = _piece(piece, schema, has_header=not frames)
        if frame is None:
            return None
        frames.append(frame)
    rows = pl.concat(frames, rechunk=True)
    is_in_order = (rows["time_local"] > rows["time_local"].shift()).all()
    return rows if rows.height and is_in_order else None


def _type_of(name: str) -> type[pl.DataType]:
    return pl.Int32 if name == "wind_knots" or name.startswith("f") else pl.String


def _piece(piece: str, schema: Mapping[str, type[pl.DataType]], *, has_header: bool) -> pl.DataFrame | None:
    if "\r" in piece:  # polars does not take a carriage return alone for the end of a line.
        piece = piece.replace("\r\n", "\n").replace("\r", "\n")
    try:
        cells = pl.read_csv(piece.encode(), has_header=False, skip_rows=has_header, schema=schema, quote_char=None)
        is_usual = pl.all_horizontal(map(_is_usual, schema)).fill_null(False)
        if not cells.select(is_usual.all()).item():
            return None
        return cells.select(*map(_value, schema), _local_times(cells["timestamp"]))
    except pl.exceptions.PolarsError:
        return None


def _is_usual(name: str) -> pl.Expr:
    cell = pl.col(name)
    if name == "timestamp":
        local, utc = cell // 10**4 % 10**4, cell % 10**4
        are_clock_times = (local < 2400) & (utc < 2400) & (local % 100 < 60) & (local % 100 == utc % 100)
        return cell.is_between(10**15, 10**16 - 1) & are_clock_times
    if name == "wind_knots":
        return cell.is_between(0, MAX_KNOTS)
    if name == "interpolated":
        return (cell == "i") | (cell == "a")
    if name == "source":
        return cell.is_in(SOURCES)
    if name.startswith("ola"):
        return (cell == "d") | (cell == "r")
    return cell.is_between(-1, MOST_FORECAST_KNOTS)


def _value(name: str) -> pl.Expr:
    cell = pl.col(name)
    if name == "interpolated":
        return cell == "i"
    if name.startswith("ola"):
        return cell == "d"
    if name.startswith("f"):
        return pl.when(cell >= 0).then(cell)
    return cell


def _local_times(stamps: pl.Series) -> pl.Series:
    """Each day is parsed once, and not for each of its minutes."""
    day, clock = stamps // 10**8, stamps // 10**4 % 10**4
    midnights = day.rle().struct["value"].cast(pl.String).str.to_date("%Y%m%d").dt.epoch("us")
    minutes = clock // 100 * 60 + clock % 100
    return (midnights.gather(day.rle_id()) + minutes * times.MICROSECONDS).cast(pl.Datetime("us")).alias("time_local")
