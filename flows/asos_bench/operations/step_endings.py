"""What each step's result says of how the step ended."""

from collections.abc import Sequence

from asos_bench.display.ending import Ending
from asos_bench.operations import downloads
from asos_bench.operations.price_downloads import FetchedPrices
from asos_bench.operations.reporting import DrawnReport
from asos_bench.operations.scheduled_release import Decision
from asos_bench.settings import Settings
from asos_etl.fetch.download import Fetched
from benchgen.making.build import Outcome
from benchgen.plumbing.wording import some


def of_fetch(fetched: Sequence[Fetched], settings: Settings) -> Ending:
    summary = f"Fetched: {downloads.fetch_summary(fetched)}"
    if trouble := downloads.trouble_with_the_archive(fetched, settings):
        return Ending("Failed", f"{trouble} {summary}")
    statuses = {result.status for result in fetched}
    if "failed" in statuses:
        return Ending("Failed", summary)
    return Ending("Completed" if "downloaded" in statuses else "Unchanged", summary)


def of_prices(prices: FetchedPrices) -> Ending:
    if prices.failure:
        return Ending("Failed", prices.failure)
    if not prices.fetched:
        return Ending("Skipped", prices.summary or "Prices: none are asked for.")
    is_new = any(result.status == "downloaded" for result in prices.fetched)
    return Ending("Completed" if is_new else "Unchanged", prices.summary)


def of_build(outcome: Outcome) -> Ending:
    summary = f"Stations built: {some(outcome.stations_built, 30) or 'none'}."
    if outcome.failures:
        return Ending("Failed", summary)
    return Ending("Completed" if outcome.changed or outcome.stations_built else "Unchanged", summary)


def of_report(report: DrawnReport) -> Ending:
    summary = f"Stations drawn: {some(report.stations, 30) or 'none'}."
    return Ending("Completed" if report.stations else "Unchanged", summary)


def of_release(decision: Decision) -> Ending:
    return Ending(decision.state, decision.message)
