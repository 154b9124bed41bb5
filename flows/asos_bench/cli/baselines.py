"""baselines: the leaderboard, or a sweep."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.cli.scoring import Assignments, Dense, algorithm_named, ola_numbers, unless_all
from asos_bench.display import terminal
from asos_bench.display.one_run import save_frame
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

    from benchgen import Suite


def baselines(
    suite: o.SuitePath = None,
    stations: o.Stations = None,
    olas: Annotated[str, typer.Option(metavar="1,3", help="Only these agreements.")] = "1,2,3,4,5,6",
    algorithms: Annotated[
        str, typer.Option(metavar="static,aging", help="Only these baselines.")
    ] = "always,static,aging,fuzzy,tuned,planner",
    assignments: Assignments = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="TERM=A,B", help="Vary a term, like lambda=0.5,0.7,0.9, for a table and a chart."),
    ] = None,
    dense: Dense = False,
    ceiling_window: Annotated[
        int, typer.Option(min=1, max=10_080, metavar="M", help="Window of the ceilings under the windy rule.")
    ] = 31,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write here. [default: leaderboard.parquet, or a sweep's, beside the suite]"),
    ] = None,
    runner: o.RunnerName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
) -> None:
    """Train and score the baselines. The leaderboard has the ceilings too."""
    numbers = ola_numbers(olas)
    names = filter(None, algorithms.split(","))
    chosen = list(dict.fromkeys(map(algorithm_named, names)))
    from asos_bench.cli.assignments import assigned, swept
    from asos_bench.cli.launch import carry_out, report_problems
    from asos_bench.commands import many_runs
    from asos_bench.display.standings import print_comparison
    from benchgen import open_suite
    from benchgen.scoring import compare
    from benchgen.scoring.comparison.leaderboard import Study
    from benchgen.suite.store import Store

    stations = unless_all(stations)
    settings = o.settings_from(config, stations=stations, runner=runner, workers=workers, scheduler=scheduler)
    fixed, terms = assigned(assignments, ("window_minutes", "deploy_knots", "threshold"), settings)
    varied = swept(sweep, terms) if sweep else None
    path = o.suite_path(suite, settings)
    opened = open_suite(path)
    wanted = _trainable(opened, list(settings.stations) if stations else None)
    where = str(Store(path).folder or path)
    each = varied.steps if varied else ()
    usual = many_runs.leaderboard_path(path, settings.out)
    cache = usual.absolute().parent / "cache" / "baselines"
    studies = [Study(where, x, numbers, chosen, dense, terms, fixed, ceiling_window, each, cache) for x in wanted]
    if varied:
        target = _sweep_path(to, usual, varied.term)
        standings = carry_out(settings, "sweep", partial(many_runs.run_studies, studies, None))
        if standings.board is not None:
            table = varied.table(standings.board, synthetic=opened.synthetic)
            print_comparison(table, winners=False)
            _write_sweep(table, opened, target)
    else:
        target = to or usual
        standings = carry_out(settings, "baselines", partial(many_runs.run_studies, studies, target))
        if standings.board is not None:
            print_comparison(compare(standings.board))
            terminal.note(f"Wrote {target}{_origin(opened)}. asos-bench report adds it to the report.")
    raise typer.Exit(report_problems(standings))


def _trainable(suite: "Suite", asked: list[str] | None) -> list[str]:
    from benchgen import InputError

    ready = [x for x in suite.stations if suite.has_minutes("training", x) and suite.has_minutes("testing", x)]
    wanted = ready if asked is None else asked
    lacking = [x for x in wanted if x not in ready] if wanted else ["any station"]
    if lacking:
        raise InputError(
            f"{suite.location} lacks training or testing minutes for {', '.join(lacking)}. "
            f"It has both for: {', '.join(ready) or 'none'}."
        )
    return wanted


def _origin(suite: "Suite") -> str:
    return " from SYNTHETIC data" if suite.synthetic else ""


def _sweep_path(to: Path | None, leaderboard: Path, term: str) -> Path:
    if to is None:
        return leaderboard.with_name(f"sweep-{term}.parquet")
    if to.resolve() == leaderboard.resolve():
        raise UsageError(f"--to {to} is the leaderboard, which a sweep leaves alone. Choose another file.")
    if to.suffix.lower() != ".parquet":
        raise UsageError(f"--to {to}: name a .parquet file for the table. The chart is written beside it.")
    return to


def _write_sweep(table: "pl.DataFrame", suite: "Suite", path: Path) -> None:
    from benchgen.report.sweep_page import write_sweep_page

    page = path.with_suffix(".html")
    save_frame(table, path)
    write_sweep_page(table, suite, page)
    terminal.note(f"Wrote {path} and {page}{_origin(suite)}.")
