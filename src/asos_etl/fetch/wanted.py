"""The files that can be fetched: where each is, where it is kept, and how a good one is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.fetch.held import Copies, held_months, is_whole
from asos_etl.fetch.settings import FetchSettings
from asos_etl.read.common import text
from asos_etl.read.common.names import MonthId, signs
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.dsi6405.months import parse_file
from asos_etl.read.hourly.ghcnh import read_ghcnh
from asos_etl.read.iem_minutes.reader import read_iem_minutes
from asos_etl.read.mos import Family, read_mos
from asos_etl.stations import StationInfo


@dataclass(frozen=True)
class RemoteFile:
    """A file whose data runs up to the day ``ends``.

    It is stored at ``path``; ``held`` is that or the user's own copy, if there is one. ``count`` gives the usable
    records in its content, or raises ``InputError``. Files ``from_iem``, a free university service, are asked for
    one at a time, with a pause between. It is ``cut_short`` if the copy that is held fails ``is_whole``.

    A file that still grows is not asked for again if it was checked on or after ``good_from``.
    """

    name: str
    urls: Sequence[str]
    path: Path
    held: Path | None
    ends: date
    count: Callable[[bytes], int]
    from_iem: bool = False
    is_whole: Callable[[bytes], bool] = lambda _: True
    cut_short: bool = False
    good_from: date | None = None


def ncei_months(raw: Path, months: Sequence[MonthId], settings: FetchSettings) -> list[RemoteFile]:
    named = held_months(raw)
    wanted = []
    with Copies(raw) as copies:
        for month in months:
            path = raw / month.station / f"{month.file_name}.gz"
            under_each_sign = [MonthId(sign, month.month) for sign in signs(month.station)]
            held, cut_short = copies.best_of(path, *map(named.get, under_each_sign))
            ends, count = times.first_day(month.month + 1), partial(_good_lines, month)
            urls = [url for named_as in under_each_sign for url in settings.urls(named_as)]
            wanted.append(RemoteFile(str(month), urls, path, held, ends, count, is_whole=is_whole, cut_short=cut_short))
    return wanted


def _good_lines(month: MonthId, content: bytes) -> int:
    if kind := sniff.not_page_1(content):
        raise InputError(f"the archive's file is {kind}")
    return sum(found.good_lines for found in parse_file([content], Origin(month.file_name)))


def iem_month(raw: Path, month: MonthId, utc_offset: int | None, settings: FetchSettings) -> RemoteFile:
    """A month of IEM's one-minute CSV.

    Where the station's offset from UTC is not known, the request covers the month in any zone.
    """
    start = times.month_start(month.month) + (-times.DAY // 2 if utc_offset is None else utc_offset)
    end = times.month_start(month.month + 1) + (times.DAY // 2 if utc_offset is None else utc_offset)
    span = {"start": f"{times.time_of(start):%Y-%m-%dT%H:%MZ}", "end": f"{times.time_of(end):%Y-%m-%dT%H:%MZ}"}
    urls = [settings.iem_url.format(station=sign.removeprefix("K"), **span) for sign in signs(month.station)]
    path = raw / month.station / f"iem-1min-{month.station}-{times.first_day(month.month):%Y%m}.csv.gz"
    held = path if path.exists() else None
    return RemoteFile(
        str(month), urls, path, held, times.first_day(month.month + 1), partial(_good_rows, month), from_iem=True
    )


def _good_rows(month: MonthId, content: bytes) -> int:
    found = read_iem_minutes([text.decode(content)], Origin("IEM's answer"))
    return sum(int((file.rows["reason"] == 0).sum()) for file in found if file.station in signs(month.station))


def hourly_name(station: str, year: int) -> str:
    return f"{station} {year} (hourly)"


def forecasts_name(station: str, year: int) -> str:
    return f"{station} {year} (forecasts)"


def hourly_year(raw: Path, station: str, info: StationInfo, year: int, settings: FetchSettings) -> RemoteFile:
    """A year of hourly reports. The station must have a WBAN number or a GHCN id."""
    name = f"GHCNh_{info.ghcn_ids[0]}_{year}.psv"
    path = raw / station / f"{name}.gz"
    urls = [settings.hourly_url.format(ghcn_id=ghcn_id, wban=info.wban, year=year) for ghcn_id in info.ghcn_ids]
    held = path if path.exists() else None
    count = partial(_reports, name, info.numbers)
    return RemoteFile(hourly_name(station, year), list(dict.fromkeys(urls)), path, held, date(year + 1, 1, 1), count)


def _reports(name: str, numbers: set[str], content: bytes) -> int:
    found = read_ghcnh([text.decode(content)], Origin(name))
    return sum(len(file.minute) for file in found if file.station in numbers)


def forecast_year(raw: Path, station: str, model: Family, year: int, settings: FetchSettings) -> RemoteFile:
    path = raw / station / f"mos-{model}-{station}-{year}.csv.gz"
    span = {"start": f"{year}-01-01T00:00Z", "end": f"{year}-12-31T23:59Z"}
    urls = [settings.forecast_url.format(station=sign, model=model, **span) for sign in signs(station)]
    held = path if path.exists() else None
    name = forecasts_name(station, year)
    return RemoteFile(name, urls, path, held, date(year + 1, 1, 1), partial(_forecasts, station), from_iem=True)


def _forecasts(station: str, content: bytes) -> int:
    found = read_mos([text.decode(content)], Origin("IEM's answer"))
    return sum(len(runs.rows) for runs in found if runs.station in signs(station))
