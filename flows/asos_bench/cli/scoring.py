"""score and ceiling."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from asos_bench.cli import options as o
from asos_bench.display.one_run import print_json, print_values, save_frame
from asos_bench.errors import UsageError

Station = Annotated[str, typer.Option(metavar="KPIT", help="The station.")]
Ola = Annotated[int, typer.Option(min=1, max=6, metavar="N", help="The agreement.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting, like window_minutes=31 or lambda=0.8."),
]
Partition = Annotated[str, typer.Option(metavar="testing|training", help="The minutes to run on.")]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=A,B", help="Try each value, like lambda=0.5,0.7,0.9. Give it twice for a grid."),
]
Dense = Annotated[bool, typer.Option("--dense", help="Train on the dense grid in place of the 2019 one.")]

_WINDOW = ("window_minutes",)


class ListsBaselines(TyperCommand):
    """A command whose help ends with the table of baselines. That is slow to import, so only this help does it."""

    def format_epilog(self, _context: Any, formatter: Any) -> None:
        from benchgen.scoring.baselines.table import BASELINES

        with formatter.section("Baselines, and what --set can fix of each"):
            formatter.write_dl([(name, f"{x.summary} ({', '.join(x.settings)})") for name, x in BASELINES.items()])


def _station(name: str) -> str:
    from asos_etl.stations import call_sign

    try:
        return call_sign(name)
    except ValueError as error:
        raise UsageError(f"--station: {error}") from None


def algorithm_named(name: str) -> str:
    from benchgen.scoring.baselines.table import BASELINES

    algorithm = name.lower().removesuffix("-crisp").removesuffix("_crisp")
    if algorithm not in BASELINES:
        raise UsageError(f"There is no algorithm {name!r}. Choose {', '.join(BASELINES)}.")
    return algorithm


def ola_numbers(olas: list[str] | None) -> list[int] | None:
    """The agreements that ``--olas`` names, or None for all."""
    items = o.unless_all(olas)
    if items is None:
        return None
    if not items or not all(re.fullmatch("[1-6]", item) for item in items):
        raise UsageError(f"--olas: {','.join(items)!r} is not a list of agreements from 1 to 6, like 1,3.")
    return sorted(set(map(int, items)))


def _check_scope(station: str | None, stations: list[str] | None, ola: int | None, olas: list[str] | None) -> None:
    if (station is None) == (not stations):
        raise UsageError("Give either --station KPIT, or --stations with a list or all.")
    if ola is not None and olas is not None:
        raise UsageError("Give either --ola or --olas.")
    if station is not None and ola is None and olas is None:
        raise UsageError("Give the agreement with --ola, or several with --olas.")


def check_partition(partition: str) -> None:
    if partition not in ("testing", "training"):
        raise UsageError(f"--partition: {partition!r} is not a partition. Choose testing or training.")


def _check_sweep(sweep: list[str] | None, to: Path | None, **not_for_sweeps: object) -> None:
    if to and not sweep:
        raise UsageError("--to is for --sweep. To save one run's minutes, use --trace.")
    o.check_suffix("--to", to, o.PARQUET)
    for flag, value in not_for_sweeps.items():
        if sweep and value is not None:
            raise UsageError(f"--{flag} cannot go with --sweep. Choose one value, and score that by itself.")


def _check_outputs(trace: Path | None, plot: Path | None, name: str | None) -> None:
    o.check_suffix("--trace", trace, o.PARQUET, o.CSV)
    o.check_suffix("--plot", plot, o.HTML)
    if name is not None:
        from benchgen import InputError
        from benchgen.scoring.entrants import check_name

        try:
            check_name(name)
        except InputError as error:
            raise UsageError(f"--name: {error}") from None


def score(
    schedule: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]", help="A Parquet or CSV schedule, or FILE.py[:Class]. It may hold {station} and {ola}."
        ),
    ] = None,
    station: Annotated[str | None, typer.Option(metavar="KPIT", help="The station.")] = None,
    ola: Annotated[int | None, typer.Option(min=1, max=6, metavar="N", help="The agreement.")] = None,
    stations: o.SuiteStations = None,
    olas: Annotated[
        list[str] | None, typer.Option(metavar="1,3", help="Several agreements, or all. [default with --stations: all]")
    ] = None,
    suite: o.SuitePath = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="A baseline, as listed below. What --set leaves open is trained.")
    ] = None,
    assignments: Assignments = None,
    params: Annotated[
        list[str] | None,
        typer.Option("--param", metavar="NAME=VALUE", help="For your class's constructor, like level=12."),
    ] = None,
    sweep: Sweeps = None,
    to: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .parquet file for the sweep. [default: beside the suite]")
    ] = None,
    partition: Partition = "testing",
    forecast: Annotated[
        bool, typer.Option("--forecast", help="The baseline's variant that uses the forecast.")
    ] = False,
    dense: Dense = False,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Put the result on the leaderboard, under this name.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the lead over this entry of the leaderboard.")
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save one run's minutes, as .parquet or .csv.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw one run, as an .html page.")] = None,
    microgrid: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Count one run's diesel saved, as with load_kw=2000."),
    ] = None,
    as_json: o.AsJson = False,
    runner: o.RunnerName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
) -> None:
    """Score a controller at one station, or at many."""
    if (schedule is None) == (algorithm is None):
        raise UsageError("Give either a schedule or controller file, or a baseline, like --algorithm tuned.")
    if schedule and (forecast or dense):
        raise UsageError("--forecast and --dense are for --algorithm.")
    check_partition(partition)
    _check_sweep(sweep, to, name=name, against=against, trace=trace, plot=plot, microgrid=microgrid)
    if (name or against) and partition != "testing":
        raise UsageError("The leaderboard is of testing, so --name and --against cannot go with --partition training.")
    if name and name == against:
        raise UsageError(f"--name would replace {name}, which --against needs. Choose another name.")
    _check_scope(station, stations, ola, olas)
    single = station is not None and ola is not None
    if (trace or plot or microgrid) and not single:
        raise UsageError("--trace, --plot and --microgrid are for one run. Give --station and --ola.")
    _check_outputs(trace, plot, name)
    numbers = ola_numbers(olas)
    from asos_bench.cli import score_runs
    from asos_bench.cli.assignments import assigned, baseline_from, microgrid_from, params_from
    from benchgen import open_suite
    from benchgen.scoring.controllers.source import names_python_file
    from benchgen.scoring.entrants import entrant_of

    stations = o.unless_all(stations)
    settings = o.settings_from(config, stations=stations, runner=runner, workers=workers, scheduler=scheduler)
    if station is not None:
        stations = [_station(station)]
    elif stations:
        stations = list(settings.stations)
    if algorithm is None:
        fixed, terms = assigned(assignments, _WINDOW, settings)
        given: Any = Path(schedule or "")
    else:
        given, terms = baseline_from(algorithm_named(algorithm), forecast, dense, assignments, settings)
        fixed = {}
    if fixed and names_python_file(given):
        raise UsageError(f"A Python controller declares its own window. Give it window_minutes in {schedule}.")
    if params and not names_python_file(given):
        raise UsageError("--param is for a Python controller's constructor. For a baseline or a schedule, use --set.")
    entrant = entrant_of(given, name=name, window_minutes=fixed.get("window_minutes"), params=params_from(params))
    opened = open_suite(o.suite_path(suite, settings))
    request = score_runs.Request(
        entrant, terms, partition, opened, settings, is_entry=name is not None, against=against, as_json=as_json
    )
    if sweep:
        raise typer.Exit(score_runs.score_sweep(request, sweep, stations, [ola] if ola else numbers, to))
    if station is not None and ola is not None:
        score_runs.score_one(request, _station(station), ola, trace, plot, microgrid_from(microgrid))
    else:
        raise typer.Exit(score_runs.score_many(request, stations, [ola] if ola else numbers))


def ceiling(
    station: Station,
    ola: Ola,
    suite: o.SuitePath = None,
    assignments: Assignments = None,
    partition: Partition = "testing",
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the schedule here, as .parquet or .csv.")
    ] = None,
    as_json: o.AsJson = False,
    config: o.Config = None,
) -> None:
    """Compute a schedule with hindsight, and a bound. The windy rule needs --set window_minutes=M."""
    check_partition(partition)
    o.check_suffix("--schedule", schedule, o.PARQUET, o.CSV)
    from asos_bench.cli.assignments import assigned
    from benchgen import open_suite, scoring

    settings = o.settings_from(config)
    station = _station(station)
    given, terms = assigned(assignments, _WINDOW, settings)
    opened = open_suite(o.suite_path(suite, settings))
    best = scoring.ceiling(opened, station, ola, terms=terms, partition=partition, **given)
    if schedule:
        save_frame(best.schedule, schedule)
    about = {
        "station": station,
        "ola": ola,
        "partition": partition,
        "synthetic": opened.synthetic,
        "method": opened.method,
        "window_minutes": given.get("window_minutes"),
        "quiet_hours": best.quiet_hours,
    }
    (print_json if as_json else print_values)(about | {"net_norm": best.net_norm, "upper_bound": best.upper_bound})
