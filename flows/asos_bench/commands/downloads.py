"""What ``fetch`` and a scheduled run download."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from asos_bench.display import terminal
from asos_bench.errors import UsageError
from asos_bench.settings import Settings
from asos_etl import stations
from asos_etl.errors import InputError
from asos_etl.fetch import wanted
from asos_etl.fetch.download import Fetched, fetch
from asos_etl.fetch.log import update_log
from asos_etl.fetch.rechecks import is_due
from asos_etl.fetch.wanted import Wanted
from asos_etl.read.common.names import MonthId
from asos_etl.read.mos import FIRST_YEARS
from benchgen.jobs import locked


def fetch_all(settings: Settings, default_end: date) -> list[Fetched]:
    """A start after ``default_end`` runs to today."""
    first = settings.start or stations.FIRST_DAY
    usual_end = default_end if first <= default_end else date.max
    last = min(settings.end or usual_end, date.today())
    names = settings.stations or stations.STATIONS
    months = stations.station_months(names, first, last)
    if not months:
        raise UsageError(f"There is nothing to fetch from {first} to {last}. Check --start and --end.")
    hourly = settings.method == "strict" if settings.fetch.hourly is None else settings.fetch.hourly
    forecasts = settings.has_runs if settings.fetch.forecasts is None else settings.fetch.forecasts
    with locked(settings.raw):
        fetched = fetch_files("Fetching", wanted.ncei_months(settings.raw, months, settings.fetch), settings)
        if settings.fetch.source == "iem":
            fetched = _with_iem(dict(zip(months, fetched, strict=True)), settings)
        if hourly:
            fetched += _fetch_hourly(names, range(first.year, last.year + 1), settings)
        if forecasts:
            fetched += _fetch_forecasts(names, range(first.year, last.year + 1), settings)
        update_log(settings.raw, fetched)
    return fetched


def fetch_files(title: str, files: Sequence[Wanted], settings: Settings) -> list[Fetched]:
    with terminal.progress(title, len(files)) as advance:
        return fetch(settings.raw, files, settings.fetch, advance)


def _with_iem(from_ncei: dict[MonthId, Fetched], settings: Settings) -> list[Fetched]:
    """Ask IEM for the months that NCEI lacks."""
    lacking = [month for month, result in from_ncei.items() if result.status == "absent"]
    files = []
    for month in lacking:
        offset = stations.known_offset(month.station, settings.info(month.station))
        files.append(wanted.iem_month(settings.raw, month, offset, settings.fetch))
    from_iem = fetch_files("Fetching from IEM", files, settings)
    return list((from_ncei | dict(zip(lacking, from_iem, strict=True))).values())


def _fetch_hourly(names: Sequence[str], years: range, settings: Settings) -> list[Fetched]:
    files, unknown = [], []
    for station in names:
        wban = settings.info(station).wban or wanted.wban_in_lines(settings.raw, station)
        if wban:
            files += [wanted.hourly_year(settings.raw, station, wban, year, settings.fetch) for year in years]
        else:
            note = f"its WBAN number is not known. Give wban under [station_info.{station}] in the settings"
            unknown.append(Fetched(f"{station} (hourly)", "absent", note))
    return fetch_files("Fetching hourly reports", files, settings) + unknown


def _fetch_forecasts(names: Sequence[str], years: range, settings: Settings) -> list[Fetched]:
    """A build can do without them, so even an IEM that cannot be reached stops nothing."""
    model = settings.mos_model or "GFS"
    pairs = [(station, year) for station in names for year in years if year >= FIRST_YEARS[model]]
    files = [wanted.forecast_year(settings.raw, station, model, year, settings.fetch) for station, year in pairs]
    try:
        return fetch_files("Fetching forecasts", files, settings)
    except InputError as error:
        terminal.warn(str(error))
        due = [file for file in files if not file.held or is_due(file, settings.fetch, date.today())]
        return [Fetched(file.name, "failed", "IEM cannot be reached", held=bool(file.held)) for file in due]


def fetch_summary(fetched: Sequence[Fetched]) -> str:
    counts = Counter(result.status for result in fetched)
    return (
        f"{counts['downloaded']:,} downloaded, {counts['present'] + counts['unchanged']:,} up to date, "
        f"{counts['absent']:,} not in the archive, {counts['failed']:,} failed."
    )
