"""An opened suite, whatever its format."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.names import sign_among
from asos_etl.read.prices import PRICE
from asos_etl.station_search import did_you_mean
from benchgen.model.days import classify_days
from benchgen.model.partitions import PARTITIONS
from benchgen.plumbing.wording import some
from benchgen.suite.package import Provenance
from benchgen.suite.schema import FORECASTS, TABLES

_MOST_LISTED = 30
PRICE_REMEDY = "Put price files in the raw folder and build again."


class Suite(ABC):
    """An opened suite: each station's training and testing minutes, and the tables. Get one from ``open_suite``.

    Frames are lazy. ``docs/dictionary.md`` describes every table and column.

    Attributes:
        location: The path or URL, as it was given.
        version: The version of a release; otherwise None.
        stations: The stations' call signs.
        tables: The names that ``table`` accepts. A 2019-format folder or zip has only some of the tables.
        method: ``"2019"`` or ``"strict"``: how its wind was cleaned and its gaps were filled.
        synthetic: True if any of the data was generated, not measured.
        complete: False if a station or file failed in the build.
        warnings: The build's warnings, as sentences. Those about 2019-format files are added as the files are read.

    Examples:
        >>> from benchgen import open_suite
        >>> suite = open_suite("out/suite")
        >>> suite.synthetic, suite.complete
        (True, True)
        >>> suite.version is None
        True
        >>> "weibull" in suite.tables
        True
    """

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
    def method(self) -> str:
        return self.provenance.settings.method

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
        """One station's training minutes, or those of all stations that have them.

        Args:
            station: A call sign like ``KPIT``, in any letter case. None gives every station, one after another.

        Returns:
            A lazy frame with a row for every minute, in order. ``time_local`` is local standard time, ``wind_knots``
            and ``gust_knots`` are whole knots, and ``direction_deg`` is degrees. Where ``interpolated`` is true the
            speed is filled in, and ``gap_minutes`` is the length of that gap. ``f1440`` is the forecast of
            the speed a day ahead, in knots. ``ola5`` is true where the ideal schedule under OLA 5 deploys. A strict
            suite also has ``source``: measured, bridged or unknown.

        Raises:
            InputError: The suite has no training minutes for the station, or a file is missing. Also if a downloaded
                or 2019-format file is damaged, or a build has changed the file since the suite was opened.

        Examples:
            >>> import polars as pl
            >>> from benchgen import open_suite
            >>> minutes = open_suite("out/suite").training("KPIT")
            >>> measured = minutes.filter(~pl.col("interpolated")).collect()
            >>> measured["gap_minutes"].max()
            0
        """
        return self.minutes("training", station)

    def testing(self, station: str | None = None) -> pl.LazyFrame:
        """One station's testing minutes, or those of all stations that have them.

        Args:
            station: A call sign like ``KPIT``, in any letter case. None gives every station, one after another.

        Returns:
            A lazy frame with a row for every minute, from the minute after the station's training ends. It has the
            columns and units of ``training``, less the schedules such as ``ola5``.

        Raises:
            InputError: The suite has no testing minutes for the station, or a file is unusable, as for ``training``.

        Examples:
            >>> from benchgen import open_suite
            >>> minutes = open_suite("out/suite").testing().collect()
            >>> sorted(minutes["station"].unique())
            ['KPIT', 'KSTL']
            >>> "ola5" in minutes.columns
            False
        """
        return self.minutes("testing", station)

    def forecasts(self, station: str | None = None) -> pl.LazyFrame:
        """One station's issued forecasts, or those of all stations.

        Args:
            station: A call sign like ``KPIT``, in any letter case. None gives every station, one after another.

        Returns:
            A lazy frame with a row for each run and each time that it foretells: ``issued``, ``available`` and
            ``valid`` in UTC, ``knots``, ``real`` and ``model``. It is empty if the suite has noise forecasts.

        Raises:
            InputError: The suite has no such station, or a file is unusable, as for ``training``.

        Examples:
            >>> from benchgen import open_suite
            >>> open_suite("out/suite").forecasts("KPIT").collect().columns
            ['station', 'issued', 'available', 'valid', 'knots', 'real', 'model']
        """
        wanted = [self.call_sign(station)] if station else self.stations
        if station and wanted[0] not in self.stations:
            raise InputError(f"{self.location} has no station {station}. It has: {_offered(wanted[0], self.stations)}")
        having = [name for name in wanted if self.has_forecasts(name)]
        return pl.concat([FORECASTS.empty().lazy(), *map(self._forecasts, having)])

    def table(self, name: str) -> pl.LazyFrame:
        """One of the suite's tables, for all stations.

        Args:
            name: One of ``tables``, like ``stations``, ``quality`` or ``weibull``.

        Returns:
            A lazy frame, with the columns and units that ``docs/dictionary.md`` gives.

        Raises:
            InputError: The suite has no such table, or its file is unusable, as for ``training``.

        Examples:
            >>> from benchgen import open_suite
            >>> fits = open_suite("out/suite").table("weibull")
            >>> fits.filter(period="training").collect()["station"].to_list()
            ['KPIT', 'KSTL']
        """
        if name not in self.tables:
            message = f"{self.location} has no table {name!r}. It has: {', '.join(self.tables)}."
            raise InputError(f"{message} {self._remedy_for_table(name)}" if name in TABLES else message)
        return self._table(name)

    # The rest serves this project's own modules. Other programs read ``datapackage.json``.

    @property
    def id(self) -> str:
        """A hash of the data. It is the same for a suite and its release, and changes when any data does."""
        return hashlib.sha256(repr(self._identity()).encode()).hexdigest()[:16]

    def call_sign(self, station: str) -> str:
        """A station's name as this suite has it, from either of its call signs in any letter case."""
        return sign_among(station.strip().upper(), self.stations)

    def minutes(self, partition: str, station: str | None) -> pl.LazyFrame:
        if partition not in PARTITIONS:
            raise InputError(f"{partition!r} is not a partition. Choose training or testing.")
        asked = [self.call_sign(station)] if station else self.stations
        wanted = [name for name in asked if self.has_minutes(partition, name)]
        if not wanted:
            having = [name for name in self.stations if self.has_minutes(partition, name)]
            others = f"It has them for: {_offered(asked[0], having)}" if having else "It has none."
            raise InputError(f"{self.location} has no {partition} minutes for {station or 'any station'}. {others}")
        return pl.concat([self._partition(partition, name) for name in wanted], how="diagonal")

    def has_minutes(self, partition: str, station: str) -> bool:
        return station in self.provenance.stations

    def has_forecasts(self, station: str) -> bool:
        """Whether it keeps issued forecasts for the station."""
        return self.provenance.settings.has_issued_forecasts and station in self.stations

    @property
    def reading_warnings(self) -> list[str]:
        """Those of ``warnings`` that came of reading the minutes, and not of the build."""
        return []

    def filled_warning(self, partition: str, station: str) -> str | None:
        """A warning if reading this partition had to fill in minutes that its file lacks."""
        return None

    @property
    def price_remedy(self) -> str:
        """How to give this suite prices."""
        return PRICE_REMEDY

    def _remedy_for_table(self, name: str) -> str:
        return "A suite that is built from raw files with this version has every table."

    def upgraded(self, name: str) -> pl.LazyFrame:
        """A table with the columns of today's format; empty if the suite lacks it."""
        table = TABLES[name]
        return table.upgraded(self._table(name)) if name in self.tables else table.empty().lazy()

    def rows(self, name: str, station: str) -> pl.DataFrame:
        """One station's rows of an ``upgraded`` table."""
        return self.upgraded(name).filter(station=station).collect()

    def prices(self, station: str) -> pl.DataFrame:
        """A station's prices, from its own market or else Ontario's: time_local, price_per_kwh and currency."""
        own = self.rows("station_prices", station).drop("station")
        return own if own.height else self.ontario_prices()

    def ontario_prices(self) -> pl.DataFrame:
        return self.upgraded("prices").select("time_local", price_per_kwh=PRICE, currency=pl.lit("CAD")).collect()

    def good_days(self, station: str) -> pl.DataFrame:
        """The training days that are known well enough to class, with their classes."""
        needed = pl.selectors.by_name("time_local", "wind_knots", "gap_minutes", "source", require_all=False)
        training = self.training(station).select(needed).collect()
        return classify_days(training, self.provenance.settings.harvester_at(self.call_sign(station)))

    @abstractmethod
    def _identity(self) -> object:
        """Something that changes when the data does."""

    @abstractmethod
    def _partition(self, partition: str, station: str) -> pl.LazyFrame: ...

    @abstractmethod
    def _forecasts(self, station: str) -> pl.LazyFrame: ...

    @abstractmethod
    def _table(self, name: str) -> pl.LazyFrame: ...


def _offered(asked: str, stations: Sequence[str]) -> str:
    return f"{some(stations, _MOST_LISTED)}.{did_you_mean(asked, stations)}"
