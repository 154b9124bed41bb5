"""One build: find what is out of date, have a runner redo that, and replace the suite."""

import contextlib
import errno
import importlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from asos_etl import read_lines
from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common.sources import printable
from asos_etl.read.prices import SYNTHETIC_NOTICE
from benchgen.fingerprints import code_version, fingerprint, stamps_of
from benchgen.jobs import Runner, explain
from benchgen.pipeline import parse, selection, side_tables
from benchgen.pipeline.assemble import assemble
from benchgen.pipeline.catalogue import Catalogue
from benchgen.pipeline.earlier import EarlierSuite
from benchgen.pipeline.stations import StationJob, StationResult, build_station, cached_result
from benchgen.recipe import Recipe
from benchgen.suite.package import Input, Provenance


@dataclass
class Outcome:
    """``provenance`` is None if no station could be built, and the suite was left as it was."""

    provenance: Provenance | None
    changed: bool
    files_parsed: int
    stations_built: list[str]
    failures: dict[str, str]
    skipped: dict[str, str]


class Build:
    """The caller holds the lock on ``out``."""

    def __init__(self, raw: Path, out: Path, recipe: Recipe) -> None:
        self.raw, self.suite, self.cache, self.recipe = raw, out / "suite", out / "cache", recipe.recipe()
        self.catalogue = Catalogue(raw, out, self.recipe)
        self.earlier = EarlierSuite(self.suite)
        self._plan: tuple[selection.Selection, dict[str, StationJob]] | None = None

    def has_jobs(self) -> bool:
        """Whether a runner will be asked for anything."""
        return bool(self.catalogue.pending) or not all(map(cached_result, self._planned()[1].values()))

    def run(self, runner: Runner) -> Outcome:
        files, parse_jobs = len(self.catalogue.pending), self.catalogue.jobs()
        for label, seen in runner("parse", parse.parse_files, parse_jobs):
            if isinstance(seen, Exception):
                _stop_if_disk_is_full(seen)
                seen = {
                    path: f"{printable(path)} could not be parsed: {explain(seen)}" for path in parse_jobs[label].paths
                }
            self.catalogue.record(seen)
        self.catalogue.save()

        chosen, jobs = self._planned()
        failures = dict(chosen.failures)
        results = {station: result for station, job in jobs.items() if (result := cached_result(job))}
        stale = {station: job for station, job in jobs.items() if station not in results}
        for station, built in runner("build", build_station, stale):
            if isinstance(built, Exception):
                _stop_if_disk_is_full(built)
                failures[station] = explain(built)
            else:
                results[station] = built
        carried = self.earlier.to_carry(failures, self.recipe)
        for station in self.recipe.stations:
            if station not in results and station not in failures:
                failures[station] = (
                    f"{self.raw} has no files for {station}{self._period()}. Run asos-bench fetch --stations {station}."
                )
        if not results and not failures:
            raise InputError(self._nothing_found(chosen.skipped))
        provenance, changed = None, False
        if results:
            provenance, changed = self._publish(
                chosen, dict(sorted(results.items())), carried, dict(sorted(failures.items()))
            )
        self._tidy()
        return Outcome(provenance, changed, files, sorted(stale.keys() & results.keys()), failures, chosen.skipped)

    def _planned(self) -> tuple[selection.Selection, dict[str, StationJob]]:
        """Call once nothing is pending."""
        if self._plan is None:
            chosen = selection.select(self.catalogue, self.recipe, self.earlier.provenance.inputs)
            maxima = side_tables.daily_maxima(self.catalogue, chosen)
            folders = self.raw.absolute(), self.catalogue.cache.absolute(), self.cache.absolute() / "stations"
            jobs = {
                station: StationJob(station, *folders, tuple(sources), self.recipe, maxima[station])
                for station, sources in chosen.sources.items()
                if station not in chosen.failures
            }
            self._plan = chosen, jobs
        return self._plan

    def _publish(
        self,
        chosen: selection.Selection,
        results: dict[str, StationResult],
        carried: list[str],
        failures: dict[str, str],
    ) -> tuple[Provenance, bool]:
        sources = [source for station in results for source in chosen.sources[station]]
        inputs = self._inputs(chosen, sources, carried)
        recipe = self.recipe.model_dump(mode="json")
        warnings = {x: chosen.warnings[x] + result.warnings for x, result in results.items()}
        warnings |= {x: self.earlier.provenance.warnings.get(x, []) for x in carried}
        keys = {station: result.key for station, result in results.items()}
        key = fingerprint(code_version(), recipe, keys, carried, failures, warnings, [x.model_dump() for x in inputs])
        record = self.cache / "suite.json"
        with contextlib.suppress(OSError, ValueError):
            if self.earlier.hashes and json.loads(record.read_bytes()) == [key, stamps_of(self.suite)]:
                return self.earlier.provenance, False

        hourly = side_tables.prices(self.catalogue, chosen)
        synthetic = any(source.synthetic for source in sources) or self.earlier.any_synthetic(carried)
        provenance = Provenance(
            code_version=code_version(),
            synthetic=synthetic or SYNTHETIC_NOTICE in hourly.notices,
            complete=not failures,
            stations=sorted([*results, *carried]),
            settings=self.recipe,
            notices=hourly.notices,
            warnings={x: found for x, found in [*sorted(warnings.items()), ("prices", hourly.warnings)] if found},
            failures={
                x: f"{why} Its last good files are kept." if x in carried else why for x, why in failures.items()
            },
            inputs=inputs,
        )
        assemble(self.suite, self.cache / "stations", results, carried, hourly.hours, provenance)
        atomic.write_bytes(record, json.dumps([key, stamps_of(self.suite)]).encode())
        return provenance, True

    def _inputs(self, chosen: selection.Selection, sources: list[selection.Source], carried: list[str]) -> list[Input]:
        stations: dict[str, set[str]] = {path: set() for found in chosen.tables.values() for path, _ in found}
        for source in sources:
            stations.setdefault(source.path, set()).add(source.month.station)
        entries = self.catalogue.entries
        inputs = [
            Input(path=printable(path), sha256=entries[path].sha256, bytes=entries[path].size, stations=sorted(fed))
            for path, fed in stations.items()
        ]
        inputs += self.earlier.inputs_of(carried)
        return sorted(inputs, key=lambda source: (source.path, source.stations))

    def _tidy(self) -> None:
        """Drop cached stations whose input is gone. A build of some stations leaves the others' work alone."""
        if not self.recipe.stations:
            for folder in (self.cache / "stations").glob("*"):
                if folder.name not in self._planned()[0].sources:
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
