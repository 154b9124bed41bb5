"""bench, build and report."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal

if TYPE_CHECKING:
    from asos_bench.settings import Settings
    from benchgen.making.build import Outcome

_DEMO = {"stations": ["KBOS", "KPIT", "KSFO"], "start": "2013-07", "end": "2014-12"}


def build(
    context: typer.Context,
    raw: o.Raw = None,
    out: o.Out = None,
    stations: Annotated[
        list[str] | None,
        typer.Option(metavar="KPIT,KBOS", help="Only these stations. all is every one that has files."),
    ] = None,
    start: o.Start = None,
    end: o.End = None,
    test_from: o.TestFrom = None,
    method: o.Method = None,
    forecast_model: o.ForecastModel = None,
    seed: o.Seed = None,
    runner: o.RunnerName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
) -> None:
    """Build the suite from raw files, redoing only what changed."""
    _share_freed_memory()
    period = {"start": start, "end": end, "test_from": test_from}
    machines = {"runner": runner, "workers": workers, "scheduler": scheduler}
    rules = {"method": method, "forecast_model": forecast_model, "seed": seed}
    settings = o.settings_from(config, raw=raw, out=out, stations=stations, **rules, **period, **machines)
    o.note_raw_folder(settings, raw)
    # bench is this command under another name, so that the two take the same flags.
    outcome = _bench(settings, demo_if_empty=raw is None) if context.info_name == "bench" else _build(settings)
    raise typer.Exit(1 if outcome.failures else 0)


def _share_freed_memory() -> None:
    """Have Arrow and polars give freed memory back to the system.

    Arrow and polars would each keep what they free. They read these variables when they are first imported.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:0,muzzy_decay_ms:0")


def _build(settings: "Settings") -> "Outcome":
    from asos_bench.cli import launch
    from asos_bench.display import build_summary
    from benchgen.making.build import Build
    from benchgen.making.inputs.catalogue import check_folders
    from benchgen.plumbing.locks import locked
    from benchgen.suite.package import SYNTHETIC

    check_folders(settings.raw, settings.out)  # Before anything is made.
    with locked(settings.out):
        planned = Build(settings.raw, settings.out, settings)
        outcome = launch.build(planned, settings)
        terminal.skipped(outcome.skipped)
        if about := outcome.provenance:
            build_summary.print_summary(planned.suite)
            terminal.warn_all(about.all_warnings(), "in the report and in datapackage.json")
            terminal.warn_all(outcome.shifts, "not shown")
            build_summary.note_months_without_files(about)
            if about.synthetic:
                terminal.warn(SYNTHETIC)
    failures = about.failures if about else outcome.failures
    named = [failure if failure.startswith(name) else f"{name}: {failure}" for name, failure in failures.items()]
    terminal.warn_all(named, "in datapackage.json" if about else "not shown", terminal.error)
    files = terminal.counted(outcome.files_parsed, "file")
    built = terminal.counted(len(outcome.stations_built), "station")
    work = f"{settings.method} method, {files} parsed, {built} built"
    if not about:
        terminal.note(f"No station could be built from {settings.raw}, so nothing in {planned.suite} was changed.")
    elif outcome.failures:
        terminal.note(f"{planned.suite} is marked incomplete ({work}). The files named above are under {settings.raw}.")
    else:
        terminal.note(f"{'Wrote' if outcome.changed else 'Up to date:'} {planned.suite} ({work}).")
    return outcome


def report(
    suite: o.SuitePath = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here. [default: report, beside the suite]")
    ] = None,
    config: o.Config = None,
) -> None:
    """Write a static site that shows each station's quality and wind."""
    from asos_bench.operations import reporting

    settings = o.settings_from(config)
    terminal.result(str(reporting.report(o.suite_path(suite, settings), to, settings.out).first_page))


def _bench(settings: "Settings", *, demo_if_empty: bool) -> "Outcome":
    from asos_bench.cli.fetching import write_synthetic_folder
    from asos_bench.operations import reporting
    from asos_bench.settings import Settings
    from benchgen.making.inputs.catalogue import raw_files

    raw = settings.raw
    home = settings.out / "demo"
    has_files = raw.exists() and raw_files(raw, settings.out)[0]
    demo = demo_if_empty and not has_files
    if demo:
        terminal.note(f"{raw} has no ASOS files, so this is a fixed demo on SYNTHETIC data, under {home}.")
        write_synthetic_folder(home / "raw", Settings.model_validate(_DEMO), prices=True, hourly=True)
        kept = settings.model_dump(
            include={"method", "forecast_model", "runner", "workers", "scheduler"}, exclude_unset=True
        )
        settings = Settings.model_validate({"raw": home / "raw", "out": home, "forecast_model": "issued"} | kept)
    outcome = _build(settings)
    if outcome.provenance:
        terminal.result(f"Report: {reporting.report(settings.out / 'suite').first_page}")
    if demo:
        terminal.note(f"For real data, run make fetch (or put NOAA's files in {raw}), then make bench again.")
    return outcome
