"""A station's stages after cleaning: from clean minutes to its files."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.clean.stages import CleanStation
from asos_etl.plumbing import atomic
from benchgen.fingerprints import Hashes
from benchgen.model import ceilings, quiet_hours
from benchgen.model.counting import gap_warning, site_of
from benchgen.model.forecast import simulate_forecast
from benchgen.model.membership import SPEEDS, membership_tables, not_windy_of, windy_threshold
from benchgen.model.partitions import split
from benchgen.pipeline.job import StationResult, StationTarget, table_piece
from benchgen.pipeline.reading import Sources
from benchgen.stats.tables import fit_tables
from benchgen.stats.totals import ideal_energy, speed_totals
from benchgen.suite import package
from benchgen.suite.package import NO_FILE
from benchgen.suite.parquet import Owner, write_table
from benchgen.suite.schema import STATION_TABLES, partition_table

_INTERPOLATED_WARNING = 0.1


@dataclass
class Draft:
    """A station's files in the making. Each stage adds columns or tables. No frame has a ``station`` column yet."""

    job: StationTarget
    test_from: date
    utc_offset: int
    synthetic: bool
    partitions: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    warnings: list[str]

    def add_column(self, partition: str, column: pl.Series) -> None:
        self.partitions[partition] = self.partitions[partition].with_columns(column)


def partition(clean: CleanStation, job: StationTarget) -> Draft:
    """Cut the minutes into training and testing."""
    test_from, partitions = split(job.station, clean.minutes, clean.cut or job.recipe.test_from)
    dropped = clean.tables["dropped"].height
    summary = pl.DataFrame([speed_totals(partitions, test_from)]).with_columns(
        synthetic=clean.synthetic,
        utc_offset_minutes=clean.utc_offset,
        lines=pl.col("kept") + dropped,
        dropped=dropped,
        sigma_knots_per_minute=clean.sigma,
        **{name: pl.lit(value) for name, value in job.info},
    )
    warnings = list(clean.warnings)
    for name, frame in partitions.items():
        share = int(frame["interpolated"].sum()) / frame.height
        if warning := gap_warning(job.station, name, frame):
            warnings.append(warning)
        elif share > _INTERPOLATED_WARNING and job.recipe.method != "strict":
            warnings.append(f"{job.station}: {share:.0%} of {name} is interpolated. Mask gaps with gap_minutes.")
    tables = clean.tables | {"stations": summary}
    return Draft(job, test_from, clean.utc_offset, clean.synthetic, partitions, tables, warnings)


def forecast(draft: Draft) -> None:
    """Add the simulated forecasts to both partitions."""
    recipe = draft.job.recipe
    strict = recipe.method == "strict"
    mean_knots = draft.tables["stations"]["mean_knots"][0]
    if strict:
        mean_knots = speed_totals({"training": draft.partitions["training"]}, draft.test_from)["mean_measured_knots"]
    for name, frame in draft.partitions.items():
        for horizon in recipe.forecasts:
            column = simulate_forecast(frame, horizon, recipe.seed, draft.job.station, mean_knots, rounded=strict)
            draft.add_column(name, column)


def membership(draft: Draft) -> None:
    """Add NOT WINDY and its thresholds, from training."""
    not_windy = not_windy_of(draft.partitions["training"])
    draft.tables |= membership_tables(not_windy)
    if windy_threshold(not_windy) is None:
        draft.warnings.append(f"{draft.job.station}: training has no wind at all, so there is no windy threshold.")


def weibull(draft: Draft) -> None:
    """Add the Weibull fits and their trends."""
    draft.tables |= fit_tables(draft.partitions, draft.test_from, draft.job.recipe.seed, draft.job.info.sonic_from)


def ola5(draft: Draft) -> None:
    """Add the ideal OLA 5 schedule to training, and the energy of both partitions."""
    recipe = draft.job.recipe
    draft.tables["energy"], schedules = ideal_energy(
        draft.partitions, recipe.harvester_at(draft.job.station), recipe.allowance_minutes
    )
    draft.add_column("training", pl.Series("ola5", schedules["training"]))
    if recipe.ceiling_columns:
        _add_ceiling_columns(draft)


def _add_ceiling_columns(draft: Draft) -> None:
    recipe, training = draft.job.recipe, draft.partitions["training"]
    first = times.first_minute(training)
    site = site_of(recipe.harvester_at(draft.job.station), training)
    hours = quiet_hours.hours_of(draft.job.station, recipe.noise_hours())
    quiet = quiet_hours.minutes_until_quiet(hours, first, training.height, draft.utc_offset) == 0
    windy_knots = windy_threshold(draft.tables["membership"]["not_windy"].to_numpy()) or SPEEDS
    rules = ceilings.permissions(site, quiet, recipe.ceiling_window_minutes, windy_knots)
    edges = times.month_edges(first, training.height)
    unlimited = ceilings.best_unlimited(site, rules, edges)
    within_allowance = ceilings.best_within_allowance(site, rules, edges, recipe.allowance_minutes)
    draft.add_column("training", pl.Series("ola1", unlimited.commands))
    draft.add_column("training", pl.Series("ola3", within_allowance.commands))


def write(draft: Draft, sources: Sources) -> StationResult:
    """Validate the station's files and put them in the cache, from which the suite is assembled."""
    job = draft.job
    owner = Owner(job.station, draft.utc_offset)
    with atomic.new_folder(job.folder) as folder:
        for name, frame in draft.partitions.items():
            path = package.partition_path(name, job.station)
            table = partition_table(name, job.recipe)
            write_table(folder / path, table, frame, synthetic=draft.synthetic, owner=owner)
        for table in STATION_TABLES:
            frame = draft.tables[table.name]
            station = pl.repeat(job.station, frame.height, eager=True).alias("station")
            piece = table.conform(frame.with_columns(station)).write_ipc(None, compression="lz4")
            table_piece(folder, table.name).write_bytes(piece.getvalue())  # Python's error says if the disk is full.
        result = StationResult(
            sources.key,
            sources.inputs,
            draft.synthetic,
            draft.warnings,
            [trouble.message for trouble in sources.troubles if trouble.failure],
            _missing_months(draft.tables["quality"], sources),
            Hashes().in_folder(folder),
        )
        result.save(folder)
    return result


def _missing_months(quality: pl.DataFrame, sources: Sources) -> dict[str, str]:
    missing = {}
    for month, lines in quality.filter(kept=0).select("month", "lines").rows():
        missing[f"{month:%Y-%m}"] = "All its lines were dropped." if lines else NO_FILE
    measured = set(quality.filter(pl.col("kept") > 0)["month"])
    for trouble in sources.troubles:
        if trouble.month is not None and times.first_day(trouble.month) not in measured:
            missing[f"{times.first_day(trouble.month):%Y-%m}"] = trouble.message
    return dict(sorted(missing.items()))
