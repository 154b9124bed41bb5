"""Flags that several commands share. None means that a flag was not given, and the settings file decides."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from asos_bench.display import terminal
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    from asos_bench.settings import Settings

ANY_SUITE = "A suite, output folder, release, URL, or 2019 folder or zip."
Config = Annotated[Path | None, Option(metavar="FILE", help="Settings file. [default: asos-bench.toml, if present]")]
Raw = Annotated[Path | None, Option(metavar="DIR", help="Folder of raw files. [default: as last built, or raw]")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Output folder. [default: out]")]
SuiteStations = Annotated[
    list[str] | None,
    Option("--stations", metavar="KPIT,KBOS", help="Only these stations. all is every station of the suite."),
]
ListedStations = Annotated[
    list[str] | None,
    Option("--stations", metavar="KPIT,KBOS", help="These stations. all is the whole list of 929. [default: the 30]"),
]
States = Annotated[list[str] | None, Option("--state", metavar="TX,OK", help="All the stations of these states.")]
Start = Annotated[str | None, Option(metavar="DATE", help="First day, month or year, like 2004-01-01.")]
End = Annotated[str | None, Option(metavar="DATE", help="Last day, month or year, included.")]
TestFrom = Annotated[str | None, Option(metavar="DATE", help="First day of testing. [default: near 4/5 of each span]")]
Method = Annotated[
    str | None, Option(metavar="2019|strict", help="strict bridges gaps with hourly reports. [default: 2019]")
]
ForecastModel = Annotated[
    str | None,
    Option(metavar="issued|noise", help="noise is 2019's, and leaks the future. [default: issued if strict, or noise]"),
]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random numbers. [default: 0]")]
RunnerName = Annotated[
    str | None, Option("--runner", metavar="threads|dask|inline", help="inline needs no Prefect. [default: threads]")
]
Workers = Annotated[int | None, Option(metavar="N", help="Stations at a time. [default: the cores, up to 4]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of a local cluster.")]
SuitePath = Annotated[
    str | None,
    Option("--suite", metavar="PATH", help=f"{ANY_SUITE} [default: out]"),
]
LocalSuite = Annotated[
    Path | None, Option("--suite", metavar="PATH", help="The suite, or its output folder, in place of --out.")
]
To = Annotated[str | None, Option(metavar="URL", help="Publish to this folder or fsspec URL, like s3://bucket/suite.")]
AllowSynthetic = Annotated[bool, Option("--allow-synthetic", help="Release synthetic data, labelled as such.")]
AllowIncomplete = Annotated[bool, Option("--allow-incomplete", help="Release a partly failed build, labelled.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]

PARQUET = (".parquet", ".parq", ".pq", "")
CSV, HTML = (".csv",), (".html", ".htm", "")


def settings_from(config: Path | None, **flags: Any) -> "Settings":
    from asos_bench.settings import load_settings

    return load_settings(config, **flags)


def note_raw_folder(settings: "Settings", flag: Path | None) -> None:
    """Name the raw folder, if it is neither the default nor on the command line."""
    if flag is None and settings.raw != Path("raw"):
        terminal.note(f"The raw folder is {settings.raw}.")


def settings_as_built(config: Path | None, raw: Path | None, **flags: Any) -> "Settings":
    """The settings for a subcommand that asks about the suite as it is, whatever raw folder the file names."""
    settings = settings_from(config, raw=raw, **flags)
    return settings if raw else settings.as_built()


def suite_path(suite: str | None, settings: "Settings") -> str:
    return suite or str(settings.out / "suite")


def suite_named(argument: str | None, suite: str | None, config: Path | None) -> str:
    """The suite's path, for a subcommand that takes it either as an argument or with ``--suite``."""
    if argument and suite:
        raise UsageError(f"Both {argument} and --suite {suite} name a suite. Give only one.")
    return argument or suite or suite_path(None, settings_from(config))


def out_folder(out: Path | None, suite: Path | None) -> Path | None:
    """The output folder, from ``--out`` or ``--suite``, for a subcommand that needs what lies beside the suite."""
    if suite is None:
        return out
    if out is not None:
        raise UsageError("Give either --suite or --out.")
    if (suite / "suite").is_dir():
        return suite
    if suite.name != "suite":
        raise UsageError(f"--suite {suite}: name the suite that a build wrote, like out/suite, or its output folder.")
    return suite.parent


def listed_in(values: list[str] | None) -> list[str]:
    """The items of a list flag. It may be repeated, or hold several between commas, semicolons or blanks."""
    return re.findall(r"[^,;\s]+", " ".join(values or ()))


def unless_all(values: list[str] | None) -> list[str] | None:
    """The items of a list flag, or None if it is not given or is ``all``."""
    items = listed_in(values)
    return None if values is None or [item.lower() for item in items] == ["all"] else items


def check_suffix(flag: str, path: Path | None, *formats: tuple[str, ...]) -> None:
    """Refuse an output file whose suffix is of none of these formats.

    A format is given as its suffixes, the usual one first.
    """
    if path and not any(path.suffix.lower() in suffixes for suffixes in formats):
        raise UsageError(f"{flag} {path}: name a file that ends in {' or '.join(usual for usual, *_ in formats)}.")
