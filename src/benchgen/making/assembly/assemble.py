"""Joining the stations' files and the shared tables into a suite."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from asos_etl import stations
from asos_etl.plumbing import atomic
from asos_etl.read.closures import closures_of
from benchgen.making.job import StationResult, table_piece
from benchgen.model import quiet_hours
from benchgen.plumbing.jobs import side_by_side
from benchgen.recipe import Recipe
from benchgen.suite import package
from benchgen.suite.opening import open_suite
from benchgen.suite.package import Provenance
from benchgen.suite.parquet import write_table
from benchgen.suite.schema import TABLES


def assemble(
    suite: Path,
    cache: Path,
    built: Mapping[str, StationResult],
    carried: Sequence[str],
    given: Mapping[str, pl.DataFrame],
    station_prices: Callable[[Mapping[str, int]], pl.DataFrame],
    provenance: Provenance,
) -> None:
    """Replace the suite in one step. ``carried`` stations failed, and keep what the suite there has for them.

    ``given`` has the tables that are read from files: ``prices`` and ``closures``. One that it lacks is empty.
    ``station_prices`` makes that table from the stations' offsets from UTC.
    """
    with atomic.new_folder(suite) as folder:
        hashes: dict[str, str] = {}
        for result in built.values():
            hashes |= result.hashes
        for station in provenance.stations:
            source = cache / station if station in built else suite
            for path in package.station_paths(station, provenance.settings):
                atomic.link_or_copy(source / path, folder / path)

        joined = partial(joined_table, suite, cache, built, carried)
        hours = provenance.settings.all_noise_hours(provenance.stations)
        shared: dict[str, Callable[[], pl.DataFrame]] = {
            "power_curve": provenance.settings.harvester.power_table,
            "quiet_hours": lambda: quiet_hours.to_table(hours),
            "sunsets": lambda: _sunsets(provenance.settings, hours, joined("stations")),
            "prices": lambda: given.get("prices", TABLES["prices"].empty()),
            "closures": lambda: closures_of(given.get("closures", TABLES["closures"].empty()), joined("stations")),
            "station_prices": lambda: station_prices(dict(joined("stations")["station", "utc_offset_minutes"].rows())),
        }

        def write(name: str) -> None:
            frame = shared[name]() if name in shared else joined(name)
            write_table(folder / package.table_path(name), TABLES[name], frame, synthetic=provenance.synthetic)

        side_by_side(write, TABLES)
        package.write(folder, package.describe(folder, provenance, hashes))


def joined_table(suite: Path, cache: Path, built: Iterable[str], carried: Sequence[str], name: str) -> pl.DataFrame:
    """All the stations' rows of a table: from the cache, or from the suite in place for those that are carried."""
    pieces = {station: pl.read_ipc(table_piece(cache / station, name).read_bytes()) for station in built}
    if carried:
        earlier = open_suite(suite)
        pieces |= {station: earlier.rows(name, station) for station in carried}
    return pl.concat([pieces[station] for station in sorted(pieces)], rechunk=True)


def _sunsets(recipe: Recipe, known: Mapping[str, quiet_hours.NoiseHours], summary: pl.DataFrame) -> pl.DataFrame:
    built = {row["station"]: row for row in summary.iter_rows(named=True)}
    pieces = [TABLES["sunsets"].empty()]
    for station, hours in known.items():
        first, last = stations.FIRST_DAY, stations.LAST_DAY
        offset = recipe.info(station).utc_offset
        if row := built.get(station):
            first = min(first, row["first_time_local"].date())
            last = max(last, row["last_time_local"].date())
            offset = row["utc_offset_minutes"]
        if hours.uses_sunset and offset is not None:
            pieces.append(quiet_hours.sunset_table(station, hours, first, last, offset))
    return pl.concat(pieces)
