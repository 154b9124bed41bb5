"""baselines: the leaderboard, or a sweep."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.cli.scoring import Assignments, Dense, Partition, Sweeps, algorithm_named, check_partition, ola_numbers
from asos_bench.display import terminal
from asos_bench.errors import UsageError


def baselines(
    suite: o.SuitePath = None,
    stations: o.SuiteStations = None,
    olas: Annotated[list[str] | None, typer.Option(metavar="1,3", help="Only these agreements. [default: all]")] = None,
    algorithms: Annotated[
        list[str] | None, typer.Option(metavar="static,aging", help="Only these baselines. [default: all]")
    ] = None,
    assignments: Assignments = None,
    sweep: Sweeps = None,
    partition: Partition = "testing",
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
    check_partition(partition)
    if partition != "testing" and not sweep:
        raise UsageError("The leaderboard is of testing, so --partition training goes only with --sweep.")
    from asos_bench.cli import sweeping
    from asos_bench.cli.assignments import assigned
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
    entrants, warnings = baseline_entrants(list(dict.fromkeys(names)), dense=dense, fixed=fixed)
    terminal.warn_all(warnings, "not shown")
    varied = sweeping.swept(sweep, entrants, terms, partition) if sweep else None
    opened = open_suite(o.suite_path(suite, settings))
    usual = reporting.leaderboard_of(opened, settings.out)
    # The cache holds one partition, and is written again for each new row, so a grid of settings would swamp it.
    is_cached = varied is None or (partition == "testing" and all(axis.kind == "term" for axis in varied.axes))
    jobs = plan_jobs(
        [variant.entrant for variant in varied.variants()] if varied else entrants,
        opened,
        settings.stations if stations else None,
        numbers,
        partition,
        skips_unpriced=True,
        terms=varied.steps if varied else [terms],
        ceiling_window=ceiling_window,
        cache=usual.main.absolute().parent / "cache" / "baselines" if is_cached else None,
    )
    if varied:
        path = sweeping.table_path(varied, to, opened, settings)
        raise typer.Exit(sweeping.run_sweep(varied, jobs, opened, settings, path))
    is_usual = to is None or to.resolve() == usual.path.resolve()
    file = LeaderboardFile(to, opened) if to and not is_usual else usual
    scored = carry_out(settings, "baselines", partial(many_runs.update_leaderboard, file, jobs))
    if scored.table is not None:
        print_comparison(compare(scored.table))
        origin = " from SYNTHETIC data" if opened.synthetic else ""
        advice = " asos-bench report adds it to the report." if is_usual else ""
        terminal.note(f"Wrote {file.path}{origin}.{advice}")
    raise typer.Exit(report_problems(scored))
