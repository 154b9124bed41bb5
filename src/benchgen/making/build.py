"""One build: find what is out of date, have a runner redo that, and replace the suite."""

import errno
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.fetch.log import read_log
from asos_etl.read import closures
from asos_etl.read.common.sources import printable
from asos_etl.read.contents import DAILY_MAXIMA
from asos_etl.read.daily_maxima import join_daily_maxima
from asos_etl.station_search import doubt_about
from benchgen.making import built_from
from benchgen.making.assembly.previous_suite import EarlierSuite
from benchgen.making.assembly.provenance import SuiteWriter
from benchgen.making.inputs.catalogue import Catalogue, check_folders
from benchgen.making.inputs.inventory import Inventory
from benchgen.making.inputs.market_prices import Markets
from benchgen.making.job import StationJob, StationResult
from benchgen.making.parse_cache.parser import refusal
from benchgen.plumbing.fingerprints import Hashes
from benchgen.plumbing.jobs import Runner, explain, side_by_side
from benchgen.recipe import Recipe
from benchgen.suite.opening import open_suite
from benchgen.suite.package import Provenance


@dataclass
class Outcome:
    """What a build did. ``provenance`` is None if no station could be built, and the suite was left as it was.

    ``failures`` has a message by station, or by file. ``errors`` has what the stations' jobs raised. ``shifts`` tells
    of stations that the last suite had and this one lacks, and of partition cuts that moved.
    """

    provenance: Provenance | None
    changed: bool
    files_parsed: int
    stations_built: list[str]
    failures: dict[str, str]
    errors: dict[str, Exception]
    skipped: dict[str, str]
    shifts: list[str]


@dataclass(frozen=True)
class _Plan:
    inventory: Inventory
    current: dict[str, StationResult]
    stale: dict[str, StationJob]


class Build:
    """One build, planned and then carried out.

    The constructor scans the raw folder and the cache, once. The caller holds the lock on ``out``.
    """

    def __init__(self, raw: Path, out: Path, recipe: Recipe) -> None:
        self.raw = raw
        self.suite = out / "suite"
        self.cache = out.absolute() / "cache"
        self.recipe = recipe.recipe()
        check_folders(raw, out)
        self.markets = Markets(raw, self.recipe)
        self.catalogue = Catalogue(raw, out, self.recipe, leave_out=self.markets.paths)
        self._hashes = Hashes()
        self.earlier = EarlierSuite(self.suite, self._hashes)

    def has_jobs(self) -> bool:
        """Whether a runner will be asked for anything."""
        return bool(self.catalogue.pending or self._plan.stale)

    def carry_out(self, runner: Runner, build_station: Callable[[StationJob], StationResult]) -> Outcome:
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
        carried = self.earlier.to_carry(failures, self.recipe) if results else []
        for station, result in results.items():
            if result.failures:
                failures[station] = "\n".join(result.failures) + f" {station} is built from its other files."
        for station in self.recipe.stations:
            if station not in results and station not in failures:
                failures[station] = self._no_files(station)
        if not results and not failures:
            raise InputError(self._nothing_found(plan.inventory.skipped))
        provenance, changed = None, False
        earlier_cuts = self.earlier.cuts()
        if results:
            writer = SuiteWriter(self.raw, self.recipe, plan.inventory, self.markets, self.earlier, results, carried)
            provenance, changed = writer.replace_suite(self.cache, failures, self._hashes)
            built_from.remember(self.suite.parent, self.raw)
        self._tidy()
        built_now = sorted(plan.stale.keys() & results.keys())
        skipped = plan.inventory.skipped
        if provenance and not self.recipe.stations:
            skipped = skipped | plan.inventory.unused(provenance.inputs)
        shifts = _shifts(earlier_cuts, self.suite) if changed else []
        return Outcome(provenance, changed, files_parsed, built_now, failures, errors, skipped, shifts)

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
        """Which stations are up to date, and a job for each that is not. Read it after the shared files are parsed."""
        inventory = Inventory(self.catalogue, self.recipe, self.earlier.provenance.inputs)
        stations = inventory.stations
        maxima_files = ((str(self.raw / name), text) for name, text in inventory.texts(DAILY_MAXIMA))
        maxima = join_daily_maxima(maxima_files, stations)
        earlier_months = self.earlier.measured_months()
        closed = inventory.closures  # Read now, so that a bad file stops the build before any work.
        jobs = {}
        for station in stations:
            paths = inventory.paths_of(station)
            jobs[station] = StationJob(
                station,
                self.recipe,
                self.cache / "stations" / station,
                closures=closures.spans(closures.at_stations(closed, [station])) if self.recipe.ceiling_columns else [],
                parser=self.catalogue.parser,
                paths=paths,
                unparsed=[path for path in paths if path in self.catalogue.pending],
                problems=inventory.problems_of(station),
                earlier_months=earlier_months[station],
                daily_maxima=maxima[station],
            )
        cached = side_by_side(lambda station: jobs[station].cached_result(self.catalogue.entries, self._hashes), jobs)
        current = {station: result for station, result in cached.items() if result}
        return _Plan(inventory, current, {station: job for station, job in jobs.items() if station not in current})

    def _tidy(self) -> None:
        """Drop from the cache what has lost its input. A build of some stations leaves the others' work alone."""
        self.catalogue.tidy()
        if not self.recipe.stations:
            stations = self._plan.inventory.stations
            for folder in (self.cache / "stations").glob("*"):
                if folder.name not in stations:
                    shutil.rmtree(folder, ignore_errors=True)

    def _no_files(self, station: str) -> str:
        unfetched = [entry for name, entry in read_log(self.raw).items() if name.startswith(station)]
        remedy = f"Run asos-bench fetch --stations {station}."
        if unfetched and not any(entry.failing for entry in unfetched):
            remedy = "The archive had none either. Check the call sign, try --source iem, or take it out of stations."
        return f"{self.raw} has no files for {station}{self._period()}.{doubt_about(station)} {remedy}"

    def _period(self) -> str:
        start, end = self.recipe.start, self.recipe.end
        return (f" from {start}" if start else "") + (f" up to {end}" if end else "")

    def _nothing_found(self, skipped: dict[str, str]) -> str:
        seen = "".join(f" {name} is {why}." for name, why in list(skipped.items())[:5])
        return (
            f"{self.raw} holds no one-minute ASOS data{self._period()}.{seen} Put files like 64050KPIT200401.dat "
            "there, download them with asos-bench fetch, or try synthetic ones with asos-bench synth."
        )


def _shifts(earlier: Mapping[str, date], suite: Path) -> list[str]:
    cuts = dict(open_suite(suite).table("stations").select("station", "test_from").collect().rows())
    shifts = []
    if gone := [station for station in earlier if station not in cuts]:
        shifts.append(f"The last suite had {', '.join(gone)}, and this one does not.")
    for station, cut in cuts.items():
        if earlier.get(station, cut) != cut:
            shifts.append(
                f"{station}: testing now starts on {cut}, not {earlier[station]}, so scores are not comparable with "
                "earlier ones. Set test_from to hold it still."
            )
    return shifts


def _stop_if_disk_is_full(error: Exception) -> None:
    """Raise the error if it is of a full disk, which is no station's fault. The suite is then left as it was."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise error
