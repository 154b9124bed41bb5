"""What ``fetch`` and a scheduled run download."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta

from rich.filesize import decimal

from asos_bench.display import terminal
from asos_bench.operations import keeping
from asos_bench.operations.download_plan import DownloadPlan
from asos_bench.settings import Settings
from asos_etl import stations, times
from asos_etl.errors import InputError
from asos_etl.fetch import wanted
from asos_etl.fetch.download import Fetched, fetch, is_present, not_asked_for
from asos_etl.fetch.held import wbans_in_lines
from asos_etl.fetch.log import update_log
from asos_etl.fetch.rechecks import last_settled_month, settles_on
from asos_etl.fetch.wanted import RemoteFile
from asos_etl.read.common.names import MonthId
from asos_etl.station_search import doubt_about
from benchgen.plumbing import progress
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import some

# A real month is 4 to 5 MB, and packs to an eighth. The years' sizes are from the length of their rows.
_MONTH_MB, _HOURLY_YEAR_MB, _FORECAST_YEAR_MB = 4.5, 15, 4
_PACKED_SHARE = 1 / 8
_SECONDS_BETWEEN_LINES = 60

Log = Callable[[str], None]


def doubts_about(settings: Settings, plan: DownloadPlan) -> list[str]:
    """Warnings about the stations that are not listed, and the months that are not asked for."""
    doubts = [doubt_about(station).strip() for station in settings.stations if station not in settings.station_info]
    unlisted = [f"{doubt} It is asked for all the same." for doubt in doubts if doubt]
    return unlisted + plan.left_out


def fetch_all(settings: Settings, plan: DownloadPlan, log: Log | None = None) -> list[Fetched]:
    """Download all that the plan has, and record what failed. Once the archive seems to be down, no more is asked.

    ``log`` is told of the progress now and then, from the download threads.
    """
    raw = settings.raw
    with locked(raw):
        month_files = wanted.ncei_months(raw, plan.months, settings.fetch)
        forecast_files = [
            _once_a_month(wanted.forecast_year(raw, station, plan.model, year, settings.fetch), plan)
            for station, year in plan.forecast_years
        ]
        _say_how_much(month_files, _hourly_files(plan, settings)[0], forecast_files, settings)
        fetched = fetch_files("Fetching", month_files, settings, log=log)
        if settings.fetch.source == "iem":
            fetched = _with_iem(dict(zip(plan.months, fetched, strict=True)), settings, log)
        if plan.is_up_to_date:
            fetched = _with_overdue(month_files, fetched, settings.fetch.stale_days)
        if plan.hourly_years:
            hourly_files, unknown = _hourly_files(plan, settings)  # The months now give WBAN numbers.
            fetched += fetch_files("Fetching hourly reports", hourly_files, settings, outage_in(fetched), log)
            fetched += unknown
        if forecast_files:
            fetched += _fetch_forecasts(forecast_files, settings, outage_in(fetched), log)
        update_log(raw, fetched, forget=plan.waiting)
    return fetched


def _once_a_month(file: RemoteFile, plan: DownloadPlan) -> RemoteFile:
    """Have a schedule ask for this year's file only when a month of wind has settled, although it grows every day."""
    if plan.settled is None or file.ends <= times.first_day(plan.settled + 1):
        return file
    return replace(file, good_from=settles_on(plan.settled))


def outage_in(fetched: Sequence[Fetched]) -> str | None:
    """The note that says that the archive seems to be down, if this fetch found it so."""
    return next((result.note for result in fetched if result.in_an_outage), None)


def _say_how_much(
    months: Sequence[RemoteFile], hourly: Sequence[RemoteFile], forecasts: Sequence[RemoteFile], settings: Settings
) -> None:
    new_months, new_hourly, new_forecasts = (sum(not file.held for file in x) for x in (months, hourly, forecasts))
    size = 1e6 * (new_months * _MONTH_MB + new_hourly * _HOURLY_YEAR_MB + new_forecasts * _FORECAST_YEAR_MB)
    if not size:
        return
    files = terminal.counted(new_months + new_hourly + new_forecasts, "file")
    text = f"Asking for {files}: up to about {decimal(int(size))}, or {decimal(int(size * _PACKED_SHARE))} on disk."
    if (hours := new_forecasts * settings.fetch.iem_pause_seconds / 3600) >= 0.1:
        text += f" The forecasts come one at a time, which takes {hours:.1f} hours or more."
    terminal.note(text)


def fetch_files(
    title: str, files: Sequence[RemoteFile], settings: Settings, outage: str | None = None, log: Log | None = None
) -> list[Fetched]:
    """Download these files and show the progress, unless an ``outage`` has been found already."""
    if outage:
        return [not_asked_for(file, settings.fetch, outage) for file in files]
    before_writing = keeping.before_a_fetch(settings) if any(file.held for file in files) else lambda _: None
    done: list[str] = []
    next_line_at = time.monotonic()
    with terminal.progress(title, len(files)) as advance:

        def count(result: Fetched) -> None:
            nonlocal next_line_at
            advance()
            progress.report(result.name)
            done.append(result.name)
            if log and result.status != "present" and time.monotonic() >= next_line_at:
                next_line_at = time.monotonic() + _SECONDS_BETWEEN_LINES
                log(f"{title}: {len(done):,} of {len(files):,} done, now at {result.name}.")

        return fetch(settings.raw, files, settings.fetch, count, before_writing)


