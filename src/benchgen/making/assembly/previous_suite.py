"""The suite that a build finds in place, and what of it outlasts a station's failure."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.model.partitions import PARTITIONS
from benchgen.plumbing.fingerprints import Hashes
from benchgen.recipe import Recipe
from benchgen.suite import package
from benchgen.suite.package import Input, Provenance
from benchgen.suite.schema import FORECASTS


class EarlierSuite:
    """The suite that a build finds in place.

    ``hashes`` is empty if there is no suite, or its data package is damaged.
    """

    def __init__(self, folder: Path, hashes: Hashes) -> None:
        self._hashes = hashes
        atomic.recover(folder)
        self.folder = folder
        self.provenance = Provenance()
        self.hashes: dict[str, str] = {}
        with contextlib.suppress(InputError, FileNotFoundError):
            described, self.provenance = package.parse((folder / package.FILE).read_bytes(), "")
            self.hashes = package.hashes_in(described)
        ours = (*PARTITIONS, FORECASTS.name, "tables", package.FILE)
        foreign = [path for path in folder.glob("[!.]*") if path.name not in ours]
        if foreign and not self.hashes:
            raise InputError(
                f"{folder} is not a suite, and a build would replace it: it holds {foreign[0].name}. Move it."
            )

    def to_carry(self, failures: Mapping[str, str], recipe: Recipe) -> list[str]:
        """The failed stations whose last good files are whole, and can stay. Raises if they contradict the recipe."""
        failed = [station for station in self.provenance.stations if station in failures]
        for station in failed:
            before, now = self.provenance.settings.shaping(station), recipe.shaping(station)
            if changed := [name for name in now if now[name] != before[name]]:
                raise InputError(
                    "\n".join(failures[name] for name in failed)
                    + f"\nThe last good files of {station} were made under other settings ({', '.join(changed)}), so "
                    "they cannot stay in the suite. It is left as it was. Mend the failure, or leave the station out "
                    "with --stations."
                )
        tables = [path for path in package.declared_files(self.provenance) if path.startswith("tables/")]
        if not failed or not all(map(self._is_whole, tables)):
            return []
        return [station for station in failed if self._has_whole_files(station)]

    def measured_months(self) -> dict[str, set[int]]:
        """The months in which each station has measured minutes. It is empty if the suite cannot say."""
        months: dict[str, set[int]] = defaultdict(set)
        path = package.table_path("quality")
        if self._is_whole(path):
            quality = pl.read_parquet(self.folder / path, glob=False).filter(pl.col("kept") > 0)
            for station, month in quality.select("station", "month").rows():
                months[station].add(times.month_of(month))
        return months

    def cuts(self) -> dict[str, date]:
        """Each station's first day of testing."""
        path = package.table_path("stations")
        if not self._is_whole(path):
            return {}
        return dict(pl.read_parquet(self.folder / path, glob=False).select("station", "test_from").rows())

    def inputs_of(self, stations: Sequence[str]) -> list[Input]:
        inputs = []
        for old in self.provenance.inputs:
            still_fed = [station for station in old.stations if station in stations]
            if still_fed:
                inputs.append(old.model_copy(update={"stations": still_fed}))
        return inputs

    def any_synthetic(self, stations: Sequence[str]) -> bool:
        if not stations:
            return False
        summary = pl.read_parquet(self.folder / package.table_path("stations"), glob=False)
        return summary.filter(pl.col("station").is_in(stations))["synthetic"].any()

    def _has_whole_files(self, station: str) -> bool:
        return all(map(self._is_whole, package.station_paths(station, self.provenance.settings)))

    def _is_whole(self, path: str) -> bool:
        return (self.folder / path).exists() and self._hashes.of(self.folder / path) == self.hashes.get(path)
