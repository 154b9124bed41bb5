"""A folder or a zip of 2019-format files, opened as a suite. Any of the files may be absent."""

from datetime import datetime

import polars as pl
from pydantic import ValidationError

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.closures import at_stations, join_closures
from asos_etl.read.prices import merge_prices, read_prices
from benchgen.model import membership, quiet_hours
from benchgen.suite.base import Suite
from benchgen.suite.legacy import absent, names, tables
from benchgen.suite.legacy.files import File, recognise, stations_of
from benchgen.suite.legacy.forecasts import read_forecasts
from benchgen.suite.legacy.minutes import as_partition, read_rows
from benchgen.suite.legacy.station_prices import read_station_prices
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES


class LegacySuite(Suite):
    """A suite that is read from files in the 2019 formats.

    Quiet hours and the power curve default to the built-in ones. Membership is computed where it has no file.
    """

    def __init__(self, files: list[File], location: str) -> None:
        self._files = recognise(files)
        self._filled_warnings: dict[tuple[str, str], str] = {}
        self._reading_warnings: set[str] = set()
        self._not_windy: dict[str, Array] = {}  # Kept from each reading of training, which is slow.
        provenance = Provenance(synthetic=any(file.name == names.SYNTHETIC_NOTE for file in files))
        for sidecar in self._files["settings"].values():
            try:
                provenance = Provenance.model_validate_json(sidecar.read_text())
            except ValidationError:
                raise InputError(f"{sidecar} is damaged. Export the suite again, or remove that file.") from None
        for file in self._files["power_curve"].values():
            # An export's note holds more of the harvester than the curve does, and stands until the curve is edited.
            exported = tables.power_curve_file(provenance.settings.harvester).decode()
            if file.read_text().splitlines() != exported.splitlines():
                harvester = tables.read_power_curve(file)
                provenance.settings = provenance.settings.model_copy(update={"harvester": harvester})
        provenance.stations = stations_of(self._files)
        super().__init__(location, provenance)

    @property
    def tables(self) -> list[str]:
        present = ["membership", "windy_thresholds"] if self._files["membership"] or self._files["training"] else []
        present += ["power_curve", "quiet_hours"]
        present += [kind for kind in ("sunsets", "prices", "station_prices", "closures") if self._files[kind]]
        return present

    def has_minutes(self, partition: str, station: str) -> bool:
        return station in self._files[partition]

    def has_forecasts(self, station: str) -> bool:
        return station in self._files["forecasts"]

    @property
    def reading_warnings(self) -> list[str]:
        return sorted(self._reading_warnings)

    def filled_warning(self, partition: str, station: str) -> str | None:
        return self._filled_warnings.get((partition, station))

    @property
    def price_remedy(self) -> str:
        return (
            f"The 2019 suite's prices are published at {names.SMALL_FILES_URL}, as {names.prices(2004, 2014)}. "
            "Put that file in the folder or zip that holds the wind."
        )

    def _remedy_for_table(self, name: str) -> str:
        if name == "prices":
            return self.price_remedy
        if name == "sunsets":
            return f"The 2019 suite's sunsets are published at {names.SMALL_FILES_URL}."
        return super()._remedy_for_table(name)

    def _forecasts(self, station: str) -> pl.LazyFrame:
        return read_forecasts(self._files["forecasts"][station], station).lazy()

    def _identity(self) -> object:
        stamps = []
        for kind in names.PATTERNS:
            stamps += [(file.name, file.stamp()) for file in self._files[kind].values()]
        return stamps

    def _partition(self, partition: str, station: str) -> pl.LazyFrame:
        file = self._files[partition][station]
        rows, utc_offset = read_rows(file)
        start, stop = self._span_to_fill(partition, station, rows)
        rows, were_absent = absent.filled(rows, start, stop, str(file))
        if len(were_absent):
            self._filled_warnings[partition, station] = absent.filled_warning(station, partition, were_absent)
        for warning in (self.filled_warning(partition, station), absent.outer_end_warning(station, partition, rows)):
            if warning:
                self._warn(station, warning)
        minutes = as_partition(rows, station, utc_offset)
        if partition == "training":
            self._not_windy[station] = membership.not_windy_of(minutes)
        return minutes.lazy()

    def _warn(self, station: str, warning: str) -> None:
        self._reading_warnings.add(warning)
        of_station = self.provenance.warnings.setdefault(station, [])
        if warning not in of_station:
            of_station.append(warning)

    def _span_to_fill(self, partition: str, station: str, rows: pl.DataFrame) -> tuple[datetime, datetime]:
        """The span of a file's rows, stretched to the cut between the partitions if it falls a little short.

        A file that meets the cut at midnight needs no stretching, so the other file is seldom read.
        """
        start, stop = absent.span(rows)
        if partition == "training" and not absent.is_midnight(stop) and self.has_minutes("testing", station):
            testing_start, _ = self._span("testing", station)
            return start, absent.cut_between(stop, testing_start) or stop
        if partition == "testing" and not absent.is_midnight(start) and self.has_minutes("training", station):
            _, training_stop = self._span("training", station)
            return absent.cut_between(training_stop, start) or start, stop
        return start, stop

    def _span(self, partition: str, station: str) -> tuple[datetime, datetime]:
        rows, _ = read_rows(self._files[partition][station])
        return absent.span(rows)

    def _table(self, name: str) -> pl.LazyFrame:
        if name == "power_curve":
            frame = self.provenance.settings.harvester.power_table()
        elif name == "quiet_hours":
            known = self.provenance.settings.all_noise_hours(self.stations)
            for file in self._files[name].values():
                known |= tables.read_quiet_hours(file, known)
            frame = quiet_hours.to_table(known)
        elif name == "sunsets":
            frame = pl.concat(tables.read_sunsets(file, station) for station, file in self._files[name].items())
        elif name == "closures":
            texts = [(str(file), file.read_text()) for file in self._files[name].values()]
            frame = at_stations(join_closures(texts), self.stations)
        elif name == "prices":
            files = []
            for file in self._files[name].values():
                files.append((str(file), read_prices(file.read_text(), str(file))))
            prices = merge_prices(files)
            frame = prices.hours
            self.provenance.notices = self.provenance.notices or prices.notices
            self.provenance.warnings["prices"] = prices.warnings
        else:
            frame = pl.concat(self.rows(name, station) for station in self.stations)
        return TABLES[name].conform(frame).lazy()

    def rows(self, name: str, station: str) -> pl.DataFrame:
        if name == "station_prices":
            file = self._files[name].get(station)
            return read_station_prices(file, station) if file else TABLES[name].empty()
        if name not in ("membership", "windy_thresholds"):
            return super().rows(name, station)
        if station not in self._files["membership"] and station not in self._files["training"]:
            return TABLES[name].empty()
        return TABLES[name].conform(self._membership(station)[name].with_columns(station=pl.lit(station)))

    def _membership(self, station: str) -> dict[str, pl.DataFrame]:
        if station in self._files["membership"]:
            not_windy = tables.read_membership(self._files["membership"][station])
        else:
            if station not in self._not_windy:
                self._partition("training", station)
            not_windy = self._not_windy[station]
        return membership.membership_tables(not_windy)