def _with_iem(from_ncei: dict[MonthId, Fetched], settings: Settings, log: Log | None) -> list[Fetched]:
    """Ask IEM for the months that NCEI lacks."""
    lacking = [month for month, result in from_ncei.items() if result.status == "absent"]
    files = []
    for month in lacking:
        offset = settings.info(month.station).utc_offset
        files.append(wanted.iem_month(settings.raw, month, offset, settings.fetch))
    from_iem = fetch_files("Fetching from IEM", files, settings, outage_in(list(from_ncei.values())), log)
    return list((from_ncei | dict(zip(lacking, from_iem, strict=True))).values())


def _with_overdue(files: Sequence[RemoteFile], fetched: list[Fetched], stale_days: int) -> list[Fetched]:
    """The results, with each overdue month turned into a failure.

    A month fails if it is over for longer than NCEI takes, and no later one has come.
    """
    today = date.today()
    had = [file.ends for file, result in zip(files, fetched, strict=True) if result.is_here]
    if not had:
        return fetched
    newest = max(had)
    checked = []
    for file, result in zip(files, fetched, strict=True):
        if result.status == "absent" and newest < file.ends < today - timedelta(days=stale_days):
            note = (
                f"nothing later than {newest - timedelta(days=1):%Y-%m} has come, and {file.urls[0]} is overdue. If "
                "the archive has moved, give its new address under [fetch] in the settings. If the station has "
                "closed, set closed under [station_info] in the settings"
            )
            result = Fetched(result.name, "failed", note)
        checked.append(result)
    return checked


def _hourly_files(plan: DownloadPlan, settings: Settings) -> tuple[list[RemoteFile], list[Fetched]]:
    """The plan's files of hourly reports, and the stations that have no id to ask by."""
    in_lines = wbans_in_lines(settings.raw) if plan.hourly_years else {}
    files, unknown = [], {}
    for station, year in plan.hourly_years:
        info = stations.info_of(station, settings.station_info, in_lines.get(station))
        if info.ghcn_ids:
            files.append(_once_a_month(wanted.hourly_year(settings.raw, station, info, year, settings.fetch), plan))
        else:
            note = f"its WBAN number is not known. Give wban under [station_info.{station}] in the settings"
            unknown[station] = Fetched(f"{station} (hourly)", "absent", note)
    return files, list(unknown.values())


def _fetch_forecasts(
    files: Sequence[RemoteFile], settings: Settings, outage: str | None, log: Log | None
) -> list[Fetched]:
    """Download the forecasts. A build can do without them, so even an IEM that cannot be reached stops nothing."""
    try:
        return fetch_files("Fetching forecasts", files, settings, outage, log)
    except InputError as error:
        terminal.warn(str(error))
        due = [file for file in files if not is_present(file, settings.fetch)]
        return [Fetched(file.name, "failed", "IEM cannot be reached", held=bool(file.held)) for file in due]


def fetch_summary(fetched: Sequence[Fetched]) -> str:
    counts = Counter(result.status for result in fetched)
    return (
        f"{counts['downloaded']:,} downloaded, {counts['present'] + counts['unchanged']:,} up to date, "
        f"{counts['absent']:,} not in the archive, {counts['failed']:,} failed."
    )


def remarks(fetched: Sequence[Fetched], *, failed: bool) -> list[str]:
    """What there is to say of the files that failed, or of the others."""
    chosen = (result for result in fetched if result.note and (result.status == "failed") == failed)
    return [f"{result.name}: {result.note}." for result in chosen]


def advice_on_absent_months(fetched: Sequence[Fetched], settings: Settings, plan: DownloadPlan) -> list[str]:
    """Point to IEM, if NCEI lacks a month that it should have by now."""
    settled = last_settled_month(date.today())
    absent = {result.name for result in fetched if result.status == "absent"}
    lacking = [str(month) for month in plan.months if str(month) in absent and month.month <= settled]
    if not lacking or settings.fetch.source == "iem":
        return []
    return [
        f"NCEI's file is empty or absent for {some(lacking)}. IEM may have those months: add --source iem to fetch, or "
        'set source = "iem" under [fetch].'
    ]


def found_nothing(fetched: Sequence[Fetched], settings: Settings) -> str | None:
    if any(result.status != "absent" for result in fetched):
        return None
    return (
        f"The archive at {settings.fetch.url} has none of these months. Check the stations, the dates and the [fetch] "
        "settings."
    )


def trouble_with_the_archive(fetched: Sequence[Fetched], settings: Settings) -> str | None:
    """What a schedule says if the archive as a whole is at fault: it is down, or has none of the months."""
    if outage := outage_in(fetched):
        return f"The fetch stopped, because {outage}. What has come is kept, and the next run asks again."
    return found_nothing(fetched, settings)


def files_at_fault(fetched: Sequence[Fetched]) -> list[str]:
    """A line for each download that failed, but for those that an outage explains."""
    failed = [result for result in fetched if result.status == "failed" and not result.in_an_outage]
    return [f"{result.name} could not be fetched: {result.note}" for result in failed]
