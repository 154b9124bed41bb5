"""One page, complete in itself, that shows a run against the ceiling's schedule."""

from pathlib import Path
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.report import run_charts
from benchgen.report.losses import Breakdown, breakdown_of, causes_in, summed_by
from benchgen.report.pages import inline_assets, templates
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.entrants import entrant_of
from benchgen.scoring.one_run import run_and_warn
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
        InputError: As ``score`` does, or ``to`` is a folder or has another format's suffix.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.report import plot_run
        >>> from benchgen.scoring import Baseline
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> plot_run(static, open_suite("out/suite"), "KPIT", ola=3, to="run.html").name
        'run.html'
    """
    if Path(to).suffix.lower() not in (".html", ".htm", "") and not Path(to).is_dir():
        raise InputError(f"{to} would hold a web page. Name a file that ends in .html.")
    entrant = entrant_of(controller, window_minutes=window_minutes, params=params)
    write_run_page(breakdown_of(run_and_warn(entrant, suite, station, ola, terms, partition)), Path(to))
    return Path(to)


def write_run_page(breakdown: Breakdown, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the page, like {path / 'run.html'}.")
    run, losses, totals = breakdown.run, breakdown.losses, breakdown.totals
    scenario, agreement = run.scenario, run.ola
    months = summed_by(losses, "1mo")
    causes = causes_in(losses)
    allowance = scenario.allowance if agreement.has_allowance else None
    windy_knots = None if agreement.limits_changes else scenario.windy_knots
    template = templates().get_template("run.html")
    html = template.render(
        name=run.entrant.name,
        result=run.score,
        agreement=agreement,
        partition=scenario.conditions.partition,
        terms=scenario.terms.model_dump(exclude_defaults=True, by_alias=True),
        hours_were_given=scenario.calendar.hours_were_given,
        closures=len(scenario.calendar.closures),
        first=scenario.wind.minutes["time_local"][0],
        last=scenario.wind.minutes["time_local"][-1],
        ceiling=breakdown.ceiling,
        share_of_ceiling=breakdown.share_of_ceiling,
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
