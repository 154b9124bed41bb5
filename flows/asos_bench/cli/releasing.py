"""export, release, reproduce and diff."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

    from benchgen.release.check.diff import Speeds

_AS_SUITE = "The same as --suite."
_BOUND_TO_DIFFER = (
    "The published wind and a 2019-method build should agree in wind_knots and interpolated nearly everywhere.",
    "Two columns are bound to differ between them:",
    "  f1440 is the wind plus random noise, and the draws of 2019 cannot be repeated.",
    "  ola5 is the ideal schedule under OLA 5. Ours is exact, and that of 2019 could fall short of the best.",
    "The 2019 formats lack direction_deg, gust_knots and gap_minutes, so those are not compared.",
)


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
    suite: o.LocalSuite = None,
    to: Annotated[
        str | None, typer.Option(metavar="URL", help="Publish to a folder, an fsspec URL, zenodo or zenodo-sandbox.")
    ] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Publish Zenodo's draft. It cannot be undone.")] = False,
    allow_synthetic: o.AllowSynthetic = False,
    allow_incomplete: o.AllowIncomplete = False,
    raw: o.Raw = None,
    config: o.Config = None,
) -> None:
    """Validate the suite and freeze it under out/releases/VERSION."""
    from asos_bench.operations import releases
    from benchgen.release.freeze import is_version
    from benchgen.release.publish.zenodo.deposit import SERVICES

    if not is_version(version):
        raise UsageError(f"{version!r} cannot name a version. Use letters, digits, dots and hyphens, like 1.0.0.")
    if publish and to not in SERVICES:
        raise UsageError("--publish is for --to zenodo or --to zenodo-sandbox.")
    settings = o.settings_as_built(config, raw, out=o.out_folder(out, suite))
    options = releases.options_of(settings, allow_synthetic=allow_synthetic, allow_incomplete=allow_incomplete)
    terminal.result(releases.release(settings, version, to, options, for_good=publish))


def reproduce(
    path: Annotated[str | None, typer.Argument(metavar="[RELEASE]", help=_AS_SUITE)] = None,
    suite: o.SuitePath = None,
    raw: o.Raw = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download missing inputs into the raw folder.")] = False,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Leave settings, raw files and the suite here, to carry on.")
    ] = None,
    workers: o.Workers = None,
    config: o.Config = None,
) -> None:
    """Build a release again from its own settings and inputs. The exit code is 0 only if the data is identical."""
    from asos_bench.operations import reproducing

    settings = o.settings_as_built(config, raw, workers=workers)
    path = o.suite_named(path, suite, config)
    verdict = reproducing.reproduce(path, settings, fetch=fetch, to=to)
    if verdict.differences is not None and not verdict.identical:
        _show_differences(verdict.differences)
    terminal.warn_all(verdict.notes, "not shown")
    if verdict.identical:
        terminal.result(f"The data of {path} is identical to a new build's.")
        if to:
            terminal.note(f"To carry on the series, run asos-bench fetch, build and release in {to}.")
    else:
        terminal.error(f"{path} was not reproduced.")
        raise typer.Exit(1)


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=o.ANY_SUITE)],
    second: Annotated[str | None, typer.Argument(metavar="[B]", help=_AS_SUITE)] = None,
    suite: o.SuitePath = None,
    as_json: o.AsJson = False,
    config: o.Config = None,
) -> None:
    """Show what differs from A to B, per station and column."""
    from benchgen import open_suite
    from benchgen.release.check.diff import compare_suites

    second = o.suite_named(second, suite, config)
    old, new = open_suite(first), open_suite(second)
    with terminal.progress("Comparing", len({*old.stations, *new.stations})) as advance:
        comparison = compare_suites(old, new, advance)
    terminal.warn_all(sorted({*old.reading_warnings, *new.reading_warnings}), "not shown")
    found = comparison.differences
    if as_json:
        terminal.result(json.dumps(found.to_dicts()))
        return
    if comparison.speeds:
        _show_speeds(comparison.speeds)
        terminal.result("")
        for line in _BOUND_TO_DIFFER:
            terminal.result(line)
        terminal.result("")
    if found.is_empty():
        terminal.result("No differences.")
    else:
        _show_differences(found)


def _show_speeds(by_station: "dict[str, Speeds]") -> None:
    rows = []
    for station, speeds in by_station.items():
        # Rounded down, so that only a perfect match shows as 100%.
        share = speeds.equal * 10**6 // speeds.shared / 10**6 if speeds.shared else None
        rows.append([station, terminal.cell(share, ".4%"), f"{speeds.shared:,}", f"{speeds.shared - speeds.equal:,}"])
    terminal.table(("station", "equal speed", "minutes in both", "unequal"), rows)


def _show_differences(found: "pl.DataFrame") -> None:
    rows = [
        [*names, first_at, f"{count:,}", terminal.cell(largest, ".4g")]
        for *names, count, largest, first_at in found.rows()
    ]
    terminal.table(("station", "part", "column", "change", "first at", "rows", "largest"), rows, text_columns=5)
