"""Workbooks: knowing one from an archive, and giving the sheets of an Excel one as CSV text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import text

XLSX, OTHER = "an Excel workbook", "a workbook that is not .xlsx"
SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")  # Of the workbooks that are zip files.
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # Also the first bytes of any workbook with a password.
_ROW_NUMBER = re.compile(rb"""\sr=["'][A-Z]*(\d+)""")
_COLUMN_LETTERS = re.compile(rb"""\sr=["']([A-Z]+)""")
_DAY_ONE = date(1900, 1, 1)  # The library gives a time of 24:00 as this date.


def kind_of(stream: IO[bytes], name: str) -> str | None:
    """The kind of workbook that a file is, ``XLSX`` or ``OTHER``, or None if it is no workbook."""
    magic = stream.read(4)
    kind = OTHER if magic == _OLD_OFFICE and ".xls" in name.lower() else None
    if magic == b"PK\x03\x04":
        with zipfile.ZipFile(stream) as archive:
            parts = set(archive.namelist())
            if "xl/workbook.xml" in parts:
                kind = XLSX
            elif "xl/workbook.bin" in parts or ("mimetype" in parts and name.lower().endswith(".ods")):
                kind = OTHER
    stream.seek(0)
    return kind


def sheets_in(stream: IO[bytes], name: str) -> Iterator[tuple[str, str]]:
    """The name and text of each sheet of an ``XLSX``. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_limits(stream, name)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        for title in book.sheet_names:
            content = io.StringIO()
            writer = csv.writer(content, lineterminator="\n")
            for row in book.get_sheet_by_name(title).iter_rows():
                writer.writerow(map(_as_text, row))
                if content.tell() > limits.PRICE_BYTES:
                    raise text.too_large(f"{name}, sheet {title}", limits.PRICE_BYTES)
            yield f"{name}, sheet {title}", content.getvalue()
    except CalamineError as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again, as .xlsx or as CSV.") from None


def _check_limits(stream: IO[bytes], name: str) -> None:
    """Refuse a workbook that is too large to open.

    The library makes room for every cell up to a sheet's furthest, however few are filled.
    """
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
            raise text.too_large(name, limits.WORKBOOK_BYTES)
        for part in parts:
            if part.file_size > limits.WORKSHEET_BYTES:
                raise text.too_large(f"{name}/{part.filename}", limits.WORKSHEET_BYTES)
            if part.filename.endswith(".xml") and _extent(archive.read(part)) > limits.WORKSHEET_CELLS:
                raise InputError(
                    f"{name} has a sheet that spreads over more than the limit of {limits.WORKSHEET_CELLS:,} cells. "
                    "Delete what lies outside its table, or save it as CSV."
                )
    stream.seek(0)


def _extent(sheet: bytes) -> int:
    """A sheet's rows times its columns. A row or a cell may give its place, or else follows the one before."""
    rows = sheet.split(b"row>")
    height = max(len(rows), *map(int, set(_ROW_NUMBER.findall(sheet))), 1)
    width = max(row.count(b"c>") for row in rows)
    for letters in set(_COLUMN_LETTERS.findall(sheet)):
        width = max(width, sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters))))
    return height * width


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if cell == _DAY_ONE:
        return "24:00"
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell / timedelta(minutes=1)), 60)
        return f"{hours:02}:{minutes:02}"
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="seconds")
    return str(cell).replace("\n", " ")
