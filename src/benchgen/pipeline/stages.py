"""A station's stages before and after cleaning: from its job to its readings, and from clean minutes to its files."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.clean.copies import choose_copies, reports_of
from asos_etl.clean.records import Readings
from asos_etl.clean.stages import CleanStation
from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common.names import named_month
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.read.hourly.reports import Reports
from benchgen.fingerprints import stamps_of
from benchgen.model import ceilings, quiet_hours
from benchgen.model.counting import gap_warning, site_of
from benchgen.model.forecast import simulate_forecast
from benchgen.model.membership import SPEEDS, membership_tables, not_windy_of, windy_threshold
from benchgen.model.partitions import split
from benchgen.pipeline.entries import Entry
from benchgen.pipeline.inventory import as_input
from benchgen.pipeline.job import StationJob, StationResult, table_piece
from benchgen.stats.tables import fit_tables
from benchgen.stats.totals import ideal_energy, speed_totals
from benchgen.suite import package
from benchgen.suite.package import Input
from benchgen.suite.parquet import write_table
from benchgen.suite.schema import STATION_TABLES, partition_table

_INTERPOLATED_WARNING = 0.1


@dataclass(frozen=True)
class Sources:
    """The files that a station was built from, and the key under which its result is cached."""

    inputs: list[Input]
    key: str


@dataclass
class Draft:
    """A station's files in the making. Each stage adds columns or tables. No frame has a ``station`` column yet."""

    job: StationJob
    test_from: date
    utc_offset: int
    synthetic: bool
    partitions: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    warnings: list[str]

    def add_column(self, partition: str, column: pl.Series) -> None:
        self.partitions[partition] = self.partitions[partition].with_columns(column)


def parse(job: StationJob) -> tuple[Readings, Sources]:
    """Parse the station's new files, and take the rest from the cache."""
    parsed = job.parser.parse(job.unparsed)
    entries = {path: parsed.get(path) or _cached_entry(job, path) for path in job.paths}
    faults = list(job.faults)
    found: list[StationMonth] = []
    reports: list[Reports] = []
    for path, entry in entries.items():
        if named_month(path):
            errors = [entry.error, *(member.error for member in entry.members)]
            faults += [error for error in errors if error]
        if not entry.error:
            found += _own_months(job, path, entry)
            reports += _reports(job, path, entry)
    if faults:
        raise InputError("\n".join(faults))
    if not found:
        raise InputError(f"{job.paths[0]} does not hold the month in its name. Rename it.")
    months, warnings = choose_copies(found)
    reports = reports_of(reports, months, job.info.wban)
    used = dict.fromkeys([month.origin.path for month in months] + [file.origin.path for file in reports])
    inputs = [as_input(path, entries[path], [job.station]) for path in used]
    return Readings(job.parser.raw, months, job.daily_maxima, reports, warnings), Sources(inputs, job.key(entries))


def _cached_entry(job: StationJob, path: str) -> Entry:
    entry = job.parser.slot(path).load()
    if entry is None or entry.parser != job.parser.version:
        raise InputError(
            f"The parse of {path} is not in {job.parser.cache}. Do all workers share its storage and this code?"
        )
    return entry


def _own_months(job: StationJob, path: str, entry: Entry) -> list[StationMonth]:
    slot = job.parser.slot(path)
    months = []
    for member in entry.members:
        for month in member.months:
            if month.id.station == job.station and job.recipe.covers(*month.id):
                months.append(slot.read_month(member, month))
    return months


def _reports(job: StationJob, path: str, entry: Entry) -> list[Reports]:
    """Those under its call sign, or under a WBAN number that may be its own."""
    slot = job.parser.slot(path)
    reports = []
    for member in entry.members:
        for file in member.reports:
            if file.station in (job.station, job.info.wban) or not job.info.wban:
                reports.append(slot.read_reports(member, file))
    return reports


def partition(clean: CleanStation, job: StationJob) -> Draft:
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
        elif share > _INTERPOLATED_WARNING and not job.rules.strict:
            warnings.append(f"{job.station}: {share:.0%} of {name} is interpolated. Mask gaps with gap_minutes.")
    tables = clean.tables | {"stations": summary}
    return Draft(job, test_from, clean.utc_offset, clean.synthetic, partitions, tables, warnings)


def forecast(draft: Draft) -> None:
    """Add the simulated forecasts to both partitions."""
    recipe = draft.job.recipe
    strict = draft.job.rules.strict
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
    draft.tables["energy"], schedules = ideal_energy(draft.partitions, recipe.harvester, recipe.allowance_minutes)
    draft.add_column("training", pl.Series("ola5", schedules["training"]))
    if recipe.ceiling_columns:
        _add_ceiling_columns(draft)


def _add_ceiling_columns(draft: Draft) -> None:
    recipe, training = draft.job.recipe, draft.partitions["training"]
    first = times.first_minute(training)
    site = site_of(recipe.harvester, training)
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
    with atomic.new_folder(job.folder) as folder:
        hashes = {}
        for name, frame in draft.partitions.items():
            path = package.partition_path(name, job.station)
            rows = frame.with_columns(times.utc_column(frame, draft.utc_offset))
            table = partition_table(name, job.recipe)
            write_table(folder / path, table, rows, synthetic=draft.synthetic, station=job.station)
            hashes[path] = package.sha256(folder / path)
        for table in STATION_TABLES:
            frame = draft.tables[table.name]
            station = pl.repeat(job.station, frame.height, eager=True).alias("station")
            piece = table.conform(frame.with_columns(station)).write_ipc(None)
            table_piece(folder, table.name).write_bytes(piece.getvalue())  # Python's error says if the disk is full.
        result = StationResult(sources.key, sources.inputs, draft.synthetic, draft.warnings, hashes, stamps_of(folder))
        result.save(folder)
    return result
