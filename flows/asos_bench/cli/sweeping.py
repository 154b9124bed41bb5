"""``--sweep``, which score and baselines share: reading it, running it, and writing its table and page."""

import ast
import json
import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl

from asos_bench.cli.assignments import check_windows, numbers_in, param_value
from asos_bench.cli.launch import carry_out, report_problems
from asos_bench.display import terminal
from asos_bench.display.comparison import print_comparison
from asos_bench.display.one_run import save_frame
from asos_bench.errors import UsageError
from asos_bench.operations import many_runs, reporting
from asos_bench.settings import Settings, suggestion, validated
from benchgen import Suite
from benchgen.report.sweep_page import write_sweep_page
from benchgen.scoring import Terms
from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import BASELINES, SETTINGS
from benchgen.scoring.comparison.leaderboard_file import is_leaderboard
from benchgen.scoring.comparison.station_job import ScoringJob
from benchgen.scoring.comparison.sweeps import Axis, Sweep, are_numbers
from benchgen.scoring.controllers.source import names_python_file
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.rules.terms import TERM_NAMES

MOST_POINTS = 1000


def swept(flags: list[str], entrants: Sequence[Entrant], terms: Terms, partition: str) -> Sweep:
    """The sweep that ``--sweep`` asks for. What ``--set`` and ``--param`` gave holds at every value."""
    axes = [_axis(flag, entrants) for flag in flags]
    if len(axes) > 2 or len({axis.name for axis in axes}) < len(axes):
        raise UsageError("Give --sweep once, or twice with two names for a grid. Hold the rest with --set or --param.")
    points = math.prod(len(axis.values) for axis in axes)
    if points > MOST_POINTS:
        raise UsageError(f"This sweep has {points:,} points, and the most is {MOST_POINTS:,}. Give fewer values.")
    for axis in axes:
        if holder := _flag_that_holds(axis.name, entrants, terms):
            raise UsageError(f"{axis.name} is given with both {holder} and --sweep. Give only one.")
    steps = _steps([axis for axis in axes if axis.kind == "term"], terms)
    for axis in axes:
        _say_where_it_has_no_part(axis, entrants)
    return Sweep(axes, entrants, steps, partition)


def _axis(flag: str, entrants: Sequence[Entrant]) -> Axis:
    name, _, text = (part.strip() for part in flag.partition("="))
    if name == "quiet_hours":
        raise UsageError("--sweep varies a number. For other quiet hours, run again with --set quiet_hours=universal.")
    if name not in TERM_NAMES and name.isidentifier() and _are_python(entrants):
        return Axis(name, "parameter", _param_values(flag, text))
    known = [*dict.fromkeys(setting for entrant in entrants for setting in _settings_of(entrant)), *TERM_NAMES]
    if name in SETTINGS and name not in known:
        takers = ", ".join(other for other, algorithm in BASELINES.items() if name in algorithm.settings)
        raise UsageError(f"--sweep {name}: nothing in this run takes that setting. These baselines do: {takers}.")
    if name not in known:
        raise UsageError(f"--sweep {name} is not a term or a setting of this run. {suggestion(name, known)}")
    numbers = numbers_in(text)
    if not numbers:
        raise UsageError(f"--sweep {flag}: give numbers between commas, like lambda=0.5,0.7,0.9.")
    if name == "window_minutes":
        check_windows(f"--sweep {flag}", numbers)
    return Axis(name, "term" if name in TERM_NAMES else "setting", sorted(set(numbers)))


def _are_python(entrants: Sequence[Entrant]) -> bool:
    return any(names_python_file(entrant.given) for entrant in entrants)


def _settings_of(entrant: Entrant) -> tuple[str, ...]:
    return BASELINES[entrant.given.algorithm].settings if isinstance(entrant.given, Untrained) else ("window_minutes",)


