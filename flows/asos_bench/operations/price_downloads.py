"""Fetching Ontario's prices. A suite can do without them, so whatever goes wrong here is only a warning."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from asos_bench.operations.download_plan import DownloadPlan
from asos_bench.operations.downloads import fetch_files, fetch_summary, outage_in
from asos_bench.settings import Settings
from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.fetch.download import Fetched
from asos_etl.fetch.price_files import own_price_file, price_year
from asos_etl.read import prices
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import some

_CONSEQUENCE = "OLAs 2, 4 and 6 need prices. The next fetch asks again."


@dataclass(frozen=True)
class FetchedPrices:
    """What came of fetching prices. ``summary`` is empty if there is nothing to tell.

    ``failure`` says why some are lacking, and is also the first of the ``warnings``.
    """

    summary: str = ""
    warnings: list[str] = field(default_factory=list)
    fetched: list[Fetched] = field(default_factory=list)
    failure: str | None = None


def fetch_prices(settings: Settings, plan: DownloadPlan) -> FetchedPrices:
    """Get the years of the fetch's span that IESO's series has, unless the user has prices already."""
    if not settings.fetch.prices_address:
        return FetchedPrices()
    if own := "[[prices]] in the settings" if settings.prices else own_price_file(settings.raw):
        return FetchedPrices(f"Prices: none are asked for, since you have your own ({own}).")
    days = {times.first_day(month.month) for month in plan.months}
    years = {day.year for day in days if day.year >= prices.FIRST_YEAR and day <= prices.LAST_DAY}
    warnings = []
    if max(days) > prices.LAST_DAY:
        warnings.append(
            f"Ontario's prices ended on {prices.LAST_DAY}, so testing after that day has none. To score OLAs 2, 4 and "
            "6 there, name another market's under [[prices]] in the settings."
        )
    if not years:
        return FetchedPrices("", warnings)
    try:
        with locked(settings.raw):
            fetched = fetch_price_years(years, settings)
    except InputError as error:
        unreachable = f"No prices were fetched. {error} {_CONSEQUENCE}"
        return FetchedPrices("", [unreachable, *warnings], failure=unreachable)
    warnings += [f"{result.name}: {result.note}." for result in fetched if result.is_here and result.note]
    if failure := _what_is_lacking(fetched):
        warnings.insert(0, failure)
    return FetchedPrices(f"Prices: {fetch_summary(fetched)}", warnings, fetched, failure)


def fetch_price_years(years: Iterable[int], settings: Settings) -> list[Fetched]:
    """Download these years, one at a time. The series is finished, so only ``recheck`` asks again for one."""
    files = [price_year(settings.raw, year, settings.fetch.prices_address) for year in sorted(years)]
    due = [file for file in files if not file.held or settings.fetch.recheck]
    present = [Fetched(file.name, "present") for file in files if file not in due]
    return present + fetch_files("Fetching prices", due, settings.with_fetch(connections=1))


def _what_is_lacking(fetched: list[Fetched]) -> str | None:
    lacking = [result for result in fetched if not result.is_here]
    if not lacking:
        return None
    cause = outage_in(lacking) or lacking[0].note or "the archive lacks it"
    return f"{some([result.name for result in lacking])} could not be fetched: {cause}. {_CONSEQUENCE}"
