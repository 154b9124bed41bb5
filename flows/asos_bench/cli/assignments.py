"""The flags that take ``NAME=VALUE``: ``--set``, ``--param`` and ``--microgrid``."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from asos_bench.cli.options import listed_in
from asos_bench.errors import UsageError
from asos_bench.settings import Settings, suggestion, validated
from benchgen.recipe import MAX_WINDOW_MINUTES
from benchgen.scoring import Microgrid, Terms
from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.rules.terms import TERM_NAMES

_NUMBER = re.compile(r" *(\d+\.?\d*|\.\d+) *")


def _number(text: str) -> float:
    return float(text) if "." in text else int(text)


def numbers_in(text: str) -> tuple[float, ...]:
    """The numbers between the commas, or none if any part is not a number."""
    parts = text.split(",")
    return tuple(map(_number, parts)) if all(map(_NUMBER.fullmatch, parts)) else ()


def check_windows(flag: str, numbers: Sequence[float]) -> None:
    if not all(isinstance(x, int) and 1 <= x <= MAX_WINDOW_MINUTES for x in numbers):
        raise UsageError(f"{flag}: a window is a whole number of minutes from 1 to {MAX_WINDOW_MINUTES:,}.")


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
        numbers = numbers_in(text)
        if len(numbers) not in (1, 12):
            raise UsageError(f"--set {assignment}: give one number, like {name}=9 or 0.5, or twelve from January on.")
        if name == "window_minutes":
            check_windows(f"--set {assignment}", numbers)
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
    """The constructor's arguments from ``--param``."""
    params = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not name.isidentifier() or name in params:
            raise UsageError(f"--param {assignment}: give each name once, with its value, like level=12.")
        params[name] = param_value(text)
    return params


def param_value(text: str) -> Any:
    """A parameter's value, read as Python would read it, or as true or false. Failing that, it is text."""
    try:
        return ast.literal_eval(text.capitalize() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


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
