"""score, ceiling and baselines."""

import json
import re
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from asos_bench import terminal
from asos_bench.cli import options as o
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    from benchgen.scoring import Score

Station = Annotated[str, typer.Option(metavar="KPIT", help="The station.")]
Ola = Annotated[int, typer.Option(min=1, max=6, metavar="N", help="The agreement.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting, like window_minutes=31 or lambda=0.8."),
]
Dense = Annotated[bool, typer.Option("--dense", help="Train on the dense grid in place of the 2019 one.")]

_WINDOW = ("window_minutes",)
_CONTROLLER_SETTINGS = {
    "static": (*_WINDOW, "deploy_knots"),
    "aging": (*_WINDOW, "deploy_knots"),
    "fuzzy": (*_WINDOW, "threshold"),
}


def _station(name: str) -> str:
    from asos_etl.stations import call_sign

    try:
        return call_sign(name)
    except ValueError as error:
        raise UsageError(f"--station: {error}") from None


def _algorithm(name: str) -> str:
    algorithm = name.lower().removesuffix("-crisp").removesuffix("_crisp")
    if algorithm not in _CONTROLLER_SETTINGS:
        raise UsageError(f"There is no algorithm {name!r}. Choose {', '.join(_CONTROLLER_SETTINGS)}.")
    return algorithm


def _own_settings(algorithm: str | None, is_python: bool) -> tuple[str, ...]:
    """What ``--set`` may give besides the terms. A Python controller declares its window itself."""
    if algorithm:
        return _CONTROLLER_SETTINGS[algorithm]
    return () if is_python else _WINDOW


def score(
    station: Station,
    ola: Ola,
    schedule: Annotated[
        str | None, typer.Argument(metavar="[SCHEDULE]", help="A Parquet or CSV schedule, or FILE.py[:Class].")
    ] = None,
    suite: o.SuitePath = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="static|aging|fuzzy", help="A baseline. What --set leaves open is trained.")
    ] = None,
    assignments: Assignments = None,
    forecast: Annotated[
        bool, typer.Option("--forecast", help="The baseline's variant that uses the forecast.")
    ] = False,
    dense: Dense = False,
    as_json: o.AsJson = False,
    config: o.Config = None,
) -> None:
    """Score one run on a station's testing partition."""
    if (schedule is None) == (algorithm is None):
        raise UsageError("Give either a schedule or controller file, or --algorithm static, aging or fuzzy.")
    if schedule and (forecast or dense):
        raise UsageError("--forecast and --dense are for --algorithm.")
    from asos_bench.cli.assignments import assigned
    from benchgen import open_suite, scoring

    settings = o.settings_from(config)
    station = _station(station)
    is_python = bool(re.search(r"\.py(:\w+)?$", schedule or ""))
    if algorithm:
        algorithm = _algorithm(algorithm)
    given, terms = assigned(assignments, _own_settings(algorithm, is_python), settings)
    opened = open_suite(o.suite_path(suite, settings))
    controller: Any = schedule
    if algorithm:
        missing = [name for name in _CONTROLLER_SETTINGS[algorithm] if name not in given and name != "threshold"]
        if missing:
            if opened.has_minutes("testing", station) and not opened.has_minutes("training", station):
                raise UsageError(
                    f"{opened.location} has nothing to train {station} on. Give {' and '.join(missing)} with --set."
                )
            with terminal.progress(f"Training {' and '.join(missing)}", None):
                controller = scoring.train(
                    algorithm, opened, station, ola, forecast=forecast, dense=dense, terms=terms, **given
                )
        else:
            controller = scoring.Baseline(algorithm, forecast=forecast, **given)
        given = controller.settings()
    with warnings.catch_warnings(action="ignore"):  # They are printed below.
        window = given.get("window_minutes")
        result = scoring.score(controller, opened, station, ola, window_minutes=window, terms=terms)
    changed_terms = terms.model_dump(exclude_defaults=True, by_alias=True)
    _print(asdict(result) | {"settings": given | changed_terms}, as_json)
    _advise(result, undeclared=not algorithm and not is_python and not given)


def _text(name: str, value: object) -> str:
    if isinstance(value, bool | dict):
        return json.dumps(value)
    if isinstance(value, float):
        return f"{value:,.0f}" if name.endswith("kwh") else f"{value:.4f}"
    return terminal.cell(value)


def _print(values: dict[str, Any], as_json: bool) -> None:
    if as_json:
        terminal.result(json.dumps(values, default=lambda moment: moment.isoformat(timespec="minutes")))
        return
    breaches = values.pop("violations", [])
    months = values.get("visible_minutes_by_month")
    values = {name: value for name, value in values.items() if name not in ("warnings", "months")}
    values = {name: value for name, value in values.items() if not name.endswith("_by_month")}
    if months:
        values["most_visible_in_a_month"] = max(months)
    for name, value in values.items():
        terminal.result(f"{name:24}{_text(name, value)}")
    for breach in breaches:
        when = f"{terminal.counted(breach['count'], 'minute')}, first at {breach['first_minute']:%Y-%m-%d %H:%M}"
        terminal.result(f"{'violation':24}{breach['rule']}: {breach['description']} ({when})")


