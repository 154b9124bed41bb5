"""Showing that long work goes on: a bar where one can be drawn, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_SECONDS_BEFORE_A_BAR = 3
_SECONDS_BETWEEN_LINES = 30
listeners: list[Callable[[str], None]] = []


def report(doing: str) -> None:
    """Tell whatever shows progress what is being done, from any thread."""
    for listener in listeners[-1:]:
        listener(doing)


def _can_draw_a_bar(console: Console) -> bool:
    """Whether a bar can be drawn. In a notebook Rich needs ipywidgets, and without it warns at every refresh."""
    if console.is_jupyter:
        return find_spec("ipywidgets") is not None
    return console.is_terminal


@contextmanager
def progress(title: str, total: int | None, console: Console, *, at_once: bool = True) -> Iterator[Callable[[], None]]:
    """Show progress, and yield the function that counts one of the ``total`` as done.

    Unless ``at_once``, quick work shows nothing.
    """
    has_bar = _can_draw_a_bar(console)
    counter = [MofNCompleteColumn()] if total else []
    titled, detail = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[doing]}"))
    columns = (titled, BarColumn(), *counter, TimeElapsedColumn(), detail)
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task(title, total=total, doing="")
    shown_at = time.monotonic()

    def show(doing: str) -> None:
        nonlocal shown_at
        bar.update(task, doing=doing)
        if time.monotonic() - shown_at < (_SECONDS_BEFORE_A_BAR if has_bar else _SECONDS_BETWEEN_LINES):
            return
        shown_at = time.monotonic()
        if has_bar:
            bar.start()
        else:
            done = f"{bar.tasks[0].completed:,.0f} of {total:,} done, " if total else ""
            console.print(f"{title}: {done}now at {doing}.", markup=False, highlight=False)

    if at_once and has_bar:
        bar.start()
    elif at_once:
        console.print(f"{title}...")
    listeners.append(show)
    try:
        yield lambda: bar.advance(task)
    finally:
        listeners.remove(show)
        if bar.live.is_started:
            bar.stop()


@contextmanager
def progress_if_slow(title: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Progress for a public function. It shows nothing if the caller is showing progress already."""
    if listeners:
        yield lambda: None
        return
    with progress(title, total, Console(stderr=True, soft_wrap=True), at_once=False) as advance:
        yield advance
