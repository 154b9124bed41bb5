"""Telling what a file in the raw folder holds, and handing it to the reader of that format."""

import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import IO

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read import closures, daily_maxima, ghcn_daily, mos, prices
from asos_etl.read.common import names, parquet, sources, text, workbook
from asos_etl.read.common.sheet import find_header
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.dsi6405.months import StationMonth, parse_file
from asos_etl.read.hourly import ghcnh, iem, isd
from asos_etl.read.hourly.reports import Reports
from asos_etl.read.iem_minutes.reader import is_iem_minutes, read_iem_minutes
from asos_etl.read.iem_minutes.rows import MinuteRows
from asos_etl.read.near_misses import UNZONED_MINUTES, near_miss

PRICES, DAILY_MAXIMA, CLOSURES = "prices", "daily maxima", "closures"
_MEMBER_THREADS = 2  # Enough to keep up with the one that unpacks.
_MEMBERS_AHEAD = 4  # No more than these are in memory at once.
# A table is known by its header or, so that a broken one is refused and not skipped, by its name.
_TABLE_NAMES = {
    PRICES: re.compile(r"(?:PUB_Price)?HOEP[^/]*\.csv(?:\.gz)?$", re.I),
    DAILY_MAXIMA: re.compile(r"daily.?max[^/]*\.[ct]sv(?:\.gz)?$", re.I),
    CLOSURES: re.compile(r"closures[^/]*\.[ct]sv(?:\.gz)?$", re.I),
}
_REPORT_READERS = (
    (ghcnh.COLUMNS, ghcnh.read_ghcnh),
    (isd.CSV_COLUMNS, isd.read_isd_csv),
    (iem.COLUMNS, iem.read_iem_hourly),
    (ghcn_daily.COLUMNS, ghcn_daily.read_ghcn_daily),
)
_REPORT_NAMES = re.compile(r"(?:^|/)(?:GHCNh_\w+\.(?:psv|parquet)|\w{6}\d{5}\.csv|\w{6}-\d{5}-\d{4})(?:\.gz)?$", re.I)


@dataclass(frozen=True)
class Formats:
    """What the settings say that bears on reading. ``wbans`` has the known stations' numbers."""

    layouts: Sequence[Layout] = LAYOUTS
    wbans: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Content:
    """What a plain file or one member of an archive holds: wind, forecasts, a table's text, or nothing.

    ``forecasts`` is None unless it is a file of forecasts, good or bad: those matter only to some builds.
    """

    origin: Origin
    months: list[StationMonth] = field(default_factory=list)
    minute_rows: list[MinuteRows] = field(default_factory=list)
    reports: list[Reports] = field(default_factory=list)
    forecasts: list[mos.MosRuns] | None = None
    table: str | None = None
    text: bytes = b""
    skipped: str | None = None
    error: str | None = None


def read_contents(stream: IO[bytes], path: str, formats: Formats) -> Iterator[Content]:
    """What a file holds, or each member of an archive.

    A bad member has its ``error``. Damage to the file as a whole raises ``InputError``.

    This thread unpacks an archive while others parse its members. They come in the archive's order.
    """
    ahead: deque[Future[Content]] = deque()

    def oldest(leave: int = 0) -> Iterator[Content]:
        while len(ahead) > leave:
            yield ahead.popleft().result()

    with ThreadPoolExecutor(_MEMBER_THREADS) as pool:
        try:
            for inside, member, held in sources.members(stream, sources.printable(path)):
                if held:
                    ahead.append(pool.submit(_content_of, member, Origin(path, inside), formats))
                    yield from oldest(leave=_MEMBERS_AHEAD - 1)
                else:
                    yield from oldest()
                    yield _content_of(member, Origin(path, inside), formats)
        except InputError:
            yield from oldest()  # The members before the damage tell which stations it touches.
            raise
        yield from oldest()


def _content_of(member: IO[bytes], origin: Origin, formats: Formats) -> Content:
    try:
        with sources.damage_named(origin.name):
            return _read_member(member, origin, formats)
    except InputError as error:
        return Content(origin, error=str(error))


