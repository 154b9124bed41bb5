"""A run, minute by minute."""

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array
from benchgen.model.averages import averages
from benchgen.model.simulator import energy_by_minute, simulate
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.entrants import entrant_of
from benchgen.scoring.one_run import run_and_warn
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.watchdog import Breach, breaches_of
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite


def trace(
    controller: Scorable,
    suite: Suite,
    station: str,
    ola: int,
    *,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
) -> pl.DataFrame:
    """Run a controller, a baseline or a schedule on one station, and keep every minute.

    Args:
        controller: Anything that ``score`` takes.
        suite: What ``open_suite`` returns.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6.
        window_minutes: The windy rule's window for what declares none, as in ``score``.
        terms: The terms of the run. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.
        params: Keyword arguments for the constructor of a controller that is given as a class or a file.

    Returns:
        A row for each minute. ``score`` accepts it as a schedule, and gives the run's own scores.

        - ``time_local``, ``wind_knots``: the minute, in local standard time, and its wind.
        - ``average_knots``, ``window_minutes``: the running average, and its window.
        - ``command``, ``height``: True to deploy, and the height after that command.
        - ``harvested_kwh``, ``lift_kwh``: these add up to the ``Score``'s.
        - ``counted``: False where a strict suite counts no energy.
        - ``allowance_left``: visible minutes left before this one, as a controller sees them; null under OLAs 1-2.
        - ``violations``: the rules that this minute breaks, with spaces between them; null if it breaks none.
        - ``synthetic``: whether the suite was made from synthetic data.

    Raises:
        InputError: As ``score`` does.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import Baseline, score
        >>> from benchgen.scoring import trace
        >>> suite = open_suite("out/suite")
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> minutes = trace(static, suite, "KPIT", ola=3)
        >>> minutes["allowance_left"][0]
        8760
        >>> score(minutes, suite, "KPIT", ola=3).net_norm == score(static, suite, "KPIT", ola=3).net_norm
        True
    """
    entrant = entrant_of(controller, window_minutes=window_minutes, params=params)
    run = run_and_warn(entrant, suite, station, ola, terms, partition)
    return trace_of(run.scenario, run.ola, run.commands)


def trace_of(scenario: Scenario, ola: Agreement, commands: Commands) -> pl.DataFrame:
    wind, edges = scenario.wind, scenario.calendar.edges
    height = simulate(wind.site, commands.deploy, edges).height
    harvested_kwh, lift_kwh = energy_by_minute(wind.site, height)
    allowance_left = pl.lit(None, pl.Int64)
    if ola.has_allowance:
        allowance_left = pl.lit(pl.Series(scenario.allowance - earlier_in_month(height > 0, edges)))
    return wind.minutes.select(
        "time_local",
        "wind_knots",
        average_knots=pl.Series(averages(wind.sums, edges, commands.windows)),
        window_minutes=pl.Series(np.repeat(commands.windows, np.diff(edges))),
        command=pl.Series(commands.deploy),
        height=pl.Series(height, dtype=pl.Int16),
        harvested_kwh=pl.Series(harvested_kwh),
        lift_kwh=pl.Series(lift_kwh),
        counted=pl.Series(wind.site.counted),
        allowance_left=allowance_left,
        violations=_broken_rules(breaches_of(scenario, ola, commands.deploy, height, commands.windows)),
        synthetic=pl.lit(scenario.synthetic),
    )


def earlier_in_month(happens: Array, edges: Array) -> Array:
    """For each minute, the number of earlier minutes of its month in which ``happens`` is true."""
    earlier = np.cumsum(happens, dtype=np.int64) - happens
    before_month = np.repeat(earlier[edges[:-1]], np.diff(edges))
    return np.asarray(earlier - before_month)


def _broken_rules(breaches: dict[str, Breach]) -> pl.Expr:
    """The names of the rules that each minute breaks, or null. They are joined by spaces, since CSV has no lists."""
    names = [pl.when(pl.Series(breach.minutes)).then(pl.lit(rule)) for rule, breach in breaches.items()]
    joined = pl.concat_str(names, separator=" ", ignore_nulls=True)
    return pl.when(joined != "").then(joined)
