"""Flags that several commands share. None means that a flag was not given, and the settings file decides."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from asos_bench.settings import Settings

Config = Annotated[Path | None, Option(metavar="FILE", help="Settings file. [default: asos-bench.toml, if present]")]
Raw = Annotated[Path | None, Option(metavar="DIR", help="Folder of raw files. [default: raw]")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Output folder. [default: out]")]
Stations = Annotated[list[str] | None, Option(metavar="KPIT,KBOS", help="Only these stations.")]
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
    Option("--suite", metavar="PATH", help="A suite, output folder, release, URL or 2019 folder. [default: out]"),
]
To = Annotated[str | None, Option(metavar="URL", help="Publish to this folder or fsspec URL, like s3://bucket/suite.")]
AllowSynthetic = Annotated[bool, Option("--allow-synthetic", help="Release synthetic data, labelled as such.")]
AllowIncomplete = Annotated[bool, Option("--allow-incomplete", help="Release a partly failed build, labelled.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def settings_from(config: Path | None, **flags: Any) -> "Settings":
    from asos_bench.settings import load_settings

    return load_settings(config, **flags)


def suite_path(suite: str | None, settings: "Settings") -> str:
    return suite or str(settings.out / "suite")


def listed_in(values: list[str]) -> list[str]:
    """The items of a flag that may be repeated, or hold several between commas."""
    return [item for item in ",".join(values).split(",") if item]
