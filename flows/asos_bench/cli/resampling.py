"""resample."""

from pathlib import Path
from typing import Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal


def resample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder for the generated suite.")],
    suite: o.SuitePath = None,
    years: Annotated[int, typer.Option(min=1, metavar="N", help="Half are training, and half testing.")] = 20,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="Seed of the draws.")] = 0,
    stations: o.SuiteStations = None,
    forecast_model: Annotated[
        str | None, typer.Option(metavar="issued|noise", help="issued simulates runs. [default: the source's]")
    ] = None,
    config: o.Config = None,
) -> None:
    """Write a SYNTHETIC suite of years that are drawn from another's training days."""
    from asos_bench import pipeline
    from benchgen import open_suite
    from benchgen.making import generated_suite
    from benchgen.plumbing.locks import locked

    stations = o.unless_all(stations)
    settings = o.settings_from(config, stations=stations, forecast_model=forecast_model)
    source = open_suite(o.suite_path(suite, settings))
    names = settings.stations if stations else source.stations
    plan = generated_suite.plan(source, names, folder, years, seed, settings.forecast_model if forecast_model else None)
    with locked(folder), terminal.progress("Drawing years", len(names)) as advance:
        made = generated_suite.write(plan, pipeline.from_minutes, advance)
    rows = [
        (
            station,
            f"{one.source_days:,}",
            f"{one.likeness.ksi_percent:.1f}%",
            f"{one.likeness.over_percent:.2f}%",
            terminal.cell(one.energy_ratio, ".3f"),
        )
        for station, one in made.items()
    ]
    terminal.table(("station", "source days", "KSI", "OVER", "energy / source's"), rows)
    terminal.result(f"Wrote {terminal.counted(years, 'SYNTHETIC year')} to {folder / 'suite'}.")
