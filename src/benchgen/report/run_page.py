"""One page, complete in itself, that shows a run against the ceiling's schedule."""

import warnings
from importlib import resources
from pathlib import Path
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.report import run_charts, site
from benchgen.report.losses import causes_in, hourly_losses, summed_by
from benchgen.scoring.agreements import Agreement
from benchgen.scoring.api import course_ceiling
from benchgen.scoring.baselines import Baseline
from benchgen.scoring.course import Course, Terms, load_course
from benchgen.scoring.making import name_of
from benchgen.scoring.runs import Orders, Scorable, orders_of
from benchgen.scoring.scores import ratio, score_commands
from benchgen.scoring.tracing import trace_of
from benchgen.scoring.windows import Windows
from benchgen.suite import package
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

    Returns:
        The page's path.

    Raises:
        InputError: As ``score`` does, or ``to`` is a folder.

    Example:
        >>> from benchgen import open_suite
        >>> from benchgen.report import plot_run
        >>> from benchgen.scoring import Baseline
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> plot_run(static, open_suite("out/suite"), "KPIT", ola=3, to="run.html").name
        'run.html'
    """
    agreement = Agreement(ola)
    course = load_course(suite, station, partition, terms or Terms())
    orders = orders_of(controller, course, agreement, window_minutes)
    for warning in course.warnings:
        warnings.warn(warning, stacklevel=2)
    path = Path(to)
    write_run_page(course, agreement, orders, run_name(controller), path)
    return path


def run_name(given: Scorable) -> str:
    """What a page calls a run. A file goes without its folders, since pages get passed on."""
    if isinstance(given, Baseline):
        return given.algorithm.capitalize() + (" with the forecast" if given.forecast else "")
    if isinstance(given, pl.DataFrame):
        return "Schedule"
    if isinstance(given, str | Path):
        return Path(given).name
    return name_of(given)


def write_run_page(course: Course, agreement: Agreement, orders: Orders, name: str, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the page, like {path / 'run.html'}.")
    result = score_commands(course, agreement, *orders)
    ceiling = course_ceiling(course, agreement, None)
    run = trace_of(course, agreement, orders)
    losses = hourly_losses(course, agreement, run, ceiling.schedule["command"].to_numpy(writable=True))
    months = summed_by(losses, "1mo")
    totals = months.drop("time_local").sum().row(0, named=True)
    causes = causes_in(losses)
    top = ceiling.net_norm if agreement.limits_changes else ceiling.upper_bound
    allowance = course.allowance if agreement.has_allowance else None
    windy_knots = None if agreement.limits_changes else course.windy_knots
    template = site._templates().get_template("run.html")
    html = template.render(
        name=name,
        result=result,
        agreement=agreement,
        partition=course.partition,
        terms=course.terms.model_dump(exclude_defaults=True, by_alias=True),
        own_quiet_hours=course.station in course.terms.quiet_hours,
        first=run["time_local"][0],
        last=run["time_local"][-1],
        ceiling=ceiling,
        share_of_ceiling=None if result.score is None else ratio(result.score, top or 0),
        windy_knots=windy_knots,
        causes=causes,
        totals=totals,
        largest_kwh=max(abs(totals[cause]) for cause in causes),
        months=months.to_dicts(),
        worst_days=_worst_days(losses),
        charts={"months": run_charts.by_month(losses), "timeline": run_charts.timeline(losses, allowance, windy_knots)},
        synthetic_note=package.SYNTHETIC,
        noaa=package.NOAA,
        assets=_inline_assets(),
    )
    atomic.write_bytes(path, html.encode(errors="replace"))


def _worst_days(losses: pl.DataFrame) -> list[dict[str, Any]]:
    days = summed_by(losses, "1d").filter(pl.col("difference") > 0)
    worst = days.sort("difference", descending=True, maintain_order=True).head(_WORST_DAYS).to_dicts()
    for day in worst:
        day["cause"] = max(causes_in(losses), key=day.__getitem__)
    return worst


def _inline_assets() -> dict[str, str]:
    texts = {name: content.decode() for name, content in site._assets().items()}
    own = resources.files(__package__) / "templates"
    for name in ("run.css", "run.js"):
        texts[name] = (own / name).read_text(encoding="utf-8")
    # A closing tag would end an inline script, even from within one of its strings.
    return {name: text.replace("</script", r"<\/script") for name, text in texts.items()}
