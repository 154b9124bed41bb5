"""The end of a build: the suite's provenance, and whether the suite in place needs replacing at all."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from asos_etl.plumbing import atomic
from asos_etl.read.common.names import stations_by_sign
from asos_etl.read.contents import PRICES
from asos_etl.read.prices import SYNTHETIC_NOTICE, Prices, merge_prices, read_prices
from asos_etl.station_search import doubt_about
from benchgen.making.assembly.assemble import assemble, joined_table
from benchgen.making.assembly.previous_suite import EarlierSuite
from benchgen.making.inputs.inventory import Inventory
from benchgen.making.inputs.market_prices import Markets
from benchgen.making.job import StationResult
from benchgen.plumbing.fingerprints import Hashes, code_version, fingerprint, library_versions, sealed, unsealed
from benchgen.plumbing.wording import some
from benchgen.recipe import Recipe
from benchgen.suite import package
from benchgen.suite.package import Input, Provenance
from benchgen.suite.schema import TABLES

_NO_PRICES = (
    "No price files, so the market scores (mqmp, mq_net_norm) will be null. asos-bench fetch gets Ontario's, "
    "or you can name another market's under [[prices]] in the settings."
)


@dataclass(frozen=True)
class SuiteWriter:
    """Joins the stations that were built into a new suite.

    ``carried`` stations failed, and keep what the ``earlier`` suite has for them.
    """

    raw: Path
    recipe: Recipe
    inventory: Inventory
    markets: Markets
    earlier: EarlierSuite
    results: Mapping[str, StationResult]
    carried: list[str]

    def replace_suite(self, cache: Path, failures: Mapping[str, str], hashes: Hashes) -> tuple[Provenance, bool]:
        """Write the suite unless it is up to date and undamaged. Returns its provenance, and whether it was written."""
        suite = self.earlier.folder
        record = cache / "suite.json"
        inputs = self._inputs()
        keys = {station: result.key for station, result in self.results.items()}
        settings = self.recipe.model_dump(mode="json"), self.recipe.harvester.notes()
        key = fingerprint(code_version(), settings, keys, self.carried, failures, inputs)
        if self._is_current(unsealed(record), key, hashes):
            return self.earlier.provenance, False
        prices = self._prices()
        spans = joined_table(suite, cache / "stations", self.results, self.carried, "stations")
        prices.warnings += self._past_the_prices(prices.hours, spans)
        provenance = self._provenance(prices, failures, inputs)
        given = {"prices": prices.hours, "closures": self.inventory.closures}
        assemble(suite, cache / "stations", self.results, self.carried, given, self.markets.table, provenance)
        atomic.write_bytes(record, sealed(json.dumps([key, hashes.of(suite / package.FILE)]).encode()))
        return provenance, True

    def _is_current(self, record: bytes | None, key: str, hashes: Hashes) -> bool:
        if not record or not self.earlier.hashes:
            return False
        recorded_key, package_hash = json.loads(record)
        expected = self.earlier.hashes | {package.FILE: package_hash}
        return recorded_key == key and hashes.in_folder(self.earlier.folder) == expected

    def _provenance(self, prices: Prices, failures: Mapping[str, str], inputs: list[Input]) -> Provenance:
        stations = sorted([*self.results, *self.carried])
        earlier = self.earlier.provenance
        warnings, missing, cut_files = {}, {}, {}
        for station in stations:
            result = self.results.get(station)
            warnings[station] = result.warnings if result else earlier.warnings.get(station, [])
            missing[station] = result.missing_months if result else earlier.missing_months.get(station, {})
            cut_files[station] = result.cut_files if result else earlier.cut_files.get(station, [])
        warnings |= {"prices": prices.warnings, "harvester": self.recipe.harvester.notes()}
        strangers = sorted(set(self.inventory.closures["station"].drop_nulls()) - set(stations_by_sign(stations)))
        warnings["closures"] = [
            f"{name} has closures, but is not in the suite.{doubt_about(name)}"
            for name in strangers
            if not self.recipe.stations or doubt_about(name)
        ]
        kept = {station: f"{failures[station]} Its last good files are kept." for station in self.carried}
        synthetic = [result.synthetic for result in self.results.values()]
        synthetic += [self.earlier.any_synthetic(self.carried), SYNTHETIC_NOTICE in prices.notices]
        return Provenance(
            code_version=code_version(),
            libraries=library_versions(),
            synthetic=any(synthetic),
            complete=not failures,
            stations=stations,
            settings=self.recipe,
            notices=prices.notices,
            warnings={subject: found for subject, found in warnings.items() if found},
            failures=dict(sorted(failures.items())) | kept,
            missing_months={station: months for station, months in missing.items() if months},
            cut_files={station: names for station, names in cut_files.items() if names},
            inputs=inputs,
        )

    def _prices(self) -> Prices:
        """Ontario's hours, with the notices and warnings of all markets."""
        files = [(name, read_prices(text, str(self.raw / name))) for name, text in self.inventory.texts(PRICES)]
        ontario = merge_prices(files) if files else Prices(TABLES["prices"].empty(), [])
        notices, warnings = self.markets.read()
        if not files and not notices:
            warnings = [_NO_PRICES]
        return Prices(ontario.hours, ontario.notices + notices, ontario.warnings + warnings)

    def _past_the_prices(self, ontario: pl.DataFrame, spans: pl.DataFrame) -> list[str]:
        """Warn of the stations whose testing goes on after their prices end. ``spans`` is the stations table."""
        own = self.markets.table(dict(spans["station", "utc_offset_minutes"].rows()))
        last_own = dict(own.group_by("station").agg(pl.col("time_local").max()).rows())
        late: dict[date, list[str]] = defaultdict(list)
        for station, last_minute in spans["station", "last_time_local"].rows():
            last_hour = last_own.get(station, ontario["time_local"].max())
            if last_hour and last_hour.date() < last_minute.date():
                late[last_hour.date()].append(station)
        return [
            f"Prices: they end on {day}, and testing goes on past that at {some(stations)}. The market scores (mqmp, "
            "mq_net_norm) judge only the minutes that have a price."
            for day, stations in late.items()
        ]

    def _inputs(self) -> list[Input]:
        """Each file once, with all the stations that it feeds."""
        by_path = {source.path: source for source in self.inventory.table_inputs()}
        for _, result in sorted(self.results.items()):
            for source in result.inputs:
                others = by_path[source.path].stations if source.path in by_path else []
                by_path[source.path] = source.model_copy(update={"stations": others + source.stations})
        inputs = [*by_path.values(), *self.markets.inputs(), *self.earlier.inputs_of(self.carried)]
        return sorted(inputs, key=lambda source: (source.path, source.stations))
