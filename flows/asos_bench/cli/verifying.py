"""verify."""

from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal

if TYPE_CHECKING:
    from benchgen.suite.base import Suite


def verify(
    path: Annotated[str | None, typer.Argument(metavar="[PATH]", help="The same as --suite.")] = None,
    given: o.SuitePath = None,
    published: Annotated[
        bool, typer.Option("--published", help="Also compare with the figures of 2019. Exit 1 if they differ.")
    ] = False,
    config: o.Config = None,
) -> None:
    """Check a suite's hashes, schemas and invariants."""
    from benchgen import open_suite
    from benchgen.release.check.verify import verify as problems_of
    from benchgen.suite.stored import StoredSuite

    path = o.suite_named(path, given, config)
    suite = open_suite(path)
    with terminal.progress("Verifying", len(suite.stations)) as advance:
        problems = problems_of(suite, advance)
    terminal.warn_all(suite.reading_warnings, "not shown")
    for problem in problems:
        terminal.result(problem)
    if problems:
        terminal.error(f"{path} has {terminal.counted(len(problems), 'problem')}. Build or download it again.")
        raise typer.Exit(1)
    labels = [terminal.counted(len(suite.stations), "station"), f"{suite.method} method"]
    if suite.synthetic:
        labels.append("SYNTHETIC")
    if not suite.complete:
        labels.append("marked INCOMPLETE")
    if not isinstance(suite, StoredSuite):
        terminal.note("The 2019 formats carry no hashes, so only the files' form and invariants were checked.")
    terminal.result(f"{path} is sound ({', '.join(labels)}).")
    if published:
        _compare_with_published(suite)


def _compare_with_published(suite: "Suite") -> None:
    from benchgen.release.check.published_comparison import compare_with_published

    with terminal.progress("Comparing", len(suite.stations)) as advance:
        comparison = compare_with_published(suite, advance)
    if comparison.rows:
        terminal.table(comparison.titles, comparison.rows, text_columns=2)
    for note in comparison.notes:
        terminal.result(note)
    if comparison.differs:
        raise typer.Exit(1)
