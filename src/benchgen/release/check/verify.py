"""Checking a suite's hashes, schemas and invariants."""

import hashlib
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from benchgen.model.counting import site_of
from benchgen.model.forecasts.runs import DELAY_MINUTES, as_points, forecast_runs_of, issued_column
from benchgen.model.partitions import PARTITIONS
from benchgen.model.simulator import simulate
from benchgen.plumbing.jobs import side_by_side
from benchgen.recipe import Recipe
from benchgen.release import checksums
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.watchdog import monthly_breaches, violations
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.declare import Table
from benchgen.suite.schema import FORECASTS
from benchgen.suite.stored import StoredSuite


def verify(suite: Suite, advance: Callable[[], None] = lambda: None) -> list[str]:
    """Everything that is wrong, each named by its file or station. A file is decoded only if its hash holds."""
    problems: list[str] = []
    declared = package.declared_files(suite.provenance)
    read: dict[str, int] = {}
    dropped: dict[str, int] | None = None
    if isinstance(suite, StoredSuite):
        for name in suite.tables:
            if package.table_path(name) in declared:
                table = _checked(suite, declared, package.table_path(name), problems, partial(suite.table, name))
                if table is not None and name == "quality":
                    read = dict(table.group_by("station").agg(pl.col("lines").sum()).rows())
                elif table is not None and name == "dropped":
                    dropped = dict(table["station"].value_counts().rows())
        problems += [f"{package.FILE} does not list {path}." for path in declared if path not in suite.hashes]
        problems += checksums.problems(suite)

    def check(station: str) -> list[str]:
        found: list[str] = []
        partitions = {}
        for name in PARTITIONS:
            if suite.has_minutes(name, station):
                path = package.station_path(name, station)
                frame = _checked(suite, declared, path, found, partial(suite.minutes, name, station))
                if frame is not None:
                    partitions[name] = frame
        runs = None
        if suite.has_forecasts(station):
            path = package.station_path(FORECASTS.name, station)
            runs = _checked(suite, declared, path, found, partial(suite.forecasts, station))
        if found:
            return found
        for name, frame in partitions.items():
            # The command in a minute that was filled in is a guess, which may break a limit that the true one kept.
            if suite.filled_warning(name, station):
                frame = frame.drop("ola5", strict=False)
            faults = _partition_faults(station, frame, suite.provenance.settings)
            found += [f"{station} {name}: {fault}." for fault in faults]
        lines = (read.get(station, 0), dropped.get(station, 0)) if read and dropped is not None else None
        found += [f"{station}: {fault}." for fault in _station_faults(partitions, lines)]
        if isinstance(suite, StoredSuite):
            found += [f"{station}: {fault}." for fault in _span_faults(partitions, suite.provenance.settings)]
        if runs is not None:
            faults = _forecast_faults(station, runs, partitions, suite.provenance.settings)
            found += [f"{station} forecasts: {fault}." for fault in faults]
        return found

    for found in side_by_side(check, suite.stations, advance).values():
        problems += found
    if not isinstance(suite, StoredSuite):
        # These come last, since some are worked out from the minutes, which need not then be read twice.
        for name in suite.tables:
            _checked(suite, declared, package.table_path(name), problems, partial(suite.table, name))
    return list(dict.fromkeys(problems))


def _checked(
    suite: Suite, declared: Mapping[str, Table], path: str, problems: list[str], read: Callable[[], pl.LazyFrame]
) -> pl.DataFrame | None:
    """A file's rows, or None after noting why they cannot be trusted."""
    if not isinstance(suite, StoredSuite):
        try:
            return read().collect()
        except InputError as error:
            problems.append(str(error))
            return None
    content = suite.store.read(path)
    if content is None:
        faults = ["the file is missing"]
    elif hashlib.sha256(content).hexdigest() != suite.hashes.get(path):
        faults = [f"its SHA-256 is not the one in {package.FILE}"]
    else:
        try:
            frame = pl.read_parquet(io.BytesIO(content))
            faults = declared[path].faults(frame)
        except pl.exceptions.PolarsError as error:
            faults = [f"it is not readable as Parquet ({error})"]
    problems += [f"{path}: {fault}." for fault in faults]
    return None if faults else frame


