"""The Iowa Environmental Mesonet's hourly CSV. A ``#DEBUG`` line may give its zone, which is otherwise UTC."""

import re
from collections.abc import Iterable
from itertools import chain, pairwise

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, find_header, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import is_zone, utc_minutes
from asos_etl.read.hourly.reports import Reports, reports_of

COLUMNS = {"station": "station", "valid": "valid", "sknt": "sknt"}


def is_by_the_minute(head: str) -> bool:
    """Whether a file with the hourly titles has a row for each minute.

    IEM's one-minute CSV has these titles too, once the zone is taken out of ``valid(UTC)``.
    """
    if not find_header(head, COLUMNS):
        return False
    minutes = map(int, re.findall(r"^.*?\d:(\d\d)", head, re.M))
    steps = [(later - earlier) % 60 for earlier, later in pairwise(minutes)]
    return 2 * steps.count(1) > len(steps) >= 2


def read_iem_hourly(pieces: Iterable[str], origin: Origin) -> list[Reports]:
    sheets = read_sheets(pieces, origin.name, COLUMNS, {"metar": "metar"})
    first = next(sheets)
    synthetic = any("SYNTHETIC" in line for line in first.header.preamble)
    return reports_of(map(_rows, chain([first], sheets)), origin, synthetic=synthetic)


def _rows(sheet: Sheet) -> pl.DataFrame:
    station = values.call_signs(sheet, "station")
    rows = sheet.cells.with_columns(
        station=station,
        minute=utc_minutes(sheet, "valid", _zone(sheet), station),
        knots=values.numbers(sheet, "sknt", required=False),
    )
    if "metar" in rows.columns:
        # Such a row repeats an earlier report under a later time.
        synoptic = pl.col("metar").str.contains("IEM_GHCNH", literal=True) & (pl.col("minute") % 60 == 0)
        rows = rows.filter(~synoptic.fill_null(False))
    return rows.select("station", "minute", "knots")


def _zone(sheet: Sheet) -> str:
    named = re.search(r"Time Zone\s*->\s*([\w/+-]+)", "\n".join(sheet.header.preamble))
    if named and not is_zone(named[1]):
        raise InputError(f"{sheet.name} gives its time zone as {named[1]!r}, which is unknown. Download it in UTC.")
    return named[1] if named else "UTC"
