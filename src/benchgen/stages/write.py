"""Makes a station's Parquet files from what the other stages returned."""

from collections.abc import Sequence

import polars as pl

from asos_etl import times
from asos_etl.plumbing import atomic
from benchgen.making.job import Sources, StationResult, StationTarget, table_piece
from benchgen.plumbing.fingerprints import Hashes
from benchgen.stages.partition import Additions, Partitions
from benchgen.suite import package
from benchgen.suite.package import NO_FILE
from benchgen.suite.parquet import Owner, write_table
from benchgen.suite.schema import FORECASTS, STATION_TABLES, partition_table


def write(target: StationTarget, sources: Sources, partitions: Partitions, added: Sequence[Additions]) -> StationResult:
    """Validate the station's files and put them in the cache, from which the suite is assembled."""
    tables, warnings = dict(partitions.tables), list(partitions.warnings)
    for additions in added:
        tables |= additions.tables
        warnings += additions.warnings
    owner = Owner(target.station, partitions.utc_offset)
    with atomic.new_folder(target.folder) as folder:
        for name, frame in partitions.minutes.items():
            for additions in added:
                frame = frame.with_columns(additions.columns.get(name, []))
            path = package.station_path(name, target.station)
            table = partition_table(name, target.recipe)
            write_table(folder / path, table, frame, synthetic=partitions.synthetic, owner=owner)
        if target.recipe.has_issued_forecasts:
            path = package.station_path(FORECASTS.name, target.station)
            runs = _with_station(tables[FORECASTS.name], target.station)
            write_table(folder / path, FORECASTS, runs, synthetic=partitions.synthetic)
        for table in STATION_TABLES:
            piece = table.conform(_with_station(tables[table.name], target.station)).write_ipc(None, compression="lz4")
            # Written through Python, whose error says if the disk is full.
            table_piece(folder, table.name).write_bytes(piece.getvalue())
        result = StationResult(
            sources.key,
            sources.inputs,
            partitions.synthetic,
            warnings,
            [problem.message for problem in sources.problems if problem.failure],
            _missing_months(tables["quality"], sources),
            sorted(set(sources.cut_files)),
            Hashes().in_folder(folder),
        )
        result.save(folder)
    return result


def _with_station(frame: pl.DataFrame, station: str) -> pl.DataFrame:
    return frame.with_columns(pl.repeat(station, frame.height, eager=True).alias("station"))


def _missing_months(quality: pl.DataFrame, sources: Sources) -> dict[str, str]:
    missing = {}
    for month, lines in quality.filter(kept=0).select("month", "lines").rows():
        missing[f"{month:%Y-%m}"] = "All its lines were dropped." if lines else NO_FILE
    measured = set(quality.filter(pl.col("kept") > 0)["month"])
    for problem in sources.problems:
        if problem.month is not None and times.first_day(problem.month) not in measured:
            missing[times.month_name(problem.month)] = problem.message
    return dict(sorted(missing.items()))
