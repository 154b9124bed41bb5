"""A station's stages between cleaning and writing. Each takes values and returns new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.clean.stages import CleanStation
from benchgen.making.station.job import StationTarget
from benchgen.model import ceilings, quiet_hours
from benchgen.model.counting import gap_warning, site_of
from benchgen.model.forecast import simulate_forecast
from benchgen.model.membership import SPEEDS, membership_tables, not_windy_of, windy_threshold
from benchgen.model.partitions import split
from benchgen.stats.tables import fit_tables
from benchgen.stats.totals import ideal_energy, speed_totals

_INTERPOLATED_WARNING = 0.1


@dataclass(frozen=True)
class Partitions:
    """The minutes by partition, with the tables and warnings so far. No frame has a ``station`` column yet."""

    minutes: Mapping[str, pl.DataFrame]
    test_from: date
    utc_offset: int
    synthetic: bool
    tables: Mapping[str, pl.DataFrame]
    warnings: Sequence[str]

    @property
    def training(self) -> pl.DataFrame:
        return self.minutes["training"]


@dataclass(frozen=True)
class Additions:
    """What a stage adds to a station's files. ``columns`` are by partition."""

    columns: Mapping[str, Sequence[pl.Series]] = field(default_factory=dict)
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def partition(clean: CleanStation, target: StationTarget) -> Partitions:
    """Cut the minutes into training and testing."""
    test_from, partitions = split(target.station, clean.minutes, clean.cut or target.recipe.test_from)
    dropped = clean.tables["dropped"].height
    summary = pl.DataFrame([speed_totals(partitions, test_from)]).with_columns(
        synthetic=clean.synthetic,
        utc_offset_minutes=clean.utc_offset,
        lines=pl.col("kept") + dropped,
        dropped=dropped,
        sigma_knots_per_minute=clean.sigma,
        **{name: pl.lit(value) for name, value in target.info},
    )
    warnings = list(clean.warnings)
    for name, frame in partitions.items():
        share = int(frame["interpolated"].sum()) / frame.height
        if warning := gap_warning(target.station, name, frame):
            warnings.append(warning)
        elif share > _INTERPOLATED_WARNING and target.recipe.method != "strict":
            warnings.append(f"{target.station}: {share:.0%} of {name} is interpolated. Mask gaps with gap_minutes.")
    tables = clean.tables | {"stations": summary}
    return Partitions(partitions, test_from, clean.utc_offset, clean.synthetic, tables, warnings)


def forecast(partitions: Partitions, target: StationTarget) -> Additions:
    """The simulated forecasts of both partitions."""
    recipe = target.recipe
    strict = recipe.method == "strict"
    mean_knots = partitions.tables["stations"]["mean_knots"][0]
    if strict:
        mean_knots = speed_totals({"training": partitions.training}, partitions.test_from)["mean_measured_knots"]
    columns = {}
    for name, frame in partitions.minutes.items():
        columns[name] = [
            simulate_forecast(frame, horizon, recipe.seed, target.station, mean_knots, rounded=strict)
            for horizon in recipe.forecasts
        ]
    return Additions(columns)


def membership(partitions: Partitions, target: StationTarget) -> Additions:
    """NOT WINDY and its thresholds, from training."""
    not_windy = not_windy_of(partitions.training)
    warnings = []
    if windy_threshold(not_windy) is None:
        warnings.append(f"{target.station}: training has no wind at all, so there is no windy threshold.")
    return Additions(tables=membership_tables(not_windy), warnings=warnings)


def weibull(partitions: Partitions, target: StationTarget) -> Additions:
    """The Weibull fits and their trends."""
    tables = fit_tables(partitions.minutes, partitions.test_from, target.recipe.seed, target.info.sonic_from)
    return Additions(tables=tables)


def ola5(partitions: Partitions, not_windy: Additions, target: StationTarget) -> Additions:
    """The ideal OLA 5 schedule of training, and the energy of both partitions."""
    recipe = target.recipe
    energy, schedules = ideal_energy(partitions.minutes, recipe.harvester_at(target.station), recipe.allowance_minutes)
    columns = [pl.Series("ola5", schedules["training"])]
    if recipe.ceiling_columns:
        columns += _ceiling_columns(partitions, not_windy.tables["membership"], target)
    return Additions({"training": columns}, {"energy": energy})


def _ceiling_columns(partitions: Partitions, not_windy: pl.DataFrame, target: StationTarget) -> list[pl.Series]:
    recipe, training = target.recipe, partitions.training
    first = times.first_minute(training)
    site = site_of(recipe.harvester_at(target.station), training)
    hours = quiet_hours.hours_of(target.station, recipe.noise_hours())
    quiet = quiet_hours.minutes_until_quiet(hours, first, training.height, partitions.utc_offset) == 0
    windy_knots = windy_threshold(not_windy["not_windy"].to_numpy()) or SPEEDS
    rules = ceilings.permissions(site, quiet, recipe.ceiling_window_minutes, windy_knots)
    edges = times.month_edges(first, training.height)
    unlimited = ceilings.best_unlimited(site, rules, edges)
    within_allowance = ceilings.best_within_allowance(site, rules, edges, recipe.allowance_minutes)
    return [pl.Series("ola1", unlimited.commands), pl.Series("ola3", within_allowance.commands)]