def _read_member(member: IO[bytes], origin: Origin, formats: Formats) -> Content:
    name = origin.name
    if reason := names.skipped_by_name(origin.inside):
        return Content(origin, skipped=reason)
    if parquet.is_parquet(member) and not names.named_month(name):
        return _read_parquet(member, origin)
    if (kind := workbook.kind_of(member, name)) and not names.named_month(name):
        return Content(origin, skipped=f"{kind}. Save it as CSV; prices in .xlsx can also be named under [[prices]]")
    rest = text.chunks(member, name)
    first = next(rest, b"")
    chunks = itertools.chain([first], rest)
    kind = sniff.not_page_1(first)
    named = names.named_month(name)
    if kind is None:
        wban = formats.wbans.get(named.station) if named else None
        if months := parse_file(chunks, origin, formats.layouts, wban):
            return Content(origin, months)
        kind = "without one readable line"
    if kind == sniff.EMPTY:
        return Content(origin, skipped=kind)
    if kind == sniff.LFS_POINTER:
        raise InputError(f"{name} is {kind}, not the data itself. Run git lfs pull, or delete it and fetch it again.")
    if named or (kind == sniff.HTML and _REPORT_NAMES.search(name)):
        what = kind if kind == sniff.OTHER else f"{kind}, not wind data"
        raise InputError(f"{name} is {what} (a failed download?). Delete it and run asos-bench fetch.")
    if kind != sniff.OTHER:
        return Content(origin, skipped=kind)
    return _read_by_header(text.decode(first[: sniff.HEAD_BYTES]), chunks, origin)


def _read_by_header(head: str, chunks: Iterable[bytes], origin: Origin) -> Content:
    name = origin.name
    if is_iem_minutes(head):
        rows = read_iem_minutes(text.decoded(chunks, name, limits.IEM_MINUTES_BYTES), origin)
        return Content(origin, minute_rows=rows, skipped=None if rows else "IEM's one-minute CSV, with no rows")
    if find_header(head, mos.COLUMNS):
        return _forecasts(chunks, origin)
    if iem.is_by_the_minute(head):
        return Content(origin, skipped=UNZONED_MINUTES)
    if read_reports := _report_reader(head):
        return _with_reports(origin, read_reports(text.decoded(chunks, name, limits.HOURLY_BYTES), origin))
    has_header = {
        PRICES: find_header(head, prices.COLUMNS),
        DAILY_MAXIMA: find_header(head, daily_maxima.COLUMNS),
        CLOSURES: closures.is_closures(head),
    }
    for table, usual_name in _TABLE_NAMES.items():
        if has_header[table] or usual_name.search(name):
            return _table(table, chunks, origin)
    return Content(origin, skipped=near_miss(head) or sniff.OTHER)


def _table(table: str, chunks: Iterable[bytes], origin: Origin) -> Content:
    sizes = {PRICES: limits.PRICE_BYTES, DAILY_MAXIMA: limits.DAILY_MAXIMA_BYTES, CLOSURES: limits.CLOSURES_BYTES}
    try:
        with sources.damage_named(origin.name):
            return Content(origin, table=table, text=text.whole(chunks, origin.name, sizes[table]))
    except InputError as error:
        return Content(origin, table=table, error=str(error))


def has_a_tables_name(name: str) -> bool:
    return any(usual_name.search(name) for usual_name in _TABLE_NAMES.values())


def _read_parquet(member: IO[bytes], origin: Origin) -> Content:
    titles = parquet.parquet_titles(member)
    if titles is None and _REPORT_NAMES.search(origin.name):
        raise InputError(f"{origin.name} is truncated or damaged. Download it again, or remove it.")
    head = ",".join(titles or ())
    if not find_header(head, ghcnh.COLUMNS):
        return Content(origin, skipped=near_miss(head) or sniff.OTHER)
    return _with_reports(origin, ghcnh.read_ghcnh_parquet(member, origin))


def _with_reports(origin: Origin, reports: list[Reports]) -> Content:
    return Content(origin, reports=reports, skipped=None if reports else "without one report of wind")


def _forecasts(chunks: Iterable[bytes], origin: Origin) -> Content:
    try:
        runs = mos.read_mos(text.decoded(chunks, origin.name, limits.FORECAST_BYTES), origin)
    except InputError as error:
        return Content(origin, forecasts=[], error=str(error))
    return Content(origin, forecasts=runs, skipped=None if runs else "without one forecast of wind")


def _report_reader(head: str) -> Callable[[Iterable[str], Origin], list[Reports]] | None:
    if isd.is_isd(head):
        return isd.read_isd
    for columns, reader in _REPORT_READERS:
        if find_header(head, columns):
            return reader
    return None


def empty_month_warning(name: str) -> str:
    return f"{name} is empty, as NCEI serves some months. asos-bench fetch --source iem may fill that gap."
