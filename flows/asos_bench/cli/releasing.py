"""export, release, verify and diff."""

import json
from pathlib import Path
from typing import Annotated

import typer

from asos_bench import terminal
from asos_bench.cli import options as o
from asos_bench.errors import UsageError

_ANY_SUITE = "A suite, release, URL or 2019-format folder."


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    suite: o.SuitePath = None,
    config: o.Config = None,
) -> None:
    """Write the suite in the 2019 file formats."""
    from benchgen import open_suite
    from benchgen.suite.legacy.export import export_suite

    opened = open_suite(o.suite_path(suite, o.settings_from(config)))
    if folder.resolve() == Path(opened.location).resolve() or folder.is_file():
        raise UsageError(f"{folder} is the suite itself, or a file. Name another folder.")
    with terminal.progress("Exporting", len(opened.stations)) as advance:
        warnings = export_suite(opened, folder, advance)
    terminal.warn_all(warnings, "not shown")
    noun = "SYNTHETIC station" if opened.synthetic else "station"
    stations = terminal.counted(len(opened.stations), noun)
    terminal.result(f"Wrote {stations} to {folder} ({opened.method} method).")


def release(
    version: Annotated[str, typer.Argument(metavar="VERSION", help="A new version, like 1.0.0.")],
    out: o.Out = None,
    to: o.To = None,
    allow_synthetic: o.AllowSynthetic = False,
    allow_incomplete: Annotated[
        bool, typer.Option("--allow-incomplete", help="Release a partly failed build, labelled.")
    ] = False,
    config: o.Config = None,
) -> None:
    """Validate the suite and freeze it under out/releases/VERSION."""
    from asos_bench import steps
    from benchgen.release.freeze import is_version

    if not is_version(version):
        raise UsageError(f"{version!r} cannot name a version. Use letters, digits, dots and hyphens, like 1.0.0.")
    settings = o.settings_from(config, out=out)
    place = steps.release(settings.out, version, to, allow_synthetic=allow_synthetic, allow_incomplete=allow_incomplete)
    terminal.result(f"Released {place}")


def verify(path: Annotated[str, typer.Argument(metavar="PATH", help=_ANY_SUITE)]) -> None:
    """Check a suite's hashes, schemas and invariants."""
    from benchgen import open_suite
    from benchgen.release.verify import verify as problems_of
    from benchgen.suite.stored import StoredSuite

    suite = open_suite(path)
    with terminal.progress("Verifying", len(suite.stations)) as advance:
        problems = problems_of(suite, advance)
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


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=_ANY_SUITE)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    as_json: o.AsJson = False,
) -> None:
    """Show what differs from A to B, per station and column."""
    from benchgen import open_suite
    from benchgen.release.diff import diff as differences

    found = differences(open_suite(first), open_suite(second))
    if as_json:
        terminal.result(json.dumps(found.to_dicts()))
    elif found.is_empty():
        terminal.result("No differences.")
    else:
        rows = [
            [*names, first_at, f"{count:,}", terminal.cell(largest, "{:.4g}")]
            for *names, count, largest, first_at in found.rows()
        ]
        terminal.table(("station", "part", "column", "change", "first at", "rows", "largest"), rows, text_columns=5)
