"""A suite's own value of each figure that was published in 2019."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import polars as pl
import scipy.optimize  # noqa: F401  The fits need it, and two threads must not be the first to import it at once.

from asos_etl.reasons import BY_STAGE
from benchgen.model.counting import known, site_of
from benchgen.model.harvester import Harvester, histogram, permanent_kwh
from benchgen.model.membership import LAMBDA, not_windy_of, windy_threshold
from benchgen.model.partitions import PARTITIONS
from benchgen.release.check.published_figures import NEVER
from benchgen.release.check.published_scores import static_scores
from benchgen.stats.weibull import fit
from benchgen.suite.base import Suite

_KWH_PER_GWH = 1e6
_SHORTEST_LAYOUT_RUN = 10  # A line or two that slipped a column is no change of layout.
_OVERHANG = timedelta(minutes=10)  # A file that runs a few minutes past a midnight is still cut at that midnight.


@dataclass
class Ours:
    """One station of the suite: its figures, each partition's first and last day, and what it was made from."""

    synthetic: bool
    figures: dict[str, Any] = field(default_factory=dict)
    spans: dict[str, tuple[date, date]] = field(default_factory=dict)
    records: int = 0
    measured_months: set[date] = field(default_factory=set)
    iem_months: set[date] = field(default_factory=set)


def our_station(suite: Suite, station: str, theirs: Mapping[str, str]) -> Ours:
    """A station's figures. ``theirs`` is its published row, which has Static's settings."""
    partitions = {
        name: suite.minutes(name, station).drop("station", "direction_deg", "gust_knots", strict=False).collect()
        for name in PARTITIONS
        if suite.has_minutes(name, station)
    }
    if "stations" in suite.tables:
        ours = _from_tables(suite, station)
    else:
        ours = _from_minutes(partitions, suite.provenance.settings.harvester, synthetic=suite.synthetic)
    if "k" not in ours.figures:
        thresholds = dict(suite.rows("windy_thresholds", station).select("lambda", "threshold_knots").rows())
        ours.figures["k"] = thresholds.get(LAMBDA)
    if "training" in partitions:
        ours.figures |= _fit_of_all_minutes(partitions["training"])
    if "testing" in partitions:
        ours.figures |= static_scores(station, partitions["testing"], theirs)
    return ours


def _fit_of_all_minutes(training: pl.DataFrame) -> dict[str, float | None]:
    """The fit of Table 66. It counts interpolated minutes, which the suite's ``weibull`` table leaves out."""
    fitted = fit(histogram(training["wind_knots"].to_numpy(), known(training)))
    return {"shape": fitted.shape_2019, "scale": fitted.scale_2019}


def _from_tables(suite: Suite, station: str) -> Ours:
    totals = suite.rows("stations", station).row(0, named=True)
    quality = suite.rows("quality", station)
    ours = Ours(totals["synthetic"])
    ours.spans["training"] = (totals["first_time_local"].date(), totals["test_from"] - timedelta(days=1))
    ours.spans["testing"] = (totals["test_from"], totals["last_time_local"].date())
    ours.measured_months = set(quality.filter(pl.col("kept") > 0)["month"])
    ours.iem_months = set(quality.filter(pl.col("provider").str.contains("iem"))["month"])
    ours.figures = {"mean_knots": totals["mean_knots"], "sigma": totals["sigma_knots_per_minute"]}
    ours.figures |= _line_counts(quality)
    ours.figures |= _layout_dates(suite.rows("layouts", station))
    ours.records = ours.figures["unique"]
    for partition, kwh in suite.rows("energy", station).select("partition", "permanent_kwh").rows():
        ours.figures[f"{partition}_gwh"] = kwh / _KWH_PER_GWH
    return ours


def _line_counts(quality: pl.DataFrame) -> dict[str, float | None]:
    """The counts of records, each taken at the stage of cleaning at which the dissertation took it."""

    def total(*columns: str) -> int:
        return sum(int(quality[column].sum()) for column in columns)

    lines = total("lines") - total("outside_period")
    filtered = total("lines") - total(*BY_STAGE["filter"])
    return {
        "unique": total("kept", *BY_STAGE["remove_outliers"]),
        "filtered": filtered,
        "anachronistic": total("anachronistic"),
        "discarded_percent": 100 * (lines - filtered) / lines if lines else None,
    }


def _layout_dates(runs: pl.DataFrame) -> dict[str, Any]:
    lasting = runs.filter(pl.col("records") >= _SHORTEST_LAYOUT_RUN)
    early = lasting.filter(layout="early")
    late = lasting.filter(layout="late")
    return {
        "early_first": early["first_time_local"].min() or NEVER,
        "early_last": early["last_time_local"].max() or NEVER,
        "late_first": late["first_time_local"].min() or NEVER,
    }


def _from_minutes(partitions: Mapping[str, pl.DataFrame], harvester: Harvester, *, synthetic: bool) -> Ours:
    """A station's figures from its minutes alone.

    Files in the 2019 formats have no totals, but their minutes give the energy, the mean speed and k.
    """
    ours = Ours(synthetic)
    knots, count = 0, 0
    for partition, minutes in partitions.items():
        times = minutes["time_local"]
        measured = times.filter(~minutes["interpolated"])
        ours.spans[partition] = ((times[0] + _OVERHANG).date(), (times[-1] - _OVERHANG).date())
        ours.records += len(measured)
        ours.measured_months |= set(measured.dt.date().unique().dt.month_start())
        ours.figures[f"{partition}_gwh"] = permanent_kwh(site_of(harvester, minutes)) / _KWH_PER_GWH
        knots += int(minutes["wind_knots"].cast(pl.Int64).sum())
        count += minutes.height
    if count:
        ours.figures["mean_knots"] = knots / count
    if "training" in partitions:
        ours.figures["k"] = windy_threshold(not_windy_of(partitions["training"]))
    return ours
