"""The public functions of scoring."""

from typing import Any

from asos_etl.errors import InputError
from benchgen.model.microgrid import Microgrid
from benchgen.scoring.baselines import table
from benchgen.scoring.baselines.of_2019 import Baseline
from benchgen.scoring.baselines.planner import Planner
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.entrants import entrant_of
from benchgen.scoring.one_run import run_and_warn
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import Ceiling, ceiling_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite


def score(
    controller: Scorable,
    suite: Suite,
    station: str,
    ola: int,
    *,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
    microgrid: Microgrid | None = None,
) -> Score:
    """Score a controller, a baseline or a schedule on one station.

    Args:
        controller: A controller, a baseline or a schedule, in any of the forms that ``Scorable`` lists.
        suite: What ``open_suite`` returns.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6.
        window_minutes: The windy rule's window for what declares none: 1 to 10,080 minutes, or twelve such
            values from January on. The default is 1. It may not contradict a window that is declared.
        terms: The terms of the run. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.
        params: Keyword arguments for the constructor of a controller that is given as a class or a file.
        microgrid: Count the diesel that the run saves this ``Microgrid``.

    Returns:
        The run's ``Score``. A run that breaks its agreement is still scored, and has ``violations``.

    Raises:
        InputError: The OLA, partition, schedule or a setting is invalid; the suite lacks the minutes, quiet hours,
            membership or forecast that the run needs; or ``decide`` raises, or returns anything but True or False.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import score
        >>> class AlwaysUp:
        ...     def decide(self, now):
        ...         return True
        >>> result = score(AlwaysUp(), open_suite("out/suite"), "KPIT", ola=5)
        >>> result.compliant
        False
        >>> [violation.rule for violation in result.violations]
        ['allowance']
    """
    if not isinstance(microgrid, Microgrid | None):
        raise InputError(f"microgrid is {microgrid!r}. Give a Microgrid, like Microgrid(load_kw=2000).")
    entrant = entrant_of(controller, window_minutes=window_minutes, params=params)
    return run_and_warn(entrant, suite, station, ola, terms, partition, microgrid).score


def train(
    algorithm: str,
    suite: Suite,
    station: str,
    ola: int,
    *,
    forecast: bool = False,
    dense: bool = False,
    terms: Terms | None = None,
    **fixed: Any,
) -> Baseline | Planner:
    """Find a baseline's best settings on the training partition, for the agreement's own metric.

    Args:
        algorithm: ``"always"``, ``"static"``, ``"aging"``, ``"fuzzy"``, ``"tuned"`` or ``"planner"``.
        suite: What ``open_suite`` returns.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6.
        forecast: Whether to train the variant that uses the forecast.
        dense: Try every window to 361 minutes and every level from the windy threshold k to k + 30 knots, or every
            threshold from 0.1 to 0.9. The default is the 2019 grid:
            windows 1, 31, ..., 121 and levels k, k + 10, k + 20 and k + 30.
        terms: The terms of the run. The default is ``Terms()``.
        **fixed: ``window_minutes``, ``deploy_knots`` or ``threshold`` to hold fixed, as ``Baseline`` takes them.
            One that the algorithm does not take is ignored, with a warning.

    Returns:
        The best ``Baseline``. Static, which ``tuned`` gives too, keeps one setting for the year, and Aging and Fuzzy
        one for each calendar month. Or a ``Planner``, for this station and agreement.

    Raises:
        InputError: The algorithm, OLA or a fixed setting is invalid; or the suite lacks the training minutes, quiet
            hours, membership or forecast that the search needs, or the prices that OLAs 2, 4 and 6 need.
        TypeError: ``fixed`` has any other name.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import score, train
        >>> suite = open_suite("out/suite")
        >>> best = train("static", suite, "KPIT", ola=3, window_minutes=31)
        >>> best.algorithm, best.window_minutes
        ('static', 31)
        >>> score(best, suite, "KPIT", ola=3).compliant
        True
    """
    if unknown := fixed.keys() - table.SETTINGS:
        raise TypeError(f"train() got an unexpected keyword argument {unknown.pop()!r}")
    agreement = Agreement(ola)
    baseline = table.untrained(algorithm, forecast=forecast, dense=dense, **fixed)
    training = load_scenario(suite, station, "training", terms or Terms())
    best = table.trained(baseline, lambda: training, agreement, memo={})
    assert isinstance(best, Baseline | Planner)
    return best


def ceiling(
    suite: Suite,
    station: str,
    ola: int,
    *,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
) -> Ceiling:
    """Compute a schedule with hindsight, and a bound on every compliant run.

    Args:
        suite: What ``open_suite`` returns.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6. An even OLA has the ceiling of the odd one before it.
        window_minutes: The windy rule's window, 1 to 10,080 minutes, or twelve such values from January on. Without
            one the rule is dropped, so the bound covers every controller but the schedule may break the rule.
            OLAs 5-6 ignore it.
        terms: The terms of the run. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.

    Returns:
        A ``Ceiling``: the schedule, its ``net_norm`` and the bound. Under OLAs 1-2 the schedule reaches the bound.

    Raises:
        InputError: The OLA, partition or window is invalid; or the suite lacks the minutes, quiet hours or
            membership that the agreement needs.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import ceiling, score
        >>> suite = open_suite("out/suite")
        >>> best = ceiling(suite, "KPIT", ola=3, window_minutes=31)
        >>> best.net_norm <= best.upper_bound
        True
        >>> score(best.schedule, suite, "KPIT", ola=3, window_minutes=31).compliant
        True
    """
    scenario = load_scenario(suite, station, partition, terms or Terms())
    return ceiling_of(scenario, Agreement(ola), window_minutes)
