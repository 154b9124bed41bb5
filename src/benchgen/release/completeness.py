"""Whether a suite is complete enough to release, once its downloads are counted as well as its build."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from asos_etl import times
from asos_etl.fetch.log import Unfetched
from asos_etl.fetch.rechecks import settles_on
from asos_etl.read.common.names import MonthId, named_month
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.base import Suite
from benchgen.suite.package import NO_FILE, Provenance


def as_released(suite: Suite, unfetched: Mapping[str, Unfetched], settings: ReleaseSettings) -> Provenance:
    """The suite's provenance as a release records it, with every missing month and why.

    A failing download or a cut file leaves it incomplete.
    """
    about = suite.provenance.model_copy(deep=True)
    quality = suite.table("quality").select("station", pl.col("month").dt.strftime("%Y-%m"), "kept").collect()
    measured = set(quality.filter(pl.col("kept") > 0).drop("kept").rows())
    for station, month in quality.filter(kept=0).drop("kept").rows():
        about.missing_months.setdefault(station, {}).setdefault(month, NO_FILE)
    for name, file in unfetched.items():
        station, _, month = name.partition(" ")
        if file.held:
            about.warnings.setdefault(station, []).append(f"{name} may be out of date. {file.reason}")
        elif (station, month) not in measured:
            is_month = month.replace("-", "").isdigit()
            if is_month and station in about.stations:
                about.missing_months.setdefault(station, {})[month] = file.reason
            if file.failing:
                about.failures[name] = f"{name} is missing. {file.reason}"
    about.failures |= cuts_not_accepted(about, settings)
    about.complete = about.complete and not about.failures
    return about


def cut_files(about: Provenance) -> list[str]:
    return sorted({file for files in about.cut_files.values() for file in files})


def cuts_not_accepted(about: Provenance, settings: ReleaseSettings) -> dict[str, str]:
    """A message for each cut file, keyed by its station-month or, if its name gives none, by the file."""
    found = {}
    for file in cut_files(about):
        name = str(named_month(file) or file)
        if name not in settings.accept_cut:
            found[name] = (
                f"{file} is cut short, so the end of its month is missing. If the archive has no more of it, add "
                f'"{name}" to accept_cut under [release] in the settings.'
            )
    return found


def unfinished_months(suite: Suite, raw: Path | None) -> dict[str, str]:
    """A sentence for each station whose last month stops early, and was fetched before NCEI could have finished it."""
    about = suite.provenance
    paths = {named_month(source.path): source.path for source in about.inputs}
    found = {}
    for station, last in suite.table("stations").select("station", "last_time_local").collect().rows():
        month = MonthId(station, times.month_of(last))
        last_day = min(times.first_day(month.month + 1) - timedelta(days=1), about.settings.end or date.max)
        fetched = date.today()
        if raw and month in paths and (raw / paths[month]).exists():
            fetched = min(fetched, date.fromtimestamp((raw / paths[month]).stat().st_mtime))
        if last.date() < last_day and fetched < settles_on(month.month):
            found[station] = f"{month} is unfinished: its record stops on {last:%Y-%m-%d}."
    return found
