"""What the user sees. Progress and warnings go to standard error, results to standard output. Text is never markup."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager

from rich.console import Console
from rich.text import Text

_MOST_WARNINGS = 20
_errors = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def _harmless(text: str) -> str:
    """The text with its control characters escaped, so that a file's name or line cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: repr(match[0])[1:-1], text)


def note(text: str) -> None:
    _errors.print(Text(_harmless(text)))


def warn(text: str) -> None:
    _errors.print(Text.assemble(("Warning: ", "yellow"), _harmless(text)))


def error(text: str) -> None:
    _errors.print(Text.assemble(("Error: ", "bold red"), _harmless(text)))


def warn_all(warnings: Sequence[str], rest: str, say: Callable[[str], None] = warn) -> None:
    """Print warnings, with the like ones grouped. ``rest`` says where to find those that are too many to print."""
    from benchgen.plumbing.wording import in_brief

    lines = in_brief(warnings, rest)
    for line in lines[:_MOST_WARNINGS]:
        say(line)
    if len(lines) > _MOST_WARNINGS:
        note(f"... and {len(lines) - _MOST_WARNINGS:,} more, {rest}.")


def result(text: str) -> None:
    print(_harmless(text), flush=True)


def counted(number: int, noun: str) -> str:
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def skipped(reasons: Mapping[str, str]) -> None:
    """Print one line for each kind of file that was passed over."""
    from benchgen.plumbing.wording import some

    by_reason = defaultdict(list)
    for name, reason in sorted(reasons.items()):
        by_reason[reason].append(name)
    for reason, names in by_reason.items():
        note(f"Skipped {some(names)}: {reason}.")


def cell(value: object, style: str = "") -> str:
    from benchgen.plumbing.wording import formatted

    return "-" if value is None else formatted(value, style)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print plain aligned columns, which no terminal's width cuts short. The first ``text_columns`` are flush left."""
    lines = [titles, *rows]
    widths = []
    for index in range(len(titles)):
        widths.append(max(len(line[index]) for line in lines))
    for line in lines:
        cells = []
        for index, text in enumerate(line):
            width = widths[index]
            cells.append(text.ljust(width) if index < text_columns else text.rjust(width))
        result("  ".join(cells).rstrip())


def progress(title: str, total: int | None) -> AbstractContextManager[Callable[[], None]]:
    """Show a progress bar. The context gives the function that advances it."""
    from benchgen.plumbing.progress import progress

    return progress(title, total, _errors, at_once=total != 0)
