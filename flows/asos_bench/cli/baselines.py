"""baselines: the leaderboard, or a sweep."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.cli.scoring import Assignments, Dense, algorithm_named, ola_numbers
from asos_bench.display import terminal
from asos_bench.display.one_run import save_frame
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

    from benchgen import Suite


def baselines(
    suite: o.SuitePath = None,
    stations: o.SuiteStations = None,
    olas: Annotated[list[str] | None, typer.Option(metavar="1,3", help="Only these agreements. [default: all]")] = None,
    algorithms: Annotated[
        list[str] | None, typer.Option(metavar="static,aging", help="Only these baselines. [default: all]")
    ] = None,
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
        typer.Option(metavar="FILE", help="A .parquet file. [default: the leaderboard's or sweep's, beside the suite]"),
    ] = None,
    runner: o.RunnerName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
) -> None:
    """Train and score the baselines. The leaderboard has the ceilings too."""
    numbers = ola_numbers(olas)
    o.check_suffix("--to", to, o.PARQUET)
    from asos_bench.cli.assignments import assigned, swept
    from asos_bench.cli.launch import carry_out, report_problems
    from asos_bench.display.comparison import print_comparison
    from asos_bench.operations import many_runs, reporting
    from benchgen import open_suite
    from benchgen.scoring import compare
    from benchgen.scoring.baselines.table import BASELINES, SETTINGS
    from benchgen.scoring.comparison.evaluation import plan_jobs
    from benchgen.scoring.comparison.leaderboard import baseline_entrants
    from benchgen.scoring.comparison.leaderboard_file import LeaderboardFile

    names = [algorithm_named(name) for name in o.unless_all(algorithms) or BASELINES]
    stations = o.unless_all(stations)
    settings = o.settings_from(config, stations=stations, runner=runner, workers=workers, scheduler=scheduler)
    fixed, terms = assigned(assignments, SETTINGS, settings)
    varied = swept(sweep, terms) if sweep else None
    opened = open_suite(o.suite_path(suite, settings))
    usual = reporting.leaderboard_of(opened, settings.out)
    entrants, warnings = baseline_entrants(list(dict.fromkeys(names)), dense=dense, fixed=fixed)
    terminal.warn_all(warnings, "not shown")
    jobs = plan_jobs(
        entrants,
        opened,
        settings.stations if stations else None,
        numbers,
        skips_unpriced=True,
        terms=varied.steps if varied else [terms],
        ceiling_window=ceiling_window,
        cache=usual.main.absolute().parent / "cache" / "baselines",
    )
    if varied:
        target = _sweep_path(to, usual.main, varied.term)
        scored = carry_out(settings, "sweep", partial(many_runs.score_stations, "baselines", jobs))
        if scored.table is not None:
            table = varied.table(scored.table, synthetic=opened.synthetic)
            print_comparison(table, winners=False)
            _write_sweep(table, opened, target)
    else:
        is_usual = to is None or to.resolve() == usual.path.resolve()
        file = LeaderboardFile(to, opened) if to and not is_usual else usual
        scored = carry_out(settings, "baselines", partial(many_runs.update_leaderboard, file, jobs))
        if scored.table is not None:
            print_comparison(compare(scored.table))
            advice = " asos-bench report adds it to the report." if is_usual else ""
            terminal.note(f"Wrote {file.path}{_origin(opened)}.{advice}")
    raise typer.Exit(report_problems(scored))


def _origin(suite: "Suite") -> str:
    return " from SYNTHETIC data" if suite.synthetic else ""


def _sweep_path(to: Path | None, leaderboard: Path, term: str) -> Path:
    from benchgen.scoring.comparison.leaderboard_file import is_leaderboard

    if to is None:
        return leaderboard.with_name(f"sweep-{term}.parquet")
    if to.resolve() == leaderboard.resolve() or is_leaderboard(to):
        raise UsageError(f"--to {to} is a leaderboard, which a sweep leaves alone. Choose another file.")
    return to


def _write_sweep(table: "pl.DataFrame", suite: "Suite", path: Path) -> None:
    from benchgen.report.sweep_page import write_sweep_page

    page = path.with_suffix(".html")
    save_frame(table, path)
    write_sweep_page(table, suite, page)
    terminal.note(f"Wrote {path} and {page}{_origin(suite)}.")
