"""``DATASHEET.md``: what a release holds, how to read it, where it is from, and what to cite."""

import re
from collections import defaultdict
from datetime import date

import polars as pl

from benchgen.model.forecasts.runs import as_points, simulated_months
from benchgen.plumbing.escaping import markdown_table
from benchgen.plumbing.wording import month_spans
from benchgen.release.completeness import cut_files
from benchgen.release.describe.rendering import render
from benchgen.release.settings import ReleaseSettings
from benchgen.suite import package
from benchgen.suite.declare import Table
from benchgen.suite.package import Provenance
from benchgen.suite.schema import partition_table
from benchgen.suite.stored import StoredSuite

FILE = "DATASHEET.md"
# A full stop and a space, unless they seem to be in a path, like "St. Louis.dat" or "1. raw/KSTL.dat".
_END_OF_SENTENCE = re.compile(r"(?<!\b[A-Z][a-z])\. (?!\S*/)")


def page(suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> bytes:
    """The datasheet. It says that the inputs are published if ``settings.publish_inputs`` is set."""
    rows = [
        (
            x["station"],
            f"{x['first_time_local']:%Y-%m-%d}",
            f"{x['last_time_local']:%Y-%m-%d}",
            x["test_from"],
            x["lines"],
            x["dropped"],
            f"{x['minutes_interpolated'] / x['minutes']:.1%}",
        )
        for x in suite.table("stations").collect().iter_rows(named=True)
    ]
    coverage = markdown_table(("station", "from", "to", "testing from", "lines", "dropped", "interpolated"), rows)
    about = suite.provenance
    assumed = suite.upgraded("quiet_hours").filter(pl.col("station").is_in(suite.stations)).drop_nulls("assumed")
    return render(
        FILE,
        about=about,
        version=version,
        day=day,
        suite_id=suite.id,
        settings=settings,
        station=suite.stations[0],
        data_files=_data_files(about),
        columns=partition_table("training", about.settings).columns,
        warnings=[_fact(warning) for warning in about.all_warnings()],
        missing=_missing_months(about),
        cut_files=cut_files(about),
        coverage=coverage,
        noaa=package.NOAA,
        mos=package.MOS,
        real_forecasts=_real_forecasts(suite),
        assumed_hours=assumed.group_by("assumed", maintain_order=True).agg("station").collect().rows(),
        iem=package.IEM,
        iem_months=_iem_months(suite),
    )


def _data_files(about: Provenance) -> dict[str, Table]:
    """The tables by their paths, with one path to stand for those of all the stations."""
    return package.declared_files(about.model_copy(update={"stations": ["STATION"]}))


def _fact(message: str) -> str:
    """A message's first sentence, which says what is so. Advice for whoever built the suite comes only after that."""
    end = _END_OF_SENTENCE.search(message)
    if end is None:
        return message
    sentence = message[: end.start()]
    open_brackets = sentence.count("(") - sentence.count(")")  # A failed download's own message is quoted in brackets.
    return sentence + ")" * open_brackets + "."


def _missing_months(about: Provenance) -> str | None:
    """A row for each station and reason."""
    months: dict[tuple[str, str], list[str]] = defaultdict(list)
    for station, reasons in sorted(about.missing_months.items()):
        for month, reason in sorted(reasons.items()):
            months[station, _fact(reason)].append(month)
    rows = [(station, ", ".join(listed), reason) for (station, reason), listed in months.items()]
    return markdown_table(("station", "months", "why"), rows) if rows else None


def _real_forecasts(suite: StoredSuite) -> dict[str, str]:
    """The stations that have real forecasts, each with the months in which its forecasts are simulated all the same."""
    found = {}
    for station, offset in suite.table("stations").select("station", "utc_offset_minutes").collect().rows():
        runs = suite.forecasts(station).collect()
        if runs["real"].any():
            found[station] = month_spans(simulated_months(as_points(runs, offset)))
    return found


def _iem_months(suite: StoredSuite) -> dict[str, list[str]]:
    months = suite.upgraded("quality").filter(pl.col("provider").str.contains("iem"))
    by_station = months.group_by("station", maintain_order=True).agg(pl.col("month").dt.strftime("%Y-%m"))
    return dict(by_station.collect().rows())
