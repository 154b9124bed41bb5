"""Scoring one controller on many stations and agreements."""

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from benchgen.fingerprints import sha256
from benchgen.jobs import default_workers, explain
from benchgen.scoring.baselines.of_2019 import Baseline
from benchgen.scoring.baselines.planner import Planner
from benchgen.scoring.baselines.untrained import BASELINES, Untrained
from benchgen.scoring.comparison.known_ceilings import Ceilings
from benchgen.scoring.comparison.leaderboard import Standings
from benchgen.scoring.comparison.results_table import (
    WITH_FORECAST,
    Row,
    as_frame,
    as_json,
    check_name,
    is_built_in,
    run_row,
)
from benchgen.scoring.controllers.loading import Params, name_of, source_file
from benchgen.scoring.learning import fitted_orders
from benchgen.scoring.orders import Scorable, fresh
from benchgen.scoring.rules.agreements import OLAS, Agreement, pairs_of
from benchgen.scoring.rules.scenario import Scenario, load_scenario, possible_olas
from benchgen.scoring.rules.scores import Score, score_orders
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite
from benchgen.suite.store import Store


def evaluate(
    controller: Scorable,
    suite: Suite,
    stations: str | Iterable[str] | None = None,
    olas: int | Iterable[int] | None = None,
    *,
    name: str | None = None,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
    executor: Executor | None = None,
) -> pl.DataFrame:
    """Score a controller on many stations and agreements, with the stations side by side.

    Args:
        controller: Anything that ``score`` takes. Each run gets a fresh one, so an instance is copied. A path may hold
            ``{station}`` and ``{ola}``. Or a baseline's name, like ``"planner"`` or ``"aging + forecast"``, which is
            trained for each station and agreement.
        suite: What ``open_suite`` returns.
        stations: Call signs. The default is every station that has the minutes.
        olas: Agreements, 1 to 6. The default is all, less (with a warning) those that a station lacks the prices for.
        name: What the ``controller`` column holds; not a baseline's name. The default is the controller's own.
        window_minutes: As for ``score``. A baseline that is given by name is trained with this window.
        terms: The terms of the runs. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.
        params: Keyword arguments for the constructor of a controller that is given as a class or a file.
        executor: Any ``concurrent.futures`` executor, which is left open. The default is threads. A controller in
            plain Python gains more from processes, which must be able to unpickle it, as they can ``"FILE.py:Name"``.

    Returns:
        A row for each station and agreement, with the leaderboard's columns: ``station``, ``ola``, ``controller``,
        ``compliant``, ``score``, ``net_norm``, ``share_of_ceiling``, ``from_schedule``, the other scores, and the
        monthly figures that ``compare`` resamples.

    Raises:
        InputError: An argument is invalid, or a station fails as it would in ``score``. The message names the station.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import evaluate
        >>> runs = evaluate("static", open_suite("out/suite"), olas=[5])
        >>> runs.select("station", "ola", "controller", "compliant").rows()
        [('KPIT', 5, 'static', True), ('KSTL', 5, 'static', True)]
    """
    given: Scorable | Untrained = controller
    if isinstance(controller, str) and controller.removesuffix(WITH_FORECAST) in BASELINES:
        fixed = {} if window_minutes is None else {"window_minutes": window_minutes}
        given = Untrained(controller.removesuffix(WITH_FORECAST), controller.endswith(WITH_FORECAST), fixed=fixed)
    trials = plan_trials(
        given,
        suite,
        stations,
        olas,
        name=name,
        window_minutes=window_minutes,
        terms=terms,
        partition=partition,
        params=params,
    )
    rows = []
    notes = []
    for standings in _run_all(trials, executor):
        rows += standings.rows
        notes += standings.warnings
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    return as_frame(rows, suite.id)


@dataclass(frozen=True)
class Trial:
    """One station's part of an evaluation. With no ``olas``, it runs all that are possible."""

    suite: str
    station: str
    controller: Scorable | Untrained
    name: str
    olas: Sequence[int] | None = None
    window_minutes: Windows | None = None
    terms: Terms = field(default_factory=Terms)
    partition: str = "testing"
    params: Params = field(default_factory=dict)


def plan_trials(
    controller: Scorable | Untrained,
    suite: Suite,
    stations: str | Iterable[str] | None,
    olas: int | Iterable[int] | None,
    *,
    name: str | None = None,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
) -> list[Trial]:
    """Check what can be checked before any run. Paths are made absolute, for workers that are in another folder."""
    if name is None:
        name = default_name(controller, params)
    else:
        check_name(name)
    if isinstance(controller, str | Path):
        controller = Path(controller).absolute()
    folder = Store(suite.location).folder
    where = str(folder.absolute()) if folder else suite.location
    needed = [partition, "training"] if isinstance(controller, Untrained) else [partition]
    common = Trial(
        where, "", controller, name, _numbers(olas), window_minutes, terms or Terms(), partition, params or {}
    )
    return [replace(common, station=station) for station in _stations(suite, stations, needed)]


