"""95% intervals for a mean over stations, by a bootstrap over calendar months.

Stations share their weather, so a month is drawn for all of them together, and for both controllers of a difference.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.scoring.comparison.results_table import MONTHLY, Row
from benchgen.scoring.rules.agreements import Agreement

FEWEST_MONTHS = 6
_DRAWS = 2000
_UPPER_QUANTILE = 0.975
_FEWEST_EFFECTIVE_MONTHS = 2


def half_width(runs: Sequence[Row], rivals: Sequence[Row], seed: int) -> float | None:
    """Half the width of the 95% interval for the runs' mean score, or for its lead over ``rivals`` if there are any.

    It is None if there are too few months to tell.
    """
    if not runs or not all(map(_has_enough_months, [*runs, *rivals])):
        return None
    named: set[str] = set()
    for run in (*runs, *rivals):
        named.update(run["months"])
    months = sorted(named)
    count = _effective_months(_table(runs, "permanent_kwh_by_month", months))
    if count < _FEWEST_EFFECTIVE_MONTHS:
        return None
    draws = _draws(len(months), seed)
    means = _mean_scores(runs, months, draws)
    if rivals:
        means -= _mean_scores(rivals, months, draws)
    from scipy.special import stdtrit  # Slow to import, and only this needs it.

    # With few months the bootstrap's spread is both too small and uncertain. The root and Student's t allow for each.
    standard_error = np.nanstd(means) * np.sqrt(count / (count - 1))
    return float(stdtrit(count - 1, _UPPER_QUANTILE) * standard_error)


def _has_enough_months(run: Row) -> bool:
    return int(np.count_nonzero(run["permanent_kwh_by_month"] or [])) >= FEWEST_MONTHS


def _table(runs: Sequence[Row], column: str, months: Sequence[str]) -> Array:
    """A monthly column of these runs as an array, by month and station. It has 0 where a station lacks a month."""
    table = np.zeros((len(months), len(runs)))
    for index, run in enumerate(runs):
        table[np.searchsorted(months, run["months"]), index] = run[column]
    return table


def _effective_months(permanent_kwh: Array) -> float:
    """The effective number of months behind a score, by Kish's formula.

    Windy months weigh more in a score, so it rests on fewer months than there are.
    """
    weights = (permanent_kwh / permanent_kwh.sum(axis=0)).mean(axis=1)
    return float(1 / np.square(weights).sum())


@lru_cache(maxsize=8)
def _draws(months: int, seed: int) -> Array:
    """The bootstrap's draws: how many times each draw takes each month."""
    chances = np.full(months, 1 / months)
    return np.random.default_rng(seed).multinomial(months, chances, _DRAWS).astype(float)


def _mean_scores(runs: Sequence[Row], months: Sequence[str], draws: Array) -> Array:
    """The mean score over stations in each draw; NaN in the rare draw that misses all of a station's months."""
    net, permanent, helping, hurting = (draws @ _table(runs, column, months) for column in MONTHLY)
    with np.errstate(invalid="ignore", divide="ignore"):
        net_norm = np.where(permanent > 0, net / permanent, np.nan)
    scores = Agreement(runs[0]["ola"]).score(net_norm, helping, hurting)
    return np.asarray(scores.mean(axis=1))
