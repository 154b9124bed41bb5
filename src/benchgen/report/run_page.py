"""One page, complete in itself, that shows a run against the ceiling's schedule."""

import warnings
from pathlib import Path
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.report import run_charts
from benchgen.report.losses import Account, account_of, causes_in, summed_by
from benchgen.report.pages import inline_assets, templates
from benchgen.scoring.comparison.evaluation import default_name
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.learning import fitted_orders
from benchgen.scoring.orders import Scorable
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario, load_scenario
from benchgen.scoring.rules.scores import score_orders, warnings_of
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite

_WORST_DAYS = 10


def plot_run(
    controller: Scorable,
    suite: Suite,
    station: str,
    ola: int,
    *,
    to: str | Path,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
) -> Path:
    """Write a page that shows where a run lost energy against the ceiling's schedule. It needs no network.

    Args:
        controller: Anything that ``score`` takes.
        suite: What ``open_suite`` returns.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6.
        to: The HTML file to write. One that exists is replaced.
        window_minutes: The windy rule's window for what declares none, as in ``score``.
        terms: The terms of the run. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.
        params: Keyword arguments for the constructor of a controller that is given as a class or a file.

    Returns:
        The page's path.

    Raises:
        InputError: As ``score`` does, or ``to`` is a folder.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.report import plot_run
        >>> from benchgen.scoring import Baseline
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> plot_run(static, open_suite("out/suite"), "KPIT", ola=3, to="run.html").name
        'run.html'
    """
    agreement = Agreement(ola)
    scenario = load_scenario(suite, station, partition, terms or Terms())
    orders = fitted_orders(controller, suite, scenario, agreement, window_minutes, params)
    for warning in warnings_of(scenario, agreement, orders):
        warnings.warn(warning, stacklevel=2)
    path = Path(to)
    account = account_of(scenario, agreement, orders, score_orders(scenario, agreement, orders))
    write_run_page(scenario, agreement, account, default_name(controller, params), path)
    return path


def write_run_page(scenario: Scenario, agreement: Agreement, account: Account, name: str, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the page, like {path / 'run.html'}.")
    result, ceiling, losses, totals = account.result, account.ceiling, account.losses, account.totals
    months = summed_by(losses, "1mo")
    causes = causes_in(losses)
    allowance = scenario.allowance if agreement.has_allowance else None
    windy_knots = None if agreement.limits_changes else scenario.windy_knots
    template = templates().get_template("run.html")
    html = template.render(
        name=name,
        result=result,
        agreement=agreement,
        partition=scenario.partition,
        terms=scenario.terms.model_dump(exclude_defaults=True, by_alias=True),
        hours_were_given=scenario.noise_hours in scenario.terms.quiet_hours.values(),
        closures=len(scenario.closures),
        first=scenario.minutes["time_local"][0],
        last=scenario.minutes["time_local"][-1],
        ceiling=ceiling,
        share_of_ceiling=account.share_of_ceiling,
        windy_knots=windy_knots,
        causes=causes,
        totals=totals,
        largest_kwh=max(abs(totals[cause]) for cause in causes),
        months=months.to_dicts(),
        worst_days=_worst_days(losses),
        charts={"months": run_charts.by_month(losses), "timeline": run_charts.timeline(losses, allowance, windy_knots)},
        assets=inline_assets("run.css", "run.js"),
    )
    atomic.write_bytes(path, html.encode(errors="replace"))


def _worst_days(losses: pl.DataFrame) -> list[dict[str, Any]]:
    days = summed_by(losses, "1d").filter(pl.col("difference") > 0)
    worst = days.sort("difference", descending=True, maintain_order=True).head(_WORST_DAYS).to_dicts()
    for day in worst:
        day["cause"] = max(causes_in(losses), key=day.__getitem__)
    return worst