def _partition_faults(station: str, frame: pl.DataFrame, recipe: Recipe) -> Iterator[str]:
    if frame.is_empty():
        yield "there are no rows"
        return
    first = times.first_minute(frame)
    rules = {
        "the minutes are not gap-free": pl.col("time_local") != times.every_minute(first, frame.height),
        "time_utc is not gap-free": pl.col("time_utc").diff().dt.total_seconds() != 60,
        "a row is of another station": pl.col("station") != station,
        "gap_minutes and interpolated disagree": (pl.col("gap_minutes") > 0) != pl.col("interpolated"),
        "an interpolated row has a direction": pl.col("interpolated") & pl.col("direction_deg").is_not_null(),
    }
    if "source" in frame.columns:
        rules["source and interpolated disagree"] = (pl.col("source") != "measured") != pl.col("interpolated")
    first_breaks = frame.select(broken.arg_true().first().alias(fault) for fault, broken in rules.items())
    for fault, row in first_breaks.row(0, named=True).items():
        if row is not None:
            yield f"{fault}, first at {frame['time_local'][row]:%Y-%m-%d %H:%M}"
    if "ola5" in frame.columns:
        commands, edges = frame["ola5"].to_numpy(writable=True), times.month_edges(first, frame.height)
        height = simulate(site_of(recipe.harvester, frame), commands, edges).height
        breaches = monthly_breaches(Agreement(5), edges, commands, height, recipe.allowance_minutes)
        for breach in violations(breaches, first):
            yield f"ola5 breaks OLA 5: {breach.description}, first at {breach.first_minute:%Y-%m-%d %H:%M}"


def _forecast_faults(
    station: str, table: pl.DataFrame, partitions: Mapping[str, pl.DataFrame], recipe: Recipe
) -> Iterator[str]:
    delay = (pl.col("available") - pl.col("issued")).dt.total_minutes()
    rules = {
        "a row is of another station": pl.col("station") != station,
        "a run is not available five hours after it is issued": delay != DELAY_MINUTES,
        "real and model disagree": pl.col("real") != pl.col("model").is_not_null(),
    }
    yield from (fault for fault, broken in rules.items() if table.select(broken.any()).item())
    if not table.equals(table.sort("issued", "valid")):
        yield "the rows are out of order"
        return
    for name, frame in partitions.items():
        for forecast in recipe.forecasts:
            if frame.height and forecast.column in frame.columns and not forecast.is_noise:
                runs = forecast_runs_of(as_points(table, times.utc_offset_of(frame)))
                wrong = issued_column(runs, frame, forecast.horizon_minutes).ne_missing(frame[forecast.column])
                if wrong.any():
                    first = frame["time_local"].filter(wrong)[0]
                    yield f"{name}'s {forecast.column} is not what its runs say, first at {first:%Y-%m-%d %H:%M}"


def _span_faults(partitions: Mapping[str, pl.DataFrame], recipe: Recipe) -> Iterator[str]:
    """Where a station's minutes contradict the dates in the settings."""
    training, testing = (partitions[name]["time_local"] for name in PARTITIONS)
    if training.is_empty() or testing.is_empty():
        return
    first, cut, last = training[0].date(), testing[0].date(), testing[-1].date()
    if recipe.start and first < recipe.start:
        yield f"its minutes start on {first}, but the settings give start = {recipe.start}"
    if recipe.test_from not in (None, cut):
        yield f"its testing starts on {cut}, but the settings give test_from = {recipe.test_from}"
    if recipe.end and last > recipe.end:
        yield f"its minutes end on {last}, but the settings give end = {recipe.end}"


def _station_faults(partitions: dict[str, pl.DataFrame], lines: tuple[int, int] | None) -> Iterator[str]:
    """What is wrong between a station's partitions.

    ``lines`` has how many were read and how many dropped, if the tables can say.
    """
    if len(partitions) < len(PARTITIONS) or not all(frame.height for frame in partitions.values()):
        return
    training, testing = partitions["training"], partitions["testing"]
    if times.first_minute(training) + training.height != times.first_minute(testing):
        yield "testing does not start the minute after training ends"
    if lines:
        read, lost = lines
        measured = sum(int((~frame["interpolated"]).sum()) for frame in partitions.values())
        if read != measured + lost:
            yield f"{read:,} lines were read, but {measured:,} are measured minutes and {lost:,} are dropped"
