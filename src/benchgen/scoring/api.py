"""The public functions of scoring."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchgen.model import ceilings
from benchgen.model.ola5 import ideal_schedule
from benchgen.scoring import training
from benchgen.scoring.agreements import Agreement
from benchgen.scoring.baselines import Baseline, baseline_commands
from benchgen.scoring.controllers import Controller, controller_commands
from benchgen.scoring.course import Course, Terms, load_course
from benchgen.scoring.schedules import schedule_commands
from benchgen.scoring.scores import Score, ratio, score_commands
from benchgen.scoring.windows import Windows, monthly_windows
from benchgen.suite.base import Suite


@dataclass(frozen=True)
class Ceiling:
    """``schedule`` (time_local, command) reaches ``net_norm``, and no compliant run exceeds ``upper_bound``."""

    net_norm: float | None
    upper_bound: float | None
    schedule: pl.DataFrame


def score(
    controller: Controller | Baseline | pl.DataFrame | str | Path,
    suite: Suite,
    station: str,
    ola: int,
    *,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
) -> Score:
    """Score a controller, a baseline, or a schedule (a file or a frame) on one station.

    ``window_minutes`` declares the window of a schedule that has no such column; the default is 1.
    """
    agreement = Agreement(ola)
    course = load_course(suite, station, partition, terms or Terms())
    if isinstance(controller, pl.DataFrame | str | Path):
        commands, windows = schedule_commands(course, controller)
        if windows is None:
            windows = monthly_windows(1 if window_minutes is None else window_minutes, course.months)
    elif isinstance(controller, Baseline):
        commands, windows = baseline_commands(course, agreement, controller)
    else:
        commands, windows = controller_commands(course, agreement, controller)
    return score_commands(course, agreement, commands, windows)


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
) -> Baseline:
    """The best ``static``, ``aging`` or ``fuzzy`` on the training partition.

    ``window_minutes``, ``deploy_knots`` or ``threshold``, if given, is held fixed.
    """
    if unknown := set(fixed) - {"window_minutes", "deploy_knots", "threshold"}:
        raise TypeError(f"train() got an unexpected keyword argument {unknown.pop()!r}")
    agreement = Agreement(ola)
    course = load_course(suite, station, "training", terms or Terms())
    training.require_prices(course, agreement)
    candidates = training.grid(course, algorithm, forecast=forecast, dense=dense, fixed=fixed)
    return training.search(course, agreement, candidates).best(agreement.metric)


def ceiling(
    suite: Suite,
    station: str,
    ola: int,
    *,
    window_minutes: int | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
) -> Ceiling:
    """The best ``net_norm`` with hindsight. Under OLAs 1-4, the windy rule applies only if a window is given."""
    course = load_course(suite, station, partition, terms or Terms())
    return course_ceiling(course, Agreement(ola), window_minutes)


def course_ceiling(course: Course, ola: Agreement, window: int | None) -> Ceiling:
    site = course.site
    if ola.limits_changes:
        # With instant, free ramps, the same commands are visible no longer and harvest no less, and no ramp can
        # straddle two months. So that problem's optimum bounds the schedules that the ideal one leaves out.
        instant = site._replace(ramp=1, lift_kwh=np.zeros_like(site.lift_kwh))
        _, bound = ideal_schedule(instant, course.edges, course.allowance)
        commands, net = ideal_schedule(site, course.edges, course.allowance)
        best = ceilings.Best(commands, net, bound)
    else:
        if window is not None:
            monthly_windows(window, course.months)
        windy_knots = course.windy_knots if window else 0
        quiet = course.until_quiet == 0
        rules = ceilings.permissions(site, quiet, window, windy_knots, course.terms.retraction_gap_knots)
        if ola.has_allowance:
            best = ceilings.best_within_allowance(site, rules, course.edges, course.allowance)
        else:
            best = ceilings.best_unlimited(site, rules, course.edges)
    schedule = course.minutes.select("time_local", command=pl.Series(best.commands))
    return Ceiling(ratio(best.net_kwh, course.permanent_kwh), ratio(best.bound_kwh, course.permanent_kwh), schedule)