def _param_values(flag: str, text: str) -> list[Any]:
    """A parameter's values, each read as ``--param`` reads it. A comma inside brackets or quotes parts nothing."""
    try:
        values = list(ast.literal_eval(f"[{text}]"))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if set(text) & set("()[]{}'\""):
            raise UsageError(f"--sweep {flag}: beside brackets or quotes, write every value as Python would.") from None
        parts = [part.strip() for part in text.split(",")]
        values = list(map(param_value, parts)) if all(parts) else []
    if values and are_numbers(values):
        return sorted(set(values))
    if not values or len(set(map(str, values))) < len(values):
        raise UsageError(f"--sweep {flag}: give different values between commas, like level=8,10,12.")
    return values


def _flag_that_holds(name: str, entrants: Sequence[Entrant], terms: Terms) -> str | None:
    if name in terms.model_dump(exclude_unset=True, by_alias=True):
        return "--set"
    for entrant in entrants:
        if name in entrant.params:
            return "--param"
        if isinstance(entrant.given, Untrained) and name in entrant.given.fixed:
            return "--set"
        if name == "window_minutes" and entrant.window_minutes is not None:
            return "--set"
    return None


def _steps(axes: Sequence[Axis], terms: Terms) -> list[Terms]:
    held = terms.model_dump(exclude_unset=True, by_alias=True) | {"quiet_hours": terms.quiet_hours}
    flags = {axis.name: f"--sweep {axis.name}" for axis in axes}
    points = product(*(axis.values for axis in axes))
    return [validated(Terms, held | dict(zip(flags, point, strict=True)), flags) for point in points]


def _say_where_it_has_no_part(axis: Axis, entrants: Sequence[Entrant]) -> None:
    if axis.kind == "term" and _are_python(entrants):
        terminal.note(f"{axis.name} is swept as a term. It is not given to the controller's constructor.")
    without = dict.fromkeys(entrant.name for entrant in entrants if not axis.applies_to(entrant))
    if axis.kind == "setting" and without:
        terminal.note(f"These baselines take no {axis.name}, so it is not varied for them: {', '.join(without)}.")


def table_path(sweep: Sweep, to: Path | None, suite: Suite, settings: Settings, subject: str | None = None) -> Path:
    """Where the sweep's table goes. ``subject`` is a word for the one controller that is swept, if it is one."""
    leaderboard = reporting.leaderboard_of(suite, settings.out).main
    if to is None:
        partition = "training" if sweep.partition == "training" else None
        words = ["sweep", subject, *(axis.name for axis in sweep.axes), partition]
        return leaderboard.with_name("-".join(filter(None, words)) + ".parquet")
    if to.resolve() == leaderboard.resolve() or is_leaderboard(to):
        raise UsageError(f"--to {to} is a leaderboard, which a sweep leaves alone. Choose another file.")
    return to


def run_sweep(
    sweep: Sweep, jobs: Sequence[ScoringJob], suite: Suite, settings: Settings, path: Path, *, as_json: bool = False
) -> int:
    """Do the sweep's jobs, print and write the results, and return the exit code."""
    kind = "baselines" if jobs[0].ceiling_window else "score"  # Only baselines has the ceilings' rows.
    scored = carry_out(settings, "sweep", partial(many_runs.score_stations, kind, jobs))
    table = None if scored.table is None else sweep.table(scored.table, synthetic=suite.synthetic)
    if table is not None:
        scored.warnings = [*sweep.cautions(table), *scored.warnings]
    if as_json:
        about = {"synthetic": suite.synthetic, "method": suite.method}
        results = {"comparison": [] if table is None else table.to_dicts()}
        terminal.result(json.dumps(about | results | {"warnings": scored.warnings, "failures": scored.failures}))
    elif table is not None:
        print_comparison(table, winners=False)
    if table is not None:
        _write(sweep, table, suite, path)
    return report_problems(scored)


def _write(sweep: Sweep, table: pl.DataFrame, suite: Suite, path: Path) -> None:
    page = path.with_suffix(".html")
    verb = "Replaced" if path.exists() or page.exists() else "Wrote"
    save_frame(table, path)
    write_sweep_page(sweep, table, suite, page)
    terminal.note(f"{verb} {path} and {page}{' from SYNTHETIC data' if suite.synthetic else ''}.")
