"""Finding the header and the separator of a delimited file, and handing out its cells as text."""

import csv
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import sources, text

_SEPARATORS = ",;\t|"
_WIDTH = "_width"
_HEADER_LINES = 30
# Text is split in batches, since rows take far more room while they are being split than afterwards.
_BATCH_ROWS, _BATCH_CHARACTERS = 50_000, 2**20
_HEAD_CHARACTERS = 2**16


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    cells: list[str]
    preamble: list[str]


@dataclass(frozen=True)
class Sheet:
    """The wanted columns of a delimited file, as text.

    ``cells`` has ``line`` and a trimmed text column for each name asked for and found; an empty cell is null.

    One that is joined from several files also has ``file``.
    """

    name: str
    header: Header
    titles: dict[str, str]
    cells: pl.DataFrame

    def refuse(self, bad: pl.Series, column: str, cause: str) -> None:
        """Raise for the first row that ``bad`` marks, if there is one."""
        if bad.any():
            row = self.cells.row(int(bad.arg_true()[0]), named=True)
            value = "empty" if row[column] is None else repr(row[column][:60])
            place = f"{row.get('file', self.name)}, line {row['line']}"
            raise InputError(f"{place}: {self.titles[column]} is {value}, {cause}.")


def plain_title(title: str) -> str:
    return re.sub(r"[\s_]+", " ", title).strip(" '\"\ufeff").casefold()


def _positions(cells: list[str], columns: Mapping[str, str]) -> dict[str, list[int]]:
    """The places of the titles that fit each column's pattern. Only the first column may have a blank title."""
    titles = {index: title for index, title in enumerate(map(plain_title, cells)) if title or not index}
    found = {}
    for name, pattern in columns.items():
        indexes = [index for index, title in titles.items() if re.fullmatch(pattern, title)]
        if indexes:
            found[name] = indexes
    return found


def _lines(content: str) -> str:
    return content.replace("\r\n", "\n").replace("\r", "\n") if "\r" in content else content


def find_header(content: str, columns: Mapping[str, str], fewest_cells: int = 1) -> Header | None:
    """The first line near the top that has every column. Patterns match whole titles, in lower case, ``_`` as blank."""
    head = _lines(content[:_HEAD_CHARACTERS]).replace("\0", "")
    lines = head.split("\n")[:_HEADER_LINES]
    for number, line in enumerate(lines):
        fitting = {}
        for separator in _SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            if len(cells) >= fewest_cells and len(_positions(cells, columns)) == len(columns):
                fitting[separator] = [cell.strip() for cell in cells]
        if fitting:
            # The one that gives most cells. A comma loses a tie, since it may be a decimal mark.
            separator = max(fitting, key=lambda mark: (len(fitting[mark]), mark != "," and len(fitting[mark]) > 1))
            preamble = [above.strip(f'{_SEPARATORS}\\"# ') for above in lines[:number]]
            return Header(number + 1, separator, fitting[separator], [above for above in preamble if above])
    return None


def lacking_columns(content: str, columns: Mapping[str, str]) -> list[str]:
    """The columns that are missing from the line near the top that has most of them."""
    best: list[str] = list(columns)
    for name, pattern in columns.items():
        if header := find_header(content, {name: pattern}):
            found = _positions(header.cells, columns)
            best = min(best, [column for column in columns if column not in found], key=len)
    return best


def read_text(source: Path | IO[bytes], name: str, limit: int = limits.TABLE_BYTES) -> str:
    """A whole file as text, unpacked if need be, and refused if it is over the limit."""
    if isinstance(source, Path):
        with source.open("rb") as stream:
            return read_text(sources.unpacked(stream), name, limit)
    with sources.damage_named(name):
        pieces = iter(partial(source.read, text.CHUNK_BYTES), b"")
        return text.decode(text.whole(pieces, name, limit))


def read_sheet(content: str, name: str, columns: Mapping[str, str], optional: Mapping[str, str] | None = None) -> Sheet:
    """Read the wanted columns, in any order. A title, empty rows and repeated headers are skipped."""
    return next(read_sheets([content], name, columns, optional))


def read_sheets(
    pieces: Iterable[str], name: str, columns: Mapping[str, str], optional: Mapping[str, str] | None = None
) -> Iterator[Sheet]:
    """As ``read_sheet``, for a large file: a sheet for each of its pieces, which are of whole lines."""
    pieces = map(_lines, pieces)
    first = next(pieces, "")
    header = find_header(first, columns)
    if header is None:
        lacking = lacking_columns(first, columns)
        nearest = f" The nearest lacks {', '.join(lacking)}." if len(lacking) < len(columns) else ""
        raise InputError(
            f"{name} has no header line with the columns {', '.join(columns)}.{nearest} Add or correct it."
        )
    wanted = places(header, {**columns, **(optional or {})}, name)
    *_, below_header = first.split("\n", header.line) if first.count("\n") >= header.line else [""]
    lines_before = header.line
    for body in itertools.chain([below_header], pieces):
        yield _sheet(body, lines_before, header, wanted, name)
        lines_before += body.count("\n")


