"""The work of score: one run, or many."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from asos_bench.cli.launch import carry_out, report_problems
from asos_bench.commands import many_runs
from asos_bench.display import terminal
from asos_bench.display.one_run import print_json, print_run, save_frame
from asos_bench.display.standings import print_comparison, print_runs
from asos_bench.errors import UsageError
from asos_bench.settings import Settings
from benchgen import Suite, scoring
from benchgen.report.losses import account_of
from benchgen.scoring import Baseline, Microgrid, Score, Terms
from benchgen.scoring.baselines.always import ALWAYS, WINDOW_MINUTES
from benchgen.scoring.baselines.untrained import BASELINES, Untrained
from benchgen.scoring.comparison import evaluation, leaderboard
from benchgen.scoring.comparison.results_table import as_frame, shown_name, terms_of
from benchgen.scoring.learning import fitted_orders
from benchgen.scoring.orders import Scorable, fresh
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import top_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.scores import score_orders
from benchgen.scoring.rules.terms import changed_terms


@dataclass(frozen=True)
class Request:
    """``given`` has the controller's own settings, from ``--set``, and ``params`` those of ``--param``.

    ``name`` is for the leaderboard.
    """

    controller: Scorable | Untrained
    given: dict[str, Any]
    terms: Terms
    suite: Suite
    settings: Settings
    name: str | None
    as_json: bool
    params: dict[str, Any]
    partition: str

    @property
    def leaderboard_path(self) -> Path:
        return many_runs.leaderboard_path(self.suite.location, self.settings.out)


def score_one(
    request: Request, station: str, ola: int, trace: Path | None, plot: Path | None, microgrid: Microgrid | None
) -> None:
    controller = _ready(request, station, ola)
    agreement = Agreement(ola)
    scenario = load_scenario(request.suite, station, request.partition, request.terms)
    window = request.given.get("window_minutes")
    orders = fitted_orders(controller, request.suite, scenario, agreement, window, request.params)
    result = score_orders(scenario, agreement, orders, microgrid)
    own = controller.settings() if isinstance(controller, scoring.Baseline | scoring.Planner) else request.given
    settings = own | changed_terms(scenario.terms)
    name = request.name or evaluation.default_name(request.controller, request.params)
    account = cache(
        partial(account_of, scenario, agreement, orders, result)
    )  # It takes a ceiling, which JSON is spared.
    if request.as_json:
        print_json(asdict(result) | {"settings": settings, "params": request.params, "partition": request.partition})
    else:
        print_run(name, request.partition, settings, account())
    _advise(result, undeclared=result.from_schedule and not request.given)
    if trace:
        from benchgen.scoring.tracing import trace_of

        save_frame(trace_of(scenario, agreement, orders), trace)
        terminal.note(f"Wrote {trace}.")
    if plot:
        from benchgen.report.run_page import write_run_page

        write_run_page(scenario, agreement, account(), name, plot)
        terminal.note(f"Wrote {plot}.")
    if request.name:
        top = top_of(agreement, account().ceiling.net_norm, account().ceiling.upper_bound)
        row = evaluation.entry_row(scenario, result, controller, request.name, window, request.params, top)
        _enter(request, as_frame([row], request.suite.id))


def _ready(request: Request, station: str, ola: int) -> Scorable:
    wanted, suite = request.controller, request.suite
    if not isinstance(wanted, Untrained):
        return fresh(wanted, station, ola)
    if wanted.algorithm == ALWAYS:
        return Baseline(ALWAYS, request.given.get("window_minutes", WINDOW_MINUTES))
    missing = " and ".join(open_settings(wanted.algorithm, request.given))
    if suite.has_minutes("testing", station) and not suite.has_minutes("training", station):
        remedy = (
            "This baseline is always trained."
            if wanted.algorithm in ("tuned", "planner")
            else f"Give {missing} with --set."
        )
        raise UsageError(f"{suite.location} has nothing to train {station} on. {remedy}")
    train = partial(scoring.train, forecast=wanted.forecast, dense=wanted.dense, terms=request.terms)
    with terminal.progress(f"Training {missing}", None):
        return train(wanted.algorithm, suite, station, ola, **request.given)


def open_settings(algorithm: str, given: dict[str, Any]) -> list[str]:
    """What must be trained before this baseline can run."""
    if algorithm in ("always", "tuned", "planner"):
        return [f"the baseline {algorithm}"]
    needed = ["window_minutes"] if algorithm == "fuzzy" else ["window_minutes", "deploy_knots"]
    return [name for name in needed if name not in given]


def _advise(result: Score, *, undeclared: bool) -> None:
    terminal.warn_all(result.warnings, "not shown")
    if not result.priced_share and result.ola % 2 == 0:
        terminal.warn(
            f"OLA {result.ola} is judged by prices, and the suite has none for this run. Add price files and build."
        )
    if undeclared and any(breach.rule.endswith("not_windy") for breach in result.violations):
        terminal.note(
            "The windy rule uses a 1-minute window unless you declare yours, as with --set window_minutes=31."
        )


def _enter(request: Request, runs: pl.DataFrame) -> None:
    path = request.leaderboard_path
    leaderboard.enter(path, runs, synthetic=request.suite.synthetic)
    terminal.note(f"Entered {request.name} in {path}. asos-bench report adds it to the report.")


def score_many(request: Request, stations: Sequence[str] | None, olas: Sequence[int] | None) -> int:
    """Returns the exit code."""
    window = request.given.get("window_minutes")
    trials = evaluation.plan_trials(
        request.controller,
        request.suite,
        stations,
        olas,
        name=request.name,
        window_minutes=window,
        terms=request.terms,
        partition=request.partition,
        params=request.params,
    )
    board = None
    if request.partition == "testing":
        board = leaderboard.current_leaderboard(request.leaderboard_path, request.suite.id)
    standings = carry_out(request.settings, "score", partial(many_runs.run_trials, trials))
    runs = standings.board
    table = scoring.compare([] if runs is None else [runs, *_rivals(board, runs)])
    if request.as_json:
        about = {"synthetic": request.suite.synthetic, "method": request.suite.method}
        results = {"runs": [] if runs is None else runs.to_dicts(), "comparison": table.to_dicts()}
        terminal.result(json.dumps(about | results | {"warnings": standings.warnings, "failures": standings.failures}))
    elif runs is not None:
        print_runs(runs)
        terminal.result("")
        print_comparison(table, winners=table["controller"].n_unique() > 1)
        if request.partition == "testing" and not table["best_baseline"].count():
            terminal.note("For the lead over the best baseline, first run asos-bench baselines under the same terms.")
        if request.suite.synthetic:
            terminal.note("These scores are from SYNTHETIC data.")
    code = report_problems(standings)
    if request.name and runs is not None and not standings.failures:
        _enter(request, runs)
    elif request.name:
        terminal.note("The leaderboard is unchanged. Mend what failed, or leave it out of --stations or --olas.")
    return code


def _rivals(board: pl.DataFrame | None, runs: pl.DataFrame) -> list[pl.DataFrame]:
    """The leaderboard's other baselines, at the same stations, agreements and terms."""
    if board is None:
        return []
    own_name = runs.select(shown_name()).item(0, 0)
    same_terms = terms_of(board) == terms_of(runs)[0]
    rivals = board.filter(same_terms, pl.col("controller").is_in(BASELINES), shown_name() != own_name)
    return [rivals.join(runs, ["station", "ola"], how="semi", maintain_order="left")]
