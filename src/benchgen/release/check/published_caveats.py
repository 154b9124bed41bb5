"""Why some of a station's figures cannot be held against the published ones."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from benchgen.model.harvester import Harvester
from benchgen.model.partitions import PARTITIONS
from benchgen.recipe import Recipe
from benchgen.release.check.published_counterparts import Ours
from benchgen.release.check.published_figures import (
    ALL,
    ENERGY,
    FIRST_DAY,
    LAST_DAY,
    LAYOUT,
    LINES,
    OF_TESTING,
    OF_TRAINING,
    TEST_FROM,
    WIND,
)
from benchgen.suite.base import Suite

_HALF_A_MONTH_OF_RECORDS = 20_000
_RESTING_ON = {"training": ALL - OF_TESTING, "testing": ALL - OF_TRAINING}


def caveats(suite: Suite, station: str, ours: Ours, theirs: Mapping[str, str]) -> list[tuple[str, set[str]]]:
    """Each reason why figures cannot be judged, with those figures."""
    settings = suite.provenance.settings
    found = []
    if ours.synthetic:
        found.append(("the wind is synthetic. Build from NOAA's files", ALL))
    if station in suite.provenance.failures:
        found.append(("a file failed in the build. Mend it and build again", ALL))
    if suite.method == "strict":
        found.append(("the strict method drops and fills other minutes. Build with --method 2019", ALL - LINES))
    if not _harvests_like_the_v90(settings.harvester):
        found.append(("the harvester is not the V90 at the anemometer's height. Build with the default", ENERGY))
    if settings.layouts:
        found.append(("the settings add layouts. Build without them", LINES | LAYOUT))
    if "stations" not in suite.tables:
        found.append(("2019-format files do not record them", ALL - WIND | {"sigma"}))
    return found + _span_caveats(settings, ours) + _month_caveats(settings, ours, theirs)


def _harvests_like_the_v90(harvester: Harvester) -> bool:
    """Whether a harvester that is always up gets what the V90 does.

    Its name, ramp and lift do not matter to one that is always up.
    """
    v90 = Harvester()
    same_power = harvester.power_curve().tolist() == v90.power_curve().tolist()
    same_limits = (harvester.cut_out_knots, harvester.recut_in_knots) == (v90.cut_out_knots, v90.recut_in_knots)
    return same_power and same_limits and harvester.hub_height_m is None


def _span_caveats(settings: Recipe, ours: Ours) -> list[tuple[str, set[str]]]:
    """The caveats for a span that is longer than that of 2019, is cut short by a setting, or is cut on another day.

    Records that merely start late or end early are a matter of missing months.
    """
    found = []
    cuts = set()
    for partition in PARTITIONS:
        if partition not in ours.spans:
            found.append((f"there are no {partition} minutes. Add their file", _RESTING_ON[partition]))
    if "training" in ours.spans:
        first, last = ours.spans["training"]
        cuts.add(last + timedelta(days=1))
        if first < FIRST_DAY or (settings.start or FIRST_DAY) > FIRST_DAY:
            found.append((f"the data starts on {first}. Build from {FIRST_DAY}", _RESTING_ON["training"]))
    if "testing" in ours.spans:
        first, last = ours.spans["testing"]
        cuts.add(first)
        if last > LAST_DAY or (settings.end or LAST_DAY) < LAST_DAY:
            found.append((f"the data ends on {last}. Build to {LAST_DAY}", _RESTING_ON["testing"]))
    for cut in sorted(cuts - {TEST_FROM}):
        found.append((f"testing starts on {cut}. Build with --test-from {TEST_FROM}", OF_TRAINING | OF_TESTING))
    return found


def _month_caveats(settings: Recipe, ours: Ours, theirs: Mapping[str, str]) -> list[tuple[str, set[str]]]:
    """The caveats for missing months, and for IEM's.

    With about as many records as were published, the months that are missing were missing in 2019 too.
    """
    found = []
    short_of_records = float(theirs["unique"]) - ours.records > _HALF_A_MONTH_OF_RECORDS
    for partition in ours.spans:
        months = _months_wanted(partition, settings)
        missing = sorted(months - ours.measured_months)
        if missing and short_of_records:
            reason = f"{partition} has no record in {_months(missing)}. The archive itself lacks some months"
            found.append((reason, _changed_by(missing, partition, ours, theirs)))
        if from_iem := sorted(months & ours.iem_months):
            reason = f"{partition} has IEM's records in {_months(from_iem)}, and the 2019 suite had only NCEI's"
            found.append((reason, _changed_by(from_iem, partition, ours, theirs)))
    return found


def _months_wanted(partition: str, settings: Recipe) -> set[date]:
    """The months of a partition of 2019, less those that the settings leave out."""
    first, last = (FIRST_DAY, TEST_FROM - timedelta(days=1)) if partition == "training" else (TEST_FROM, LAST_DAY)
    first = max(first, settings.start or first)
    last = min(last, settings.end or last)
    return set(pl.date_range(first.replace(day=1), last, "1mo", eager=True))


def _changed_by(months: list[date], partition: str, ours: Ours, theirs: Mapping[str, str]) -> set[str]:
    """The figures that may differ because NCEI's lines of these months are absent.

    A layout's date can be lost only with its own month. Absent lines cannot add anachronistic records.
    """
    names = tuple(f"{month:%Y-%m}" for month in months)
    changed = _RESTING_ON[partition] - LAYOUT
    changed |= {name for name in LAYOUT if theirs[name].startswith(names)}
    if ours.figures.get("anachronistic", 0) > int(theirs["anachronistic"]):
        changed.remove("anachronistic")
    return changed


def _months(months: list[date]) -> str:
    others = f" and {len(months) - 1} more" if len(months) > 1 else ""
    return f"{months[0]:%Y-%m}{others}"
