"""The table of baselines. Help, validation, the leaderboard and the tests read it: a new one is a module and a row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from asos_etl.errors import InputError
from benchgen.scoring.baselines.base import Memo, Trained, Untrained, warn_of_ignored
from benchgen.scoring.baselines.grid_search import train_on_grid, train_tuned
from benchgen.scoring.baselines.of_2019 import FUZZY_THRESHOLD, Baseline
from benchgen.scoring.baselines.planner_training import train_planner
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario

WITH_FORECAST = " + forecast"


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """One row of the table of baselines: how a baseline is trained, and which settings and variants it has."""

    summary: str
    train: Callable[[Untrained, Scenario, Agreement, Memo], Trained] | None
    settings: tuple[str, ...]  # Those that a user may fix.
    defaults: Mapping[str, Any] = field(default_factory=dict)  # Settings that are fixed, unless the grid is dense.
    has_grid: bool = False
    has_monthly_settings: bool = True
    takes_forecast: bool = True
    lists_forecast_variant: bool = True  # On the leaderboard.


BASELINES = {
    "always": Algorithm(
        summary="up whenever the agreement allows",
        train=None,
        settings=("window_minutes",),
        defaults={"window_minutes": 31},
        takes_forecast=False,
        lists_forecast_variant=False,
    ),
    "static": Algorithm(
        summary="deploys above a fixed level, as in 2019",
        train=train_on_grid,
        settings=("window_minutes", "deploy_knots"),
        has_grid=True,
    ),
    "aging": Algorithm(
        summary="lowers its level through the month, as in 2019",
        train=train_on_grid,
        settings=("window_minutes", "deploy_knots"),
        has_grid=True,
    ),
    "fuzzy": Algorithm(
        summary="weighs the wind against the time and allowance left, as in 2019",
        train=train_on_grid,
        settings=("window_minutes", "threshold"),
        defaults={"threshold": FUZZY_THRESHOLD},
        has_grid=True,
    ),
    "tuned": Algorithm(
        summary="static at its best level and window",
        train=train_tuned,
        settings=("window_minutes", "deploy_knots"),
        lists_forecast_variant=False,
    ),
    "planner": Algorithm(
        summary="prices its allowance; the one to beat",
        train=train_planner,
        settings=("window_minutes",),
        has_monthly_settings=False,
    ),
}
SETTINGS = tuple(dict.fromkeys(name for algorithm in BASELINES.values() for name in algorithm.settings))


def untrained(name: str, *, forecast: bool = False, dense: bool = False, **fixed: Any) -> Untrained:
    """The untrained baseline of this name. A setting that it does not take is left out, with a warning."""
    if name not in BASELINES:
        raise InputError(f"There is no algorithm {name!r}. Choose {', '.join(BASELINES)}.")
    algorithm = BASELINES[name]
    if forecast and not algorithm.takes_forecast:
        raise InputError(f"The baseline {name} takes no forecast.")
    for setting in fixed.keys() - algorithm.settings:
        warn_of_ignored(name, setting)
    if dense and not algorithm.has_grid:
        warn_of_ignored(name, "dense grid")
    taken = {setting: fixed[setting] for setting in algorithm.settings if setting in fixed}
    return Untrained(name, forecast, dense and algorithm.has_grid, taken)


def needs_training(baseline: Untrained) -> bool:
    """Whether the baseline has anything to learn. One with a grid has not, once every setting has a value."""
    algorithm = BASELINES[baseline.algorithm]
    if not algorithm.has_grid:
        return algorithm.train is not None
    known = {*baseline.fixed, *(() if baseline.dense else algorithm.defaults)}
    return not known.issuperset(algorithm.settings)


def trained(baseline: Untrained, load_training: Callable[[], Scenario], ola: Agreement, memo: Memo) -> Trained:
    """The baseline with the settings that do best on the training partition, by the agreement's own metric."""
    algorithm = BASELINES[baseline.algorithm]
    if algorithm.train is None or not needs_training(baseline):
        return Baseline(baseline.algorithm, forecast=baseline.forecast, **{**algorithm.defaults, **baseline.fixed})
    training = load_training()
    if reason := training.missing_prices(ola):
        raise InputError(reason)
    return algorithm.train(baseline, training, ola, memo)
