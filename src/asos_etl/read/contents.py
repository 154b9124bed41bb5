"""Telling what a file in the raw folder holds, and handing it to the reader of that format."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read import daily_maxima, prices
from asos_etl.read.common import names, sources, text
from asos_etl.read.common.sheet import find_header
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.dsi6405.layouts import Layout
from asos_etl.read.dsi6405.months import StationMonth, parse_file
from asos_etl.read.hourly import ghcnh, iem, isd
from asos_etl.read.hourly.reports import Reports

PRICES, DAILY_MAXIMA = "prices", "daily maxima"
# A table is known by its header or, so that a broken one is refused and not skipped, by its name.
_TABLES = {
    PRICES: (prices.COLUMNS, re.compile(r"(?:PUB_Price)?HOEP[^/]*\.csv(?:\.gz)?$", re.I)),
    DAILY_MAXIMA: (daily_maxima.COLUMNS, re.compile(r"daily.?max[^/]*\.[ct]sv(?:\.gz)?$", re.I)),
}


@dataclass
class Content:
    """What a plain file or one member of an archive holds: months, hourly reports, a table's text, or nothing."""

    origin: Origin
    months: list[StationMonth] = field(default_factory=list)
    reports: list[Reports] = field(default_factory=list)
    table: str | None = None
    text: bytes = b""
    skipped: str | None = None
    error: str | None = None


def read_contents(stream: IO[bytes], path: str, layouts: Sequence[Layout]) -> Iterator[Content]:
    """A bad member has its ``error``. Damage to the file as a whole raises ``InputError``."""
    for inside, member in sources.members(stream, sources.printable(path)):
        origin = Origin(path, inside)
        try:
            with sources.damage_named(origin.name):
                content = _read_member(member, origin, layouts)
        except InputError as error:
            content = Content(origin, error=str(error))
        yield content


def _hourly_reader(head: str) -> Callable[[str, Origin], list[Reports]] | None:
    if isd.is_isd(head):
        return isd.read_isd
    if find_header(head, ghcnh.COLUMNS):
        return ghcnh.read_ghcnh
    return iem.read_iem_hourly if find_header(head, iem.COLUMNS) else None


def _read_member(member: IO[bytes], origin: Origin, layouts: Sequence[Layout]) -> Content:
    name = origin.name
    if reason := names.skipped_by_name(origin.inside):
        return Content(origin, skipped=reason)
    rest = text.chunks(member, name)
    first = next(rest, b"")
    chunks = itertools.chain([first], rest)
    kind = sniff.not_page_1(first)
    if kind is None:
        months = parse_file(chunks, origin, layouts)
        return Content(origin, months, skipped=None if months else "without one readable line")
    if names.named_month(name):
        what = kind if kind == sniff.OTHER else f"{kind}, not one-minute wind data"
        raise InputError(f"{name} is {what} (a failed download?). Delete it and run asos-bench fetch.")
    head = text.decode(first[: sniff.HEAD_BYTES])
    if read_reports := _hourly_reader(head):
        reports = read_reports(text.decode(text.whole(chunks, name, limits.HOURLY_BYTES)), origin)
        return Content(origin, reports=reports, skipped=None if reports else "without one hourly report of wind")
    for table, (columns, usual_name) in _TABLES.items():
        if find_header(head, columns) or usual_name.search(name):
            limit = limits.PRICE_BYTES if table == PRICES else limits.TABLE_BYTES
            return Content(origin, table=table, text=text.whole(chunks, name, limit))
    return Content(origin, skipped=kind)
