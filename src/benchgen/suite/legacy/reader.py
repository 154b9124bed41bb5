"""A folder of 2019-format files, opened as a suite. Any of the files may be absent."""

from pathlib import Path

import polars as pl
from pydantic import ValidationError

from asos_etl.errors import InputError
from asos_etl.read.closures import at_stations, join_closures
from asos_etl.read.common.sheet import read_text
from asos_etl.read.prices import merge_prices, read_prices
from benchgen.model import membership, quiet_hours
from benchgen.plumbing.fingerprints import stamp
from benchgen.suite.base import Suite
from benchgen.suite.legacy import names, tables
from benchgen.suite.legacy.forecasts import read_forecasts
from benchgen.suite.legacy.minutes import read_minutes
from benchgen.suite.legacy.station_prices import read_station_prices
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES


def _recognise(folder: Path) -> dict[str, dict[str, Path]]:
    """The files of each kind, by station, or by name if they belong to none."""
    found: dict[str, dict[str, Path]] = {kind: {} for kind in names.PATTERNS}
    for path in sorted(folder.iterdir()):
        for kind, pattern in names.PATTERNS.items():
            if match := pattern.fullmatch(path.name):
                key = match["station"].upper().rjust(4, "K") if "station" in pattern.groupindex else path.name
                other = found[kind].setdefault(key, path)
                if other.name != path.name.removesuffix(".gz") and other != path:
                    raise InputError(
                        f"{folder} has two {kind} files for {key}: {other.name} and {path.name}. Keep one."
                    )
    return found


def holds_2019_files(folder: Path) -> bool:
    return any(_recognise(folder).values())


class LegacySuite(Suite):
    """A suite that is read from files in the 2019 formats.

    Quiet hours and the power curve default to the built-in ones. Membership is computed where it has no file.
    """

    def __init__(self, folder: Path, location: str) -> None:
        self._files = _recognise(folder)
        provenance = Provenance(synthetic=(folder / names.SYNTHETIC_NOTE).exists())
        sidecar = folder / names.SIDECAR
        if sidecar.exists():
            try:
                provenance = Provenance.model_validate_json(read_text(sidecar, str(sidecar)))
            except ValidationError:
                raise InputError(f"{sidecar} is damaged. Export the suite again, or remove that file.") from None
        for path in self._files["power_curve"].values():
            # An export's note holds more of the harvester than the curve does, and stands until the curve is edited.
            if path.read_bytes() != tables.power_curve_file(provenance.settings.harvester):
                harvester = tables.read_power_curve(path)
                provenance.settings = provenance.settings.model_copy(update={"harvester": harvester})
        provenance.stations = sorted({*self._files["training"], *self._files["testing"], *self._files["membership"]})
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
        for files in self._files.values():
            stamps += [(path.name, stamp(path)) for path in files.values()]
        return stamps

    def _partition(self, partition: str, station: str) -> pl.LazyFrame:
        return read_minutes(self._files[partition][station], station).lazy()

    def _table(self, name: str) -> pl.LazyFrame:
        if name == "power_curve":
            frame = self.provenance.settings.harvester.power_table()
        elif name == "quiet_hours":
            known = self.provenance.settings.all_noise_hours(self.stations)
            for path in self._files[name].values():
                known |= tables.read_quiet_hours(path, known)
            frame = quiet_hours.to_table(known)
        elif name == "sunsets":
            frame = pl.concat(tables.read_sunsets(path, station) for station, path in self._files[name].items())
        elif name == "closures":
            texts = [(str(path), read_text(path, str(path))) for path in self._files[name].values()]
            frame = at_stations(join_closures(texts), self.stations)
        elif name == "prices":
            files = []
            for path in self._files[name].values():
                content = read_text(path, str(path))
                files.append((str(path), read_prices(content, str(path))))
            prices = merge_prices(files)
            frame = prices.hours
            self.provenance.notices = self.provenance.notices or prices.notices
            self.provenance.warnings["prices"] = prices.warnings
        else:
            frame = pl.concat(self.rows(name, station) for station in self.stations)
        return TABLES[name].conform(frame).lazy()

    def rows(self, name: str, station: str) -> pl.DataFrame:
        if name == "station_prices":
            path = self._files[name].get(station)
            return read_station_prices(path, station) if path else TABLES[name].empty()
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
