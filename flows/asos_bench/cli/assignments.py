"""``--set NAME=VALUE``."""

import re
from typing import Any

from asos_bench.errors import UsageError
from asos_bench.settings import Settings, suggestion, validated
from benchgen.recipe import MAX_WINDOW_MINUTES
from benchgen.scoring import Terms


def assigned(assignments: list[str] | None, own: tuple[str, ...], settings: Settings) -> tuple[dict[str, Any], Terms]:
    """Split ``--set`` into the controller's own settings and the terms of the run."""
    term_names = [field.alias or name for name, field in Terms.model_fields.items() if not field.exclude]
    known = [*own, *term_names]
    values: dict[str, Any] = {}
    for assignment in assignments or ():
        name, _, text = (part.strip() for part in assignment.partition("="))
        if name not in known:
            raise UsageError(f"--set {name} is not a setting of this run. {suggestion(name, known)}")
        parts = text.split(",")
        if len(parts) not in (1, 12) or not all(re.fullmatch(r" *(\d+\.?\d*|\.\d+) *", part) for part in parts):
            raise UsageError(f"--set {assignment}: give one number, like {name}=9 or 0.5, or twelve from January on.")
        numbers = tuple(float(part) if "." in part else int(part) for part in parts)
        if name == "window_minutes" and not all(isinstance(x, int) and 1 <= x <= MAX_WINDOW_MINUTES for x in numbers):
            raise UsageError(
                f"--set {assignment}: a window is a whole number of minutes from 1 to {MAX_WINDOW_MINUTES:,}."
            )
        values[name] = numbers[0] if len(numbers) == 1 else numbers
    given = {name: values[name] for name in own if name in values}
    terms = {name: value for name, value in values.items() if name not in own}
    terms["quiet_hours"] = settings.quiet_hours
    flags = {name: f"--set {name}" for name in terms}
    return given, validated(Terms, terms, flags)
