"""fetch and synth: the two ways to get raw files."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    from asos_bench.settings import Settings

_SYNTHETIC_YEARS = 2


def fetch(
    raw: o.Raw = None,
    out: o.Out = None,
    stations: o.ListedStations = None,
    state: o.States = None,
    start: o.Start = None,
    end: o.End = None,
    method: o.Method = None,
    forecast_model: o.ForecastModel = None,
    forecasts: Annotated[
        bool | None,
        typer.Option("--forecasts/--no-forecasts", help="Real MOS forecasts too. [default: if the model is issued]"),
    ] = None,
    hourly: Annotated[
        bool | None, typer.Option("--hourly/--no-hourly", help="Hourly reports too. [default: if strict]")
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="ncei|iem", help="iem also gets the months that NCEI lacks. [default: ncei]")
    ] = None,
    recheck: Annotated[
        bool, typer.Option("--recheck", help="Ask again for the files that are here, however old.")
    ] = False,
    config: o.Config = None,
) -> None:
    """Download raw files from NOAA, and Ontario's prices. The default is the 30 stations, 2004-2014."""
    from asos_bench.operations import downloads
    from asos_bench.operations.download_plan import plan_by_hand
    from asos_bench.operations.price_downloads import fetch_prices
    from asos_etl.station_search import states
    from benchgen.plumbing.wording import some

    settings = o.settings_from(
        config, raw=raw, out=out, stations=stations, start=start, end=end, method=method, forecast_model=forecast_model
    )
    settings = settings.with_fetch(hourly=hourly, forecasts=forecasts, source=source, recheck=recheck or None)
    if state:
        named = settings.stations if stations else ()
        settings = settings.with_fetch(states=o.unless_all(state) or states()).model_copy(update={"stations": named})
    o.note_raw_folder(settings, raw)
    plan = plan_by_hand(settings)
    terminal.warn_all(downloads.doubts_about(settings, plan), "not shown")
    fetched = downloads.fetch_all(settings, plan)
    terminal.result(downloads.fetch_summary(fetched))
    failed = sum(result.status == "failed" for result in fetched)
    absent = [result.name for result in fetched if result.status == "absent"]
    nothing = downloads.found_nothing(fetched, settings)
    if absent:
        terminal.note(f"Not in the archive: {some(absent)}.")
    terminal.warn_all(downloads.remarks(fetched, failed=True) + downloads.remarks(fetched, failed=False), "not shown")
    terminal.warn_all(downloads.advice_on_absent_months(fetched, settings, plan), "not shown")
    if outage := downloads.outage_in(fetched):
        terminal.error(f"The fetch stopped, because {outage}. What has come is kept. Run the command again later.")
        raise typer.Exit(1)
    prices = fetch_prices(settings, plan)
    if prices.summary:
        terminal.result(prices.summary)
    terminal.warn_all(prices.warnings, "not shown")
    if failed:
        terminal.error(f"{terminal.counted(failed, 'file')} could not be fetched. Run the command again later.")
    elif nothing:
        terminal.error(nothing)
    raise typer.Exit(1 if failed or nothing else 0)


def synth(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder for synthetic files only.")],
    stations: Annotated[
        list[str] | None,
        typer.Option(metavar="KPIT,KBOS", help="These stations. all is the 30 of 2019. [default: KBOS,KPIT,KSFO]"),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="First month or year. [default: the year before the end]")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="DATE", help="Last month or year. [default: 2014, or that of the start]")
    ] = None,
    seed: o.Seed = None,
    gzip: Annotated[bool, typer.Option("--gzip", help="Compress the files.")] = False,
    prices: Annotated[bool, typer.Option("--prices", help="Write synthetic hourly prices too.")] = False,
    hourly: Annotated[bool, typer.Option("--hourly", help="Write matching hourly reports too.")] = False,
    faults: Annotated[float, typer.Option(min=0, max=10, metavar="X", help="Multiply the rates of faults.")] = 1.0,
) -> None:
    """Write seeded SYNTHETIC raw files. planted.csv lists their faults."""
    from asos_bench.settings import Settings, validated
    from asos_etl.stations import STATIONS

    names = o.unless_all(stations or ["KBOS", "KPIT", "KSFO"]) or list(STATIONS)
    flags = {"stations": names, "start": start, "end": end, "seed": seed or 0}
    settings = validated(Settings, flags, {name: f"--{name}" for name in flags})
    files, planted = write_synthetic_folder(
        folder, settings, compress=gzip, prices=prices, hourly=hourly, fault_scale=faults
    )
    terminal.result(f"Wrote {files:,} SYNTHETIC station-months to {folder}. Its planted.csv lists {planted:,} faults.")


def write_synthetic_folder(
    folder: Path,
    settings: "Settings",
    *,
    compress: bool = False,
    prices: bool = False,
    hourly: bool = False,
    fault_scale: float = 1,
) -> tuple[int, int]:
    """Write synthetic raw files, and return the numbers of station-months written and of faults planted."""
    from datetime import date

    from asos_etl.plumbing import atomic
    from asos_etl.stations import LAST_DAY, station_months
    from asos_etl.synth.files import write_synthetic
    from asos_etl.synth.prices import synthetic_price_file
    from asos_etl.synth.reports import synthetic_report_file

    if folder.is_file():
        raise UsageError(f"{folder} is a file. Name a folder for the synthetic files.")
    default_last_year = max(LAST_DAY, settings.start or LAST_DAY).year
    last = settings.end or date(default_last_year, 12, 31)
    first = settings.start or date(last.year - _SYNTHETIC_YEARS + 1, 1, 1)
    months = station_months(settings.stations, first, last)
    with terminal.progress("Writing synthetic files", len(months)) as advance:
        planted = write_synthetic(
            folder, months, settings.seed, compress=compress, fault_scale=fault_scale, advance=advance
        )
    years = range(first.year, last.year + 1)
    if prices:
        for year in years:
            atomic.write_bytes(folder / f"synthetic-prices-{year}.csv", synthetic_price_file(year, settings.seed))
    if hourly:
        for station, year in itertools.product(settings.stations, years):
            content = synthetic_report_file(settings.seed, station, year)
            atomic.write_bytes(folder / f"synthetic-hourly-{station}-{year}.csv", content)
    return len(months), planted.height
