"""One build: find what is out of date, have a runner redo that, and replace the suite."""

import contextlib
import errno
import importlib
import json
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from asos_etl import read_lines
from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common.sources import printable
from asos_etl.read.contents import DAILY_MAXIMA, PRICES
from asos_etl.read.daily_maxima import join_daily_maxima
from asos_etl.read.prices import SYNTHETIC_NOTICE, Prices, merge_prices, read_prices
from benchgen.fingerprints import code_version, fingerprint, stamps_of
from benchgen.jobs import Runner, explain
from benchgen.pipeline.assemble import assemble
from benchgen.pipeline.catalogue import Catalogue, check_folders
from benchgen.pipeline.earlier import EarlierSuite
from benchgen.pipeline.inventory import Inventory
from benchgen.pipeline.job import StationJob, StationResult
from benchgen.pipeline.markets import Markets
from benchgen.pipeline.parse import refusal
from benchgen.recipe import Recipe
from benchgen.suite.package import Input, Provenance
from benchgen.suite.schema import TABLES

_NO_PRICES = (
    "No price files, so the market scores (mqmp, mq_net_norm) will be null. Add IESO's HOEP files to the raw folder, "
    "or name another market's under [[prices]] in the settings."
)


@dataclass
class Outcome:
    """``provenance`` is None if no station could be built, and the suite was left as it was.

    ``failures`` has a message by station, or by file. ``errors`` has what the stations' jobs raised.
    """

    provenance: Provenance | None
    changed: bool
    files_parsed: int
    stations_built: list[str]
    failures: dict[str, str]
    errors: dict[str, Exception]
    skipped: dict[str, str]


@dataclass(frozen=True)
class _Plan:
    inventory: Inventory
    current: dict[str, StationResult]
    stale: dict[str, StationJob]


