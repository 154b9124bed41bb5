"""Whether a suite is complete enough to release, once its downloads are counted as well as its build."""

from collections.abc import Mapping

import polars as pl

from asos_etl.fetch.log import Unfetched
from asos_etl.read.common.names import named_month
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