def _advise(result: "Score", *, undeclared: bool) -> None:
    terminal.warn_all(result.warnings, "not shown")
    if not result.priced_share and result.ola % 2 == 0:
        terminal.warn(
            f"OLA {result.ola} is judged by prices, and the suite has none for this run. Add price files and build."
        )
    if undeclared and any(breach.rule.endswith("not_windy") for breach in result.violations):
        terminal.note(
            "The windy rule uses a 1-minute window unless you declare yours, as with --set window_minutes=31."
        )


def ceiling(
    station: Station,
    ola: Ola,
    suite: o.SuitePath = None,
    assignments: Assignments = None,
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the schedule here, as .parquet or .csv.")
    ] = None,
    as_json: o.AsJson = False,
    config: o.Config = None,
) -> None:
    """Compute the best net_norm with hindsight. The windy rule applies only with --set window_minutes=M."""
    from asos_bench.cli.assignments import assigned
    from asos_etl.plumbing import atomic
    from benchgen import open_suite, scoring

    settings = o.settings_from(config)
    station = _station(station)
    given, terms = assigned(assignments, _WINDOW, settings)
    opened = open_suite(o.suite_path(suite, settings))
    best = scoring.ceiling(opened, station, ola, terms=terms, **given)
    if schedule:
        with atomic.new_file(schedule) as aside:
            if schedule.suffix.lower() == ".csv":
                best.schedule.write_csv(aside)
            else:
                best.schedule.write_parquet(aside)
    about = {
        "station": station,
        "ola": ola,
        "synthetic": opened.synthetic,
        "method": opened.method,
        "window_minutes": given.get("window_minutes"),
    }
    _print(about | {"net_norm": best.net_norm, "upper_bound": best.upper_bound}, as_json)


def baselines(
    suite: o.SuitePath = None,
    stations: o.Stations = None,
    olas: Annotated[str, typer.Option(metavar="1,3", help="Only these agreements.")] = "1,2,3,4,5,6",
    algorithms: Annotated[
        str, typer.Option(metavar="static,aging", help="Only these baselines.")
    ] = "static,aging,fuzzy",
    assignments: Assignments = None,
    dense: Dense = False,
    ceiling_window: Annotated[
        int, typer.Option(min=1, max=10_080, metavar="M", help="Window of the ceilings under the windy rule.")
    ] = 31,
    to: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: leaderboard.parquet, beside the suite]")
    ] = None,
    runner: o.RunnerName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
) -> None:
    """Train and score the 2019 controllers. The leaderboard has the ceilings too."""
    if not re.fullmatch(r"[1-6](,+[1-6])*", olas):
        raise UsageError(f"--olas: {olas!r} is not a list of agreements from 1 to 6, like 1,3.")
    from asos_bench import steps
    from asos_bench.cli.assignments import assigned
    from asos_bench.progress import shown
    from benchgen import InputError, open_suite
    from benchgen.jobs import Threads
    from benchgen.scoring import leaderboard
    from benchgen.suite.store import Store

    settings = o.settings_from(config, stations=stations, runner=runner, workers=workers, scheduler=scheduler)
    fixed, terms = assigned(assignments, (*_WINDOW, "deploy_knots", "threshold"), settings)
    chosen = []
    for name in filter(None, algorithms.split(",")):
        algorithm = _algorithm(name)
        if algorithm not in chosen:
            chosen.append(algorithm)
    path = o.suite_path(suite, settings)
    opened = open_suite(path)
    numbers = sorted({int(ola) for ola in olas.split(",") if ola})
    ready = [x for x in opened.stations if opened.has_minutes("training", x) and opened.has_minutes("testing", x)]
    wanted = list(settings.stations) if stations else ready
    lacking = [x for x in wanted if x not in ready] if wanted else ["any station"]
    if lacking:
        raise InputError(
            f"{path} lacks training or testing minutes for {', '.join(lacking)}. "
            f"It has both for: {', '.join(ready) or 'none'}."
        )
    where = str(Store(path).folder or path)
    studies = [leaderboard.Study(where, x, numbers, chosen, dense, terms, fixed, ceiling_window) for x in wanted]
    target = to or steps.leaderboard_path(path, settings.out)
    if settings.runner == "inline":
        standings = steps.run_studies(studies, target, shown(Threads(settings.workers)))
    else:
        from asos_bench.engine.startup import ready_for_flows

        with ready_for_flows(settings):
            from asos_bench.flows import run_baselines

            standings = run_baselines(settings, studies, target)
    if standings.board is not None:
        patterns = ("{}", "{}", "{}", "{}", "{:.4f}", "{:.4f}", "{:.4f}", "{:.1%}")
        rows = [list(map(terminal.cell, row, patterns)) for row in leaderboard.averages(standings.board).rows()]
        terminal.table(
            ("ola", "controller", "stations", "violating", "score", "net_norm", "bound", "of ceiling"),
            rows,
            text_columns=2,
        )
        origin = " from SYNTHETIC data" if opened.synthetic else ""
        terminal.note(f"Wrote {target}{origin}. asos-bench report adds it to the report.")
    terminal.warn_all(standings.warnings, "not shown")
    for failure in standings.failures.values():
        terminal.error(failure)
    raise typer.Exit(1 if standings.failures or standings.board is None else 0)
