"""A folder or a zip of 2019-format files, opened as a suite. Any of the files may be absent."""

import polars as pl
from pydantic import ValidationError

from asos_etl.errors import InputError
from asos_etl.read.closures import at_stations, join_closures
from asos_etl.read.prices import merge_prices, read_prices
from benchgen.model import membership, quiet_hours
from benchgen.suite.base import Suite
from benchgen.suite.legacy import names, tables
from benchgen.suite.legacy.files import File, recognise, stations_of
from benchgen.suite.legacy.forecasts import read_forecasts
from benchgen.suite.legacy.minutes import read_minutes
from benchgen.suite.legacy.station_prices import read_station_prices
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES


class LegacySuite(Suite):
    """A suite that is read from files in the 2019 formats.

    Quiet hours and the power curve default to the built-in ones. Membership is computed where it has no file.
    """

    def __init__(self, files: list[File], location: str) -> None:
        self._files = recognise(files)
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

    def _forecasts(self, station: str) -> pl.LazyFrame:
        return read_forecasts(self._files["forecasts"][station], station).lazy()

    def _identity(self) -> object:
        stamps = []
        for kind in names.PATTERNS:
            stamps += [(file.name, file.stamp()) for file in self._files[kind].values()]
        return stamps

    def _partition(self, partition: str, station: str) -> pl.LazyFrame:
        return read_minutes(self._files[partition][station], station).lazy()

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
            training = read_minutes(self._files["training"][station], station)
            not_windy = membership.not_windy_of(training)
        return membership.membership_tables(not_windy)