class Build:
    """Making one looks at the raw folder and the cache, once. The caller holds the lock on ``out``."""

    def __init__(self, raw: Path, out: Path, recipe: Recipe) -> None:
        self.raw = raw
        self.suite = out / "suite"
        self.cache = out.absolute() / "cache"
        self.recipe = recipe.recipe()
        check_folders(raw, out)
        self.markets = Markets(raw, self.recipe)
        self.catalogue = Catalogue(raw, out, self.recipe, leave_out=self.markets.paths)
        self.earlier = EarlierSuite(self.suite)

    def has_jobs(self) -> bool:
        """Whether a runner will be asked for anything."""
        return bool(self.catalogue.pending or self._plan.stale)

    def run(self, runner: Runner, build_station: Callable[[StationJob], StationResult]) -> Outcome:
        files_parsed = len(self.catalogue.pending)
        self._parse_shared_files(runner)
        plan = self._plan
        results = dict(plan.current)
        errors = {}
        for station, built in runner("build", build_station, plan.stale):
            if isinstance(built, Exception):
                _stop_if_disk_is_full(built)
                errors[station] = built
            else:
                results[station] = built

        failures = plan.inventory.bad_files | {station: explain(errors[station]) for station in sorted(errors)}
        carried = self.earlier.to_carry(failures, self.recipe)
        for station, result in results.items():
            if result.failures:
                failures[station] = "\n".join(result.failures) + f" {station} is built from its other files."
        for station in self.recipe.stations:
            if station not in results and station not in failures:
                failures[station] = (
                    f"{self.raw} has no files for {station}{self._period()}. Run asos-bench fetch --stations {station}."
                )
        if not results and not failures:
            raise InputError(self._nothing_found(plan.inventory.skipped))
        provenance, changed = None, False
        if results:
            provenance, changed = self._publish(dict(sorted(results.items())), carried, dict(sorted(failures.items())))
        self._tidy()
        built_now = sorted(plan.stale.keys() & results.keys())
        skipped = plan.inventory.skipped
        if provenance and not self.recipe.stations:
            skipped = skipped | plan.inventory.unused_reports(provenance.inputs)
        return Outcome(provenance, changed, files_parsed, built_now, failures, errors, skipped)

    def _parse_shared_files(self, runner: Runner) -> None:
        batches = self.catalogue.shared_batches()
        for label, parsed in runner("parse", self.catalogue.parser.parse, batches):
            if isinstance(parsed, Exception):
                _stop_if_disk_is_full(parsed)
                cause = explain(parsed)
                parsed = {path: refusal(f"{printable(path)} could not be parsed: {cause}") for path in batches[label]}
            self.catalogue.record(parsed)

    @cached_property
    def _plan(self) -> _Plan:
        """Ask for it only when no shared file is pending."""
        inventory = Inventory(self.catalogue, self.recipe, self.earlier.provenance.inputs)
        maxima = join_daily_maxima((str(self.raw / name), text) for name, text in inventory.texts(DAILY_MAXIMA))
        earlier_months = self.earlier.measured_months()
        plan = _Plan(inventory, {}, {})
        for station in sorted({*inventory.paths, *inventory.troubles}):
            job = StationJob(
                station,
                self.recipe,
                self.catalogue.parser,
                paths=sorted(inventory.paths[station] | inventory.report_paths(station)),
                unparsed=sorted(inventory.paths[station] & self.catalogue.pending),
                troubles=inventory.troubles[station],
                earlier_months=earlier_months[station],
                daily_maxima=maxima[station],
                folder=self.cache / "stations" / station,
            )
            if result := job.cached_result(self.catalogue.entries):
                plan.current[station] = result
            else:
                plan.stale[station] = job
        return plan

    def _publish(
        self, results: Mapping[str, StationResult], carried: list[str], failures: dict[str, str]
    ) -> tuple[Provenance, bool]:
        """Replace the suite, unless it is up to date. Returns its provenance, and whether it was replaced."""
        inputs = self._inputs(results.values(), carried)
        warnings = {station: result.warnings for station, result in results.items()}
        warnings |= {station: self.earlier.provenance.warnings.get(station, []) for station in carried}
        keys = {station: result.key for station, result in results.items()}
        key = fingerprint(
            code_version(), self.recipe.model_dump(mode="json"), keys, carried, failures, warnings, inputs
        )
        record = self.cache / "suite.json"
        with contextlib.suppress(OSError, ValueError):
            if self.earlier.hashes and json.loads(record.read_bytes()) == [key, stamps_of(self.suite)]:
                return self.earlier.provenance, False

        prices = self._prices()
        warnings = dict(sorted(warnings.items())) | {
            "prices": prices.warnings,
            "harvester": self.recipe.harvester.notes(),
        }
        missing = {station: self.earlier.provenance.missing_months.get(station, {}) for station in carried}
        missing |= {station: result.missing_months for station, result in results.items()}
        synthetic_wind = any(result.synthetic for result in results.values()) or self.earlier.any_synthetic(carried)
        kept = {station: f"{failures[station]} Its last good files are kept." for station in carried}
        provenance = Provenance(
            code_version=code_version(),
            synthetic=synthetic_wind or SYNTHETIC_NOTICE in prices.notices,
            complete=not failures,
            stations=sorted([*results, *carried]),
            settings=self.recipe,
            notices=prices.notices,
            warnings={subject: found for subject, found in warnings.items() if found},
            failures=failures | kept,
            missing_months={station: months for station, months in sorted(missing.items()) if months},
            inputs=inputs,
        )
        assemble(self.suite, self.cache / "stations", results, carried, prices.hours, self.markets, provenance)
        atomic.write_bytes(record, json.dumps([key, stamps_of(self.suite)]).encode())
        return provenance, True

    def _prices(self) -> Prices:
        """Ontario's hours, with the notices and warnings of all markets."""
        files = [(name, read_prices(text, str(self.raw / name))) for name, text in self._plan.inventory.texts(PRICES)]
        ontario = merge_prices(files) if files else Prices(TABLES["prices"].empty(), [])
        notices, warnings = self.markets.read()
        if not files and not notices:
            warnings = [_NO_PRICES]
        return Prices(ontario.hours, ontario.notices + notices, ontario.warnings + warnings)

    def _inputs(self, results: Iterable[StationResult], carried: list[str]) -> list[Input]:
        """Each file once, with all the stations that it feeds."""
        by_path = {source.path: source for source in self._plan.inventory.table_inputs()}
        for result in results:
            for source in result.inputs:
                others = by_path[source.path].stations if source.path in by_path else []
                by_path[source.path] = source.model_copy(update={"stations": others + source.stations})
        inputs = [*by_path.values(), *self.markets.inputs(), *self.earlier.inputs_of(carried)]
        return sorted(inputs, key=lambda source: (source.path, source.stations))

    def _tidy(self) -> None:
        """Drop from the cache what has lost its input. A build of some stations leaves the others' work alone."""
        self.catalogue.tidy()
        if not self.recipe.stations:
            for folder in (self.cache / "stations").glob("*"):
                if folder.name not in self._plan.inventory.paths:
                    shutil.rmtree(folder, ignore_errors=True)

    def _period(self) -> str:
        start, end = self.recipe.start, self.recipe.end
        return (f" from {start}" if start else "") + (f" up to {end}" if end else "")

    def _nothing_found(self, skipped: dict[str, str]) -> str:
        seen = "".join(f" {name} is {why}." for name, why in list(skipped.items())[:5])
        return (
            f"{self.raw} holds no one-minute ASOS data{self._period()}.{seen} Put files like 64050KPIT200401.dat "
            "there, download them with asos-bench fetch, or try synthetic ones with asos-bench synth."
        )


def warm_up() -> None:
    """Load what the first jobs would otherwise wait for."""
    read_lines(b"\n")
    importlib.import_module("pymannkendall")


def _stop_if_disk_is_full(error: Exception) -> None:
    """That is no station's fault, and must not make the suite incomplete."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise error
