"""What could not be fetched, as it bears on a suite that is about to be released."""

import re
from collections.abc import Mapping
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.fetch.log import Lack
from asos_etl.read.dsi6405.months import ENDS_IN_MID_LINE
from benchgen.suite.base import Suite
from benchgen.suite.package import NO_FILE, Provenance

_NAME = re.compile(r"(?P<station>\w{4}) (?P<year>\d{4})(?:-(?P<month>\d\d))?")


def concerning(suite: Suite, log: Mapping[str, Lack]) -> dict[str, Lack]:
    """The part of the log that is of this suite's stations and period."""
    lacks = {}
    for name, lack in log.items():
        if named := _NAME.match(name):
            months = [int(named["month"])] if named["month"] else range(1, 13)
            numbers = [times.month_of(date(int(named["year"]), month, 1)) for month in months]
            if any(suite.provenance.settings.covers(named["station"], number) for number in numbers):
                lacks[name] = lack
    return lacks


def with_lacks(suite: Suite, log: Mapping[str, Lack]) -> Provenance:
    """Its provenance, with every missing month and why. A failing download or a cut file leaves it incomplete."""
    about = suite.provenance.model_copy(deep=True)
    quality = suite.table("quality").select("station", pl.col("month").dt.strftime("%Y-%m"), "kept").collect()
    measured = set(quality.filter(pl.col("kept") > 0).drop("kept").rows())
    for station, month in quality.filter(kept=0).drop("kept").rows():
        about.missing_months.setdefault(station, {}).setdefault(month, NO_FILE)
    for name, lack in concerning(suite, log).items():
        station, _, month = name.partition(" ")
        is_month = month.replace("-", "").isdigit()
        if lack.held or (station, month) in measured:
            if lack.held:
                about.warnings.setdefault(station, []).append(f"{name} may be out of date. {lack.reason}")
            continue
        if is_month and station in about.stations:
            about.missing_months.setdefault(station, {})[month] = lack.reason
        if lack.failing:
            about.failures[name] = f"{name} is missing. {lack.reason}"
            about.complete = False
    for name in cut_short(about):
        about.failures[name] = f"{name} is cut short, so the end of its month is missing."
        about.complete = False
    return about


def cut_short(about: Provenance) -> list[str]:
    """The files that the build warned of."""
    parts = (warning.partition(f" {ENDS_IN_MID_LINE}") for warning in about.all_warnings())
    return [name for name, found, _ in parts if found]