def _numbers(olas: int | Iterable[int] | None) -> list[int] | None:
    if olas is None:
        return None
    listed = olas if isinstance(olas, Iterable) else [olas]
    numbers = {int(Agreement(ola).number) for ola in listed}
    if not numbers:
        raise InputError("olas is empty. Give agreements from 1 to 6, or leave it out for all.")
    return sorted(numbers)


def _stations(suite: Suite, asked: str | Iterable[str] | None, partitions: Sequence[str]) -> list[str]:
    if asked is None or (isinstance(asked, str) and asked == "all"):
        wanted = suite.stations
        for partition in partitions:
            suite.minutes(partition, None)  # It refuses a partition that is unknown, or that no station has.
            wanted = [station for station in wanted if suite.has_minutes(partition, station)]
    else:
        listed = [asked] if isinstance(asked, str) else asked
        wanted = sorted({station.strip().upper() for station in listed})
    if not wanted or "" in wanted:
        raise InputError(f"There is no station to score. Choose from: {', '.join(suite.stations)}.")
    for station in wanted:
        for partition in partitions:
            suite.minutes(partition, station)  # It refuses a station that lacks them.
    return wanted


def default_name(controller: Scorable | Untrained, params: Params | None = None) -> str:
    """Only a baseline that is trained as on the leaderboard goes by a baseline's name."""
    if isinstance(controller, Untrained) and not controller.fixed and not controller.dense:
        return controller.algorithm
    if isinstance(controller, Untrained | Baseline | Planner):
        name = controller.algorithm + (WITH_FORECAST if controller.forecast else "")
    elif isinstance(controller, str | Path):
        name = Path(controller).name
    elif isinstance(controller, pl.DataFrame):
        name = "schedule"
    else:
        name = name_of(controller)
    if params:
        name += f" ({', '.join(f'{key}={value}' for key, value in params.items())})"
    return f"custom {name}" if is_built_in(name) else name


def _run_all(trials: Sequence[Trial], executor: Executor | None) -> list[Standings]:
    results = []
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(default_workers()))
        futures = [pool.submit(run_trial, trial) for trial in trials]
        for future in futures:
            stack.callback(future.cancel)  # After a failure, what has not started is not waited for.
        for trial, future in zip(trials, futures, strict=True):
            try:
                results.append(future.result())
            except (InputError, OSError) as error:
                raise InputError(f"{trial.station}: {explain(error)}") from error
            except Exception as error:
                error.add_note(f"This happened while {trial.name} was scored on {trial.station}.")
                raise
    return results


def run_trial(trial: Trial) -> Standings:
    suite = open_suite(trial.suite)
    scenario = load_scenario(suite, trial.station, trial.partition, trial.terms)
    learn = scenario
    if isinstance(trial.controller, Untrained) and trial.partition != "training":
        learn = load_scenario(suite, trial.station, "training", trial.terms)
    notes = list(scenario.warnings)
    if trial.olas is None:
        olas, reasons = possible_olas(OLAS, [learn, scenario])
        notes += reasons
    else:
        olas = [Agreement(number) for number in trial.olas]
    if not scenario.priced_share and any(ola.metric != "net_norm" for ola in olas):
        notes.append(f"{trial.station} has no prices, so no score under OLAs 2, 4 and 6. Add price files and build.")
    ceilings = Ceilings()
    rows = []
    for pair in pairs_of(olas):
        controllers = _controllers_for(trial, learn, pair)
        for ola in pair:
            controller = controllers[ola.number]
            try:
                orders = fitted_orders(controller, suite, scenario, ola, trial.window_minutes, trial.params)
            except InputError as error:
                raise InputError(f"OLA {ola.number}: {error}") from error
            result = score_orders(scenario, ola, orders)
            notes += result.warnings
            top = ceilings.top(scenario, ola)
            rows.append(entry_row(scenario, result, controller, trial.name, trial.window_minutes, trial.params, top))
    return Standings(rows, list(dict.fromkeys(notes)))


def entry_row(
    scenario: Scenario,
    result: Score,
    controller: Scorable,
    name: str,
    window: Windows | None,
    params: Params,
    top: float | None,
) -> Row:
    if isinstance(controller, Baseline | Planner):
        return run_row(scenario, result, name, controller.settings(), top, forecast=controller.forecast)
    settings = {} if window is None else {"window_minutes": window}
    source = source_file(controller)
    origin = {"params": as_json(params), "source_sha256": sha256(source) if source else None}
    return run_row(scenario, result, name, settings, top) | origin


def _controllers_for(trial: Trial, learn: Scenario, pair: Sequence[Agreement]) -> dict[int, Any]:
    if isinstance(trial.controller, Untrained):
        return trial.controller.trained(learn, pair)
    return {ola.number: fresh(trial.controller, trial.station, ola.number) for ola in pair}
