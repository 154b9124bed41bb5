"""An opened suite, whatever its format."""

import hashlib
from abc import ABC, abstractmethod

import polars as pl

from asos_etl.errors import InputError
from benchgen.model.partitions import PARTITIONS
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES


class Suite(ABC):
    """What ``open_suite`` returns. Frames are lazy."""

    def __init__(self, location: str, provenance: Provenance, version: str | None = None) -> None:
        self.location = location
        self.version = version
        self.provenance = provenance

    def __repr__(self) -> str:
        label = ", synthetic" if self.synthetic else ""
        return f"<Suite {self.location}: {len(self.stations)} stations{label}>"

    @property
    def stations(self) -> list[str]:
        return list(self.provenance.stations)

    @property
    def synthetic(self) -> bool:
        return self.provenance.synthetic

    @property
    def complete(self) -> bool:
        """False if a station or file failed in the build."""
        return self.provenance.complete

    @property
    def warnings(self) -> list[str]:
        return self.provenance.all_warnings()

    @property
    @abstractmethod
    def tables(self) -> list[str]:
        """The names that ``table`` accepts."""

    def training(self, station: str | None = None) -> pl.LazyFrame:
        """One station's training minutes, or those of all stations that have them."""
        return self.minutes("training", station)

    def testing(self, station: str | None = None) -> pl.LazyFrame:
        """One station's testing minutes, or those of all stations that have them."""
        return self.minutes("testing", station)

    def table(self, name: str) -> pl.LazyFrame:
        if name not in self.tables:
            raise InputError(f"{self.location} has no table {name!r}. It has: {', '.join(self.tables)}.")
        return self._table(name)

    # The rest serves this project's own modules. Other programs read ``datapackage.json``.

    @property
    def id(self) -> str:
        """The same for a suite and its release, and different after a build that changes any data."""
        return hashlib.sha256(repr(self._identity()).encode()).hexdigest()[:16]

    def minutes(self, partition: str, station: str | None) -> pl.LazyFrame:
        if partition not in PARTITIONS:
            raise InputError(f"{partition!r} is not a partition. Choose training or testing.")
        having = [name for name in self.stations if self.has_minutes(partition, name)]
        wanted = [station.strip().upper()] if station else having
        if not wanted or wanted[0] not in having:
            others = f"It has them for: {', '.join(having)}." if having else "It has none."
            raise InputError(f"{self.location} has no {partition} minutes for {station or 'any station'}. {others}")
        return pl.concat([self._partition(partition, name) for name in wanted], how="diagonal")

    def has_minutes(self, partition: str, station: str) -> bool:
        return station in self.stations

    def rows(self, name: str, station: str) -> pl.DataFrame:
        """One station's rows of a table; none if the suite lacks the table."""
        if name not in self.tables:
            return TABLES[name].empty()
        return self._table(name).filter(station=station).collect()

    @abstractmethod
    def _identity(self) -> object:
        """Something that changes when the data does."""

    @abstractmethod
    def _partition(self, partition: str, station: str) -> pl.LazyFrame: ...

    @abstractmethod
    def _table(self, name: str) -> pl.LazyFrame: ...
