"""The flags that take ``NAME=VALUE``: ``--set``, ``--param``, ``--sweep`` and ``--microgrid``."""

import ast
import re
from typing import Any

from asos_bench.cli.options import listed_in
from asos_bench.errors import UsageError
from asos_bench.settings import Settings, suggestion, validated
from benchgen.recipe import MAX_WINDOW_MINUTES
from benchgen.scoring import Microgrid, Terms
from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.comparison.sweeps import Sweep
from benchgen.scoring.rules.terms import TERM_NAMES

_NUMBER = re.compile(r" *(\d+\.?\d*|\.\d+) *")


def _number(text: str) -> float:
    return float(text) if "." in text else int(text)


def assigned(assignments: list[str] | None, own: tuple[str, ...], settings: Settings) -> tuple[dict[str, Any], Terms]:
    """Split ``--set`` into the controller's own settings and the terms of the run."""
    known = [*own, *TERM_NAMES]
    values: dict[str, Any] = {}
    for assignment in assignments or ():
        name, _, text = (part.strip() for part in assignment.partition("="))
        if name not in known:
            raise UsageError(f"--set {name} is not a setting of this run. {suggestion(name, known)}")
        if name == "quiet_hours":
            values[name] = text
            continue
        parts = text.split(",")
        if len(parts) not in (1, 12) or not all(_NUMBER.fullmatch(part) for part in parts):
            raise UsageError(f"--set {assignment}: give one number, like {name}=9 or 0.5, or twelve from January on.")
        numbers = tuple(map(_number, parts))
        if name == "window_minutes" and not all(isinstance(x, int) and 1 <= x <= MAX_WINDOW_MINUTES for x in numbers):
            raise UsageError(
                f"--set {assignment}: a window is a whole number of minutes from 1 to {MAX_WINDOW_MINUTES:,}."
            )
        values[name] = numbers[0] if len(numbers) == 1 else numbers
    given = {name: values[name] for name in own if name in values}
    terms = {name: value for name, value in values.items() if name not in own}
    terms.setdefault("quiet_hours", settings.quiet_hours)
    flags = {name: f"--set {name}" for name in terms}
    return given, validated(Terms, terms, flags)


def baseline_from(
    name: str, forecast: bool, dense: bool, assignments: list[str] | None, settings: Settings
) -> tuple[Untrained, Terms]:
    if dense and not BASELINES[name].has_grid:
        with_grid = ", ".join(other for other, algorithm in BASELINES.items() if algorithm.has_grid)
        raise UsageError(f"The baseline {name} has no grid. --dense is for {with_grid}.")
    fixed, terms = assigned(assignments, BASELINES[name].settings, settings)
    return untrained(name, forecast=forecast, dense=dense, **fixed), terms


def params_from(assignments: list[str] | None) -> dict[str, Any]:
    """The constructor's arguments from ``--param``.

    A value is read as Python would read it, or as true or false; failing that, it is text.
    """
    params = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not name.isidentifier() or name in params:
            raise UsageError(f"--param {assignment}: give each name once, with its value, like level=12.")
        try:
            params[name] = ast.literal_eval(text.capitalize() if text.lower() in ("true", "false") else text)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            params[name] = text
    return params


def swept(sweeps: list[str], terms: Terms) -> Sweep:
    """The sweep that ``--sweep`` asks for. ``terms`` are those from ``--set``, which hold at every value."""
    if len(sweeps) > 1:
        raise UsageError("--sweep varies one term. Give it once, and hold the others with --set.")
    name, _, text = (part.strip() for part in sweeps[0].partition("="))
    if name not in TERM_NAMES:
        raise UsageError(f"--sweep {name} is not a term. {suggestion(name, list(TERM_NAMES))}")
    if name == "quiet_hours":
        raise UsageError("--sweep varies a number. For other quiet hours, run again with --set quiet_hours=universal.")
    held = terms.model_dump(exclude_unset=True, by_alias=True)
    if name in held:
        raise UsageError(f"{name} is given with both --set and --sweep. Give only one.")
    parts = text.split(",")
    if not all(map(_NUMBER.fullmatch, parts)):
        raise UsageError(f"--sweep {sweeps[0]}: give numbers between commas, like lambda=0.5,0.7,0.9.")
    held["quiet_hours"] = terms.quiet_hours
    steps = []
    for value in sorted(set(map(_number, parts))):
        steps.append(validated(Terms, held | {name: value}, {name: f"--sweep {name}"}))
    return Sweep(name, steps)


def microgrid_from(assignments: list[str] | None) -> Microgrid | None:
    if not assignments:
        return None
    known = list(Microgrid.model_fields)
    values = {}
    for assignment in listed_in([re.sub(r"\s*=\s*", "=", text) for text in assignments]):
        name, _, text = assignment.partition("=")
        if name not in known:
            raise UsageError(f"--microgrid {name} is not a setting. {suggestion(name, known)}")
        if not _NUMBER.fullmatch(text):
            raise UsageError(f"--microgrid {assignment}: give a number, like load_kw=2000.")
        values[name] = _number(text)
    if "load_kw" not in values:
        raise UsageError("--microgrid needs the load, like load_kw=2000.")
    return validated(Microgrid, values, {name: f"--microgrid {name}" for name in known})
