"""A station's stages between cleaning and writing. Each takes values and returns new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.clean.stages import CleanStation
from asos_etl.read.mos import FAMILIES, MosRuns
from benchgen.making.station.job import StationTarget
from benchgen.making.station.parse_stage import Sources
from benchgen.model import ceilings, quiet_hours
from benchgen.model.averages import running_average
from benchgen.model.counting import gap_warning, site_of
from benchgen.model.forecasts import choosing
from benchgen.model.forecasts.noise import noisy_column
from benchgen.model.forecasts.runs import POINTS, as_table, issued_column, runs_of, simulated_months
from benchgen.model.forecasts.settings import DAY_AHEAD, Forecast
from benchgen.model.membership import SPEEDS, membership_tables, not_windy_of, windy_threshold
from benchgen.model.partitions import split
from benchgen.stats.tables import fit_tables
from benchgen.stats.totals import ideal_energy, speed_totals
from benchgen.suite.schema import FORECASTS
from benchgen.wording import month_spans

_INTERPOLATED_WARNING = 0.1
_HOLE_WARNING = 0.05
_REACH_OF_RUNS = 60 * 60  # Minutes. Some available run always reaches this far.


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
        **{name: pl.lit(value) for name, value in clean.info},
    )
    warnings = list(clean.warnings)
    for name, frame in partitions.items():
        share = int(frame["interpolated"].sum()) / frame.height
        if warning := gap_warning(target.station, name, frame, has_reports=not clean.tables["agreement"].is_empty()):
            warnings.append(warning)
        elif share > _INTERPOLATED_WARNING and target.recipe.method != "strict":
            warnings.append(f"{target.station}: {share:.0%} of {name} is interpolated. Mask gaps with gap_minutes.")
    tables = clean.tables | {"stations": summary}
    return Partitions(partitions, test_from, clean.utc_offset, clean.synthetic, tables, warnings)


def forecast(partitions: Partitions, sources: Sources, target: StationTarget) -> Additions:
    """The station's issued forecasts, and the forecast columns of both partitions."""
    recipe = target.recipe
    points, warnings = pl.DataFrame(schema=POINTS), list[str]()
    if recipe.has_runs:
        points, warnings = _issued_runs(partitions, sources.forecasts, target)
    runs = runs_of(points)
    columns: dict[str, list[pl.Series]] = {name: [] for name in partitions.minutes}
    for horizon in recipe.forecasts:
        if horizon.is_noise:
            made = _noise(partitions, horizon, target)
        else:
            made = [issued_column(runs, frame, horizon.horizon_minutes) for frame in partitions.minutes.values()]
            if horizon.horizon_minutes > _REACH_OF_RUNS and all(x.null_count() == len(x) for x in made):
                warnings.append(f"{target.station}: {horizon.column} is null, since no run reaches so far ahead.")
            elif horizon.horizon_minutes == DAY_AHEAD and points["model"].count():
                warnings += _holes(partitions, made, horizon, target.station)
        for name, column in zip(columns, made, strict=True):
            columns[name].append(column.alias(horizon.column))
    return Additions(columns, {FORECASTS.name: as_table(points, partitions.utc_offset)}, warnings)


def _issued_runs(
    partitions: Partitions, files: Sequence[MosRuns], target: StationTarget
) -> tuple[pl.DataFrame, list[str]]:
    family = choosing.chosen_family(files, target.recipe.mos_model)
    real = choosing.real_points(files, family, partitions.utc_offset)
    simulated = choosing.simulated_points(partitions.minutes, partitions.utc_offset, target.recipe.seed, target.station)
    points = choosing.real_or_simulated(partitions.minutes, real, simulated, family)
    months = month_spans(simulated_months(points))
    if not files or not months:
        return points, []
    if points["model"].count():
        problem = f"its forecasts are simulated in {months}, with under half of the real runs"
    elif real.height:
        problem = f"all its forecasts are simulated, since no month has half of its {family} runs"
    else:
        held = " and ".join(sorted({FAMILIES[file.model] for file in files}))
        problem = f"all its forecasts are simulated, since its files hold {held} runs, not {family}"
    better = choosing.fullest_family(partitions.minutes, files, family, partitions.utc_offset)
    advice = "" if better == family else f' Its {better} runs cover more months: set mos_model = "{better}".'
    return points, [f"{target.station}: {problem}.{advice}"]


def _holes(partitions: Partitions, columns: Sequence[pl.Series], horizon: Forecast, station: str) -> list[str]:
    """A month that has half of its real runs gets no simulated ones, so it may have days with no forecast."""
    frames = [
        frame.select("time_local", is_null=column.is_null()).head(-horizon.horizon_minutes)
        for frame, column in zip(partitions.minutes.values(), columns, strict=True)
    ]
    by_month = pl.concat(frames).group_by(pl.col("time_local").dt.truncate("1mo")).agg(pl.col("is_null").mean())
    shares = {times.month_of(month): share for month, share in by_month.rows() if share > _HOLE_WARNING}
    if not shares:
        return []
    return [
        f"{station}: real runs are missing in {month_spans(shares)}, so {horizon.column} is null for up to "
        f"{max(shares.values()):.0%} of a month's minutes. asos-bench fetch --forecasts may fill the holes."
    ]


def _noise(partitions: Partitions, horizon: Forecast, target: StationTarget) -> list[pl.Series]:
    strict = target.recipe.method == "strict"
    mean_knots = partitions.tables["stations"]["mean_knots"][0]
    if strict:
        mean_knots = speed_totals({"training": partitions.training}, partitions.test_from)["mean_measured_knots"]
    return [
        noisy_column(frame, horizon, target.recipe.seed, target.station, mean_knots, rounded=strict)
        for frame in partitions.minutes.values()
    ]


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
    hours, offset = recipe.noise_hours(target.station), partitions.utc_offset
    quiet = quiet_hours.minutes_until_quiet(hours, first, training.height, offset, closures=target.closures) == 0
    windy_knots = windy_threshold(not_windy["not_windy"].to_numpy()) or SPEEDS
    window = recipe.ceiling_window_minutes
    rules = ceilings.permissions(site, quiet, running_average(site.wind, window) if window else None, windy_knots)
    edges = times.month_edges(first, training.height)
    unlimited = ceilings.best_unlimited(site, rules, edges)
    within_allowance = ceilings.best_within_allowance(site, rules, edges, recipe.allowance_minutes)
    return [pl.Series("ola1", unlimited.commands), pl.Series("ola3", within_allowance.commands)]