def by_station(
    pieces: Iterable[pl.DataFrame], name: str, most_rows: int | None = None
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each station with its rows, gathered from a file's pieces. They are let go of one station at a time."""
    found = defaultdict(list)
    for rows in pieces:
        for own in rows.partition_by("station"):
            station = own["station"][0]
            found[station].append(own.drop("station"))
            if most_rows and sum(map(len, found[station])) > most_rows:
                raise InputError(f"{name} has more than the limit of {most_rows:,} rows for {station}. Split it.")
    for station in sorted(found):
        yield station, pl.concat(found.pop(station))


def places(header: Header, columns: Mapping[str, str], name: str) -> dict[str, int]:
    positions = _positions(header.cells, columns)
    for column, indexes in positions.items():
        if len(indexes) > 1:
            twice = " and ".join(repr(header.cells[index]) for index in indexes)
            raise InputError(f"{name}, line {header.line}: both {twice} could be the {column} column. Remove one.")
    return {column: indexes[0] for column, indexes in positions.items()}


def _sheet(body: str, lines_before: int, header: Header, wanted: Mapping[str, int], name: str) -> Sheet:
    titles = {column: header.cells[index] for column, index in wanted.items()}
    body = body.rstrip("\x1a\0\n ")
    is_quoted = '"' in body and re.search(rf'(?:^|[\n{re.escape(header.separator)}]) *"', body)
    batches = (
        _split_quoted(body, lines_before, header, wanted, name) if is_quoted else _split_plain(body, header, wanted)
    )
    trimmed = pl.col(list(wanted)).str.strip_chars()
    first = next(iter(wanted))
    kept, line = [], lines_before + 1
    for batch in batches:
        batch = batch.with_columns(pl.when(trimmed != "").then(trimmed).name.keep()).with_row_index("line", line)
        kept.append(batch.filter(pl.col(_WIDTH) > 0, pl.col(first).ne_missing(titles[first])))
        line += batch.height
    rows = pl.concat(kept, rechunk=True)
    overflow = rows.filter(pl.col(_WIDTH) > _width(header.cells))
    if overflow.height:
        raise InputError(
            f"{name}, line {overflow['line'][0]} has more cells than the header. Quote any number that holds "
            f"{header.separator!r}."
        )
    return Sheet(name, header, titles, rows.drop(_WIDTH))


def _width(cells: list[str]) -> int:
    """The number of cells up to the last that is not blank."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _split_plain(body: str, header: Header, wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
    """The wanted cells and the ``_width`` of each row. A file may have hundreds of columns, so the rest stay uncut."""
    start = 0
    while start <= len(body):
        end = body.find("\n", start + _BATCH_CHARACTERS)
        if end < 0:
            end = len(body)
        lines = pl.Series([body[start:end]]).str.split("\n").explode()
        fields = lines.str.splitn(header.separator, max(wanted.values()) + 2).struct
        filled = lines.str.strip_chars_end(header.separator + " \t\u00a0")
        width = filled.str.count_matches(header.separator, literal=True) + (filled != "")
        yield pl.DataFrame({column: fields[index] for column, index in wanted.items()} | {_WIDTH: width})
        start = end + 1


def _split_quoted(
    body: str, lines_before: int, header: Header, wanted: Mapping[str, int], name: str
) -> Iterator[pl.DataFrame]:
    """As ``_split_plain``, for a file with quoted cells."""
    reader = csv.reader(io.StringIO(body), delimiter=header.separator, skipinitialspace=True)
    schema = pl.Schema(dict.fromkeys(wanted, pl.String) | {_WIDTH: pl.Int64})

    def row(cells: list[str]) -> list[str | int]:
        picked = [cells[index] if index < len(cells) else "" for index in wanted.values()]
        return [*picked, _width(cells)]

    try:
        while batch := list(map(row, itertools.islice(reader, _BATCH_ROWS))):
            yield pl.DataFrame(batch, schema, orient="row")
    except csv.Error as error:
        raise InputError(f"{name}, line {lines_before + reader.line_num}: {error}. Is a quote left open?") from None
    if body.count('"') % 2:
        raise InputError(f"{name} has a quote that is never closed. Close it or remove it.")
