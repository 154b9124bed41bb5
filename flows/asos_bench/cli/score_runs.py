"""The work of score: one run, many, or a sweep."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path

import polars as pl

from asos_bench.cli import sweeping
from asos_bench.cli.launch import carry_out, report_problems
from asos_bench.display import terminal
from asos_bench.display.comparison import print_comparison, print_runs
from asos_bench.display.one_run import print_json, print_run, save_frame
from asos_bench.errors import UsageError
from asos_bench.operations import many_runs, reporting
from asos_bench.settings import Settings
from benchgen import Suite
from benchgen.report.losses import breakdown_of
from benchgen.report.run_page import write_run_page
from benchgen.scoring import Microgrid, Terms, compare
from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import BASELINES, needs_training
from benchgen.scoring.comparison import leaderboard
from benchgen.scoring.comparison.evaluation import plan_jobs, workers_for
from benchgen.scoring.comparison.leaderboard_file import LeaderboardFile
from benchgen.scoring.comparison.results_table import as_frame, run_row, shown_name, with_share
from benchgen.scoring.comparison.station_job import ScoringJob
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.one_run import open_station
from benchgen.scoring.rules.agreements import OLAS, Agreement
from benchgen.scoring.rules.conditions import Conditions, changed_terms
from benchgen.scoring.run import Run, run
from benchgen.scoring.tracing import trace_of


@dataclass(frozen=True)
class Request:
    entrant: Entrant
    terms: Terms
    partition: str
    suite: Suite
    settings: Settings
    is_entry: bool  # Whether it goes on the leaderboard.
    against: str | None
    as_json: bool

    @property
    def leaderboard_file(self) -> LeaderboardFile:
        return reporting.leaderboard_of(self.suite, self.settings.out)

    def settings_for(self, jobs: Sequence[ScoringJob]) -> Settings:
        return self.settings.model_copy(update={"workers": self.settings.workers or workers_for(jobs)})

    def leaderboard(self, olas: Sequence[int]) -> pl.DataFrame | None:
        """The leaderboard to compare runs under these agreements with. It must have the entry to take a lead over."""
        if self.partition != "testing":
            return None
        board = self.leaderboard_file.read()
        if self.against is not None:
            conditions = Conditions(self.suite.id, self.partition, changed_terms(self.terms, self.suite))
            leaderboard.check_rival(board, self.against, [conditions.under(Agreement(ola)) for ola in olas])
        return board

    def compared(self, runs: pl.DataFrame | None, board: pl.DataFrame | None) -> pl.DataFrame:
        if runs is None or board is None:
            return compare([] if runs is None else runs)
        return compare([runs, leaderboard.rivals_on(board, runs, self.against)], against=self.against)


def score_one(
    request: Request, station: str, ola: int, trace: Path | None, plot: Path | None, microgrid: Microgrid | None
) -> None:
    opened = open_station(request.suite, station, request.partition, request.terms)
    _check_that_it_can_be_trained(request, station)
    board = request.leaderboard([ola]) if request.against else None
    with terminal.progress("Scoring", None):
        result = run(request.entrant.for_one_run(station, ola), opened, Agreement(ola), microgrid)
    settings = result.settings | dict(result.conditions.terms)
    breakdown = cache(partial(breakdown_of, result))  # It needs a ceiling, which takes time and is not in the JSON.
    row, lead = run_row(result), {}
    if request.against:
        table = request.compared(as_frame([row], request.suite.id), board)
        lead = table.filter(controller=shown_name(row)).select(pl.col("^(against|difference.*)$")).row(0, named=True)
    if request.as_json:
        about = {"settings": settings, "params": request.entrant.params, "partition": request.partition}
        print_json(asdict(result.score) | about | lead)
    else:
        print_run(breakdown(), settings, lead)
    _advise(result)
    if trace:
        save_frame(trace_of(result.scenario, result.ola, result.commands), trace)
        terminal.note(f"Wrote {trace}.")
    if plot:
        write_run_page(breakdown(), plot)
        terminal.note(f"Wrote {plot}.")
    if request.is_entry:
        _enter(request, as_frame([with_share(row, breakdown().best_possible)], request.suite.id))


def _check_that_it_can_be_trained(request: Request, station: str) -> None:
    baseline = request.entrant.given
    if (
        isinstance(baseline, Untrained)
        and needs_training(baseline)
        and not request.suite.has_minutes("training", station)
    ):
        algorithm = BASELINES[baseline.algorithm]
        missing = " and ".join(name for name in algorithm.settings if name not in baseline.fixed)
        remedy = f"Give {missing} with --set." if algorithm.has_grid else "This baseline is always trained."
        raise UsageError(f"{request.suite.location} has nothing to train {station} on. {remedy}")


def _advise(result: Run) -> None:
    terminal.warn_all(result.score.warnings, "not shown")
    has_no_window = result.score.from_schedule and result.entrant.window_minutes is None
    if has_no_window and any(breach.rule.endswith("not_windy") for breach in result.score.violations):
        terminal.note(
            "The windy rule uses a 1-minute window unless you declare yours, as with --set window_minutes=31."
        )


def _enter(request: Request, runs: pl.DataFrame) -> None:
    file = request.leaderboard_file
    file.add(runs, terminal.note, terminal.warn)
    terminal.note(f"Entered {request.entrant.name} in {file.path}. asos-bench report adds it to the report.")


def score_many(request: Request, stations: Sequence[str] | None, olas: Sequence[int] | None) -> int:
    """Score several stations or agreements, print the tables, and return the exit code."""
    jobs = plan_jobs([request.entrant], request.suite, stations, olas, request.partition, terms=[request.terms])
    board = request.leaderboard(olas or OLAS)
    scored = carry_out(request.settings_for(jobs), "score", partial(many_runs.score_stations, "score", jobs))
    runs = scored.table
    table = request.compared(runs, board)
    if request.as_json:
        about = {"synthetic": request.suite.synthetic, "method": request.suite.method}
        results = {"runs": [] if runs is None else runs.to_dicts(), "comparison": table.to_dicts()}
        terminal.result(json.dumps(about | results | {"warnings": scored.warnings, "failures": scored.failures}))
    elif runs is not None:
        print_runs(runs)
        terminal.result("")
        print_comparison(table, winners=table["controller"].n_unique() > 1)
        if request.partition == "testing" and not table["against"].count() and not request.against:
            terminal.note("For the lead over the best baseline, first run asos-bench baselines under the same terms.")
        if request.suite.synthetic:
            terminal.note("These scores are from SYNTHETIC data.")
    code = report_problems(scored)
    if request.is_entry and runs is not None and not scored.failures:
        _enter(request, runs)
    elif request.is_entry:
        terminal.note("The leaderboard is unchanged. Mend what failed, or leave it out of --stations or --olas.")
    return code


def score_sweep(
    request: Request, flags: list[str], stations: Sequence[str] | None, olas: Sequence[int] | None, to: Path | None
) -> int:
    """Score the entrant at each point of a sweep, and return the exit code."""
    sweep = sweeping.swept(flags, [request.entrant], request.terms, request.partition)
    bare_name = sweep.subject.partition(" (")[0].replace(".py", "")
    subject = "_".join(re.findall(r"\w+", bare_name))  # It goes into the file's name.
    path = sweeping.table_path(sweep, to, request.suite, request.settings, subject)
    entrants = [variant.entrant for variant in sweep.variants()]
    jobs = plan_jobs(entrants, request.suite, stations, olas, request.partition, terms=sweep.steps)
    return sweeping.run_sweep(sweep, jobs, request.suite, request.settings_for(jobs), path, as_json=request.as_json)
