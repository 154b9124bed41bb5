"""Numbers and dates from a sheet's text, in the spellings that spreadsheets give them."""

import re
from collections.abc import Iterable
from datetime import date

import polars as pl

from asos_etl.read.common.names import STATION
from asos_etl.read.common.sheet import Sheet

_MISSING = ["na", "n/a", "n/e", "#n/a", "nan", "null", "none", "-", "m"]
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MIDNIGHT = re.compile(r"[ T]+(?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? ?am)$", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_YEAR_LAST_START = r"^(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<second>[0-9]{1,2})[-/.](?:\d{4}|\d\d)(?:\D|$)"
_WRITE_DATES = "Write dates as 2004-01-31"
_DAY_NAME = re.compile(r"(?P<day>\d\d?)[-. /]+(?P<month>[a-z]{3,9})[-., /]+(?P<year>\d{4}|\d\d)", re.I)
_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,9})[. ]+(?P<day>\d\d?),? +(?P<year>\d{4})", re.I)


def numbers(sheet: Sheet, column: str, *, required: bool = True) -> pl.Series:
    """A column as floats. Its own values show whether the decimal mark is a point or a comma."""
    cells = sheet.cells[column]
    if not required:
        missing = cells.str.to_lowercase().is_in(_MISSING).fill_null(False)
        cells = cells.set(missing, None)
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count() or sheet.header.separator == ";":
        values = _respelt(sheet, column, cells).cast(pl.Float64, strict=False)
    bad = ~values.is_finite().fill_null(False)
    if not required:
        bad &= cells.is_not_null()
    sheet.refuse(bad, column, "not a number")
    return values


def _respelt(sheet: Sheet, column: str, cells: pl.Series) -> pl.Series:
    cells = cells.str.replace_all("\u2212", "-").str.replace_all(r"C?\$\s*|\s*C?\$", "")
    cells = cells.str.replace(r"^\((.*)\)$", "-$1").str.replace_all(r"(\d)[\s'\u2019](\d{3})", "$1$2")
    either = cells.str.contains(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$")
    point = cells.str.contains(r"\.\d*(?:[eE][-+]?\d+)?$") & ~either
    comma = cells.str.contains(r",\d*(?:[eE][-+]?\d+)?$") & ~either
    if point.any():
        sheet.refuse(comma, column, "with a decimal comma, though other rows have a point. Use one of the two")
    elif not comma.any():
        sheet.refuse(either, column, "which could hold a decimal mark or a thousands mark. Write it with a point only")
    decimal, thousands = (",", r"\.") if comma.any() else (".", ",")
    grouped = cells.str.contains(rf"^[-+]?\d{{1,3}}(?:{thousands}\d{{3}})+(?:[{decimal}]\d*)?$")
    sheet.refuse(cells.str.contains(thousands) & ~grouped, column, "not a number")
    return cells.str.replace_all(thousands, "").str.replace(decimal, ".", literal=True)


def integers(sheet: Sheet, column: str, low: int, high: int, hint: str = "") -> pl.Series:
    """A column of whole numbers within bounds."""
    values = numbers(sheet, column)
    bad = (values != values.floor()) | (values < low) | (values > high)
    sheet.refuse(bad, column, f"not a whole number from {low} to {high}{hint}")
    return values.cast(pl.Int32)


def call_signs(sheet: Sheet, column: str) -> pl.Series:
    """A column of stations, in capitals. An id of three characters is in the 48 states, and gets its K."""
    stations = sheet.cells[column].str.to_uppercase().str.replace(r"^(\w{3})$", "K$1")
    is_call_sign = stations.str.contains(f"^{STATION.pattern}$").fill_null(False)
    sheet.refuse(~is_call_sign, column, "not a call sign like KPIT")
    return stations


def day_comes_first(columns: Iterable[tuple[Sheet, str]], remedy: str = _WRITE_DATES) -> bool:
    """Whether the dates in these columns put the day first. Raises if they disagree, or if none shows it."""
    shown: dict[str, tuple[Sheet, str, pl.Series]] = {}
    for sheet, column in columns:
        parts = sheet.cells[column].str.extract_groups(_YEAR_LAST_START).struct.unnest()
        first, second = parts["first"].cast(pl.Int32), parts["second"].cast(pl.Int32)
        signs = {"day": (first > 12) | (parts["mark"] == "."), "month": second > 12, "unclear": first != second}
        for sign, rows in signs.items():
            if rows.any():
                shown.setdefault(sign, (sheet, column, rows))
    if "day" in shown and "month" in shown:
        sheet, column, rows = shown["month"]
        sheet.refuse(rows, column, f"month first, though other rows are day first. {_WRITE_DATES}")
    if shown.keys() == {"unclear"}:
        sheet, column, rows = shown["unclear"]
        sheet.refuse(rows, column, f"which could be day first or month first. {remedy}")
    return "day" in shown


def dates(sheet: Sheet, column: str, cells: pl.Series | None = None, day_first: bool | None = None) -> pl.Series:
    """A column (or these cells, taken from it) as dates. Unless told, it shows whether day or month comes first."""
    cells = sheet.cells[column] if cells is None else cells
    if day_first is None:
        day_first = day_comes_first([(sheet, column)])
    spellings = cells.drop_nulls().unique()
    parsed = pl.Series([_date(_MIDNIGHT.sub("", cell), day_first) for cell in spellings], dtype=pl.Date)
    values = cells.replace_strict(spellings, parsed, default=None)
    sheet.refuse(values.is_null(), column, f"not a date. {_WRITE_DATES}")
    return values.cast(pl.Date)


def _date(spelling: str, day_first: bool) -> date | None:
    if match := _YEAR_FIRST.fullmatch(spelling):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(spelling):
        year = int(match[4])
        first, second = int(match[1]), int(match[3])
        day, month = (first, second) if day_first else (second, first)
    elif match := _DAY_NAME.fullmatch(spelling) or _NAME_DAY.fullmatch(spelling):
        names = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(match["month"].lower())]
        year = int(match["year"])
        month = names[0] if names else 0
        day = int(match["day"])
    else:
        return None
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day)
    except ValueError:
        return None
