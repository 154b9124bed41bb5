"""``reproduce``: building a release again, aside, from its own settings and inputs."""

import re
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from asos_bench import pipeline
from asos_bench.display import terminal
from asos_bench.display.progress import shown
from asos_bench.operations import downloads
from asos_bench.operations.price_downloads import fetch_price_years
from asos_bench.settings import FILE, Settings
from asos_etl.fetch import wanted
from asos_etl.fetch.price_files import fetched_year
from asos_etl.fetch.settings import FetchSettings
from asos_etl.plumbing import atomic
from asos_etl.read.common.names import MonthId, named_month
from asos_etl.read.mos import FAMILIES
from asos_etl.stations import StationInfo
from benchgen import InputError, open_suite
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads
from benchgen.plumbing.locks import locked
from benchgen.release import published_inputs
from benchgen.release.check.reproduce import (
    RawCopy,
    data_differences,
    lay_out,
    version_differences,
    with_recorded_facts,
)
from benchgen.release.check.verify import verify
from benchgen.release.describe import settings_file
from benchgen.release.kept_inputs import KeptInputs
from benchgen.release.publish import to_store
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.opening import open_stored
from benchgen.suite.package import Input
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

_HOURLY = re.compile(r"GHCNh_(?P<id>[A-Z]{2}\w{4}(?P<wban>\d{5}))_(?P<year>\d{4})\.psv")
_MOS = re.compile(r"mos-(?P<model>GFS|NAM|NBS)-(?P<station>\w{4})-(?P<year>\d{4})\.csv")
_IEM = re.compile(r"iem-1min-(?P<station>\w{4})-(?P<year>\d{4})(?P<month>\d\d)\.csv")


@dataclass
class Verdict:
    """Whether a release was reproduced.

    ``differences`` is None if nothing could be built. ``notes`` has the inputs and versions that differ.
    """

    differences: pl.DataFrame | None
    notes: list[str]

    @property
    def identical(self) -> bool:
        return self.differences is not None and self.differences.is_empty()


def reproduce(path: str, settings: Settings, *, fetch: bool, to: Path | None = None) -> Verdict:
    """Build a release again, and compare the two. That is done in a temporary folder, or else in ``to``.

    ``settings`` says where to look for the inputs, and gives the workers and how to fetch. All else is the release's.
    """
    release = open_stored(path)
    if to and to.exists() and (to.is_file() or any(to.iterdir())):
        raise InputError(f"{to} exists, and is not an empty folder. Name a new folder with --to.")
    if problems := verify(release):
        raise InputError("\n".join([f"{path} is damaged, so there is nothing to hold a build against:", *problems]))
    if not release.provenance.inputs:
        raise InputError(f"{path} lists no raw files, so it cannot be built again from any.")
    if to is None:
        with tempfile.TemporaryDirectory(prefix="asos-bench-reproduce-") as folder:
            return _build_again(release, settings, Path(folder), fetch=fetch, lasting=False)
    verdict = _build_again(release, settings, to, fetch=fetch, lasting=True)
    _prepare_to_carry_on(release, to)
    return verdict


def _build_again(release: StoredSuite, settings: Settings, home: Path, *, fetch: bool, lasting: bool) -> Verdict:
    """Lay out the inputs in ``home/raw``, and build them into ``home/out``."""
    recipe, inputs = settings_file.portable(release.provenance)
    kept, published = KeptInputs(settings.out, settings.raw), published_inputs.beside(release.store)
    find = partial(lay_out, raw=settings.raw, kept=kept, published=published, folder=home / "raw", lasting=lasting)
    with terminal.progress("Finding the inputs", None):
        raw_copy = find(inputs)
    if fetch and raw_copy.missing:
        _fetch(raw_copy.missing, settings.model_copy(update={"station_info": recipe.station_info}))
        fetched = find({name: source for name, source in inputs.items() if source in raw_copy.missing})
        raw_copy = RawCopy(raw_copy.differing + fetched.differing, fetched.missing, raw_copy.notes)
    notes = _input_notes(raw_copy, settings.raw, fetch) + version_differences(release)
    if release.provenance.prices_withheld:
        notes.insert(0, "This copy's prices are withheld, so it needs no price file, and prices are not compared.")
    if len(raw_copy.missing) == len(inputs):
        return Verdict(None, notes)
    try:
        planned = Build(home / "raw", home / "out", with_recorded_facts(recipe, release))
        outcome = planned.carry_out(shown(Threads(settings.workers)), pipeline.build_station)
    except InputError as error:
        return Verdict(None, [*notes, str(error)])
    notes += outcome.failures.values()
    if not outcome.provenance:
        return Verdict(None, notes)
    return Verdict(data_differences(release, open_suite(planned.suite)), notes)


def _prepare_to_carry_on(release: StoredSuite, home: Path) -> None:
    """Add the release's settings, and a copy of the release for the next one to be held against."""
    settings = release.store.read(settings_file.FILE)
    if settings is None:  # A release from before version 0.5, or a suite that is not a release.
        settings = settings_file.page(release, ReleaseSettings(licence=release.licence), FetchSettings())
    atomic.write_bytes(home / FILE, settings)
    if release.version:
        to_store.publish(release, Store(home / "out/releases"))
        _, inputs = settings_file.portable(release.provenance)
        laid_out = [source.model_copy(update={"path": name}) for name, source in inputs.items()]
        KeptInputs(home / "out", home / "raw").keep(laid_out)


def _input_notes(raw_copy: RawCopy, raw: Path, fetched: bool) -> list[str]:
    notes = [f"{source.path} differs from the file that the release was built from." for source in raw_copy.differing]
    notes += [f"{source.path} is not in {raw}." for source in raw_copy.missing]
    notes += raw_copy.notes
    if raw_copy.missing and not fetched:
        notes.insert(0, "Some inputs are missing. Name their folder with --raw, or add --fetch.")
    return notes


def _fetch(missing: list[Input], settings: Settings) -> None:
    """Download these inputs into the raw folder, as far as their names say where they are from."""
    raw = settings.raw
    months, hourly, from_iem, price_years = [], [], [], []
    for source in missing:
        if month := named_month(source.path):
            months.append(month)
        elif (year := fetched_year(source.path)) and settings.fetch.prices_address:
            price_years.append(year)
        elif (named := _HOURLY.search(source.path)) and source.stations:
            info = StationInfo(ghcn_id=named["id"], wban=named["wban"])
            hourly.append(wanted.hourly_year(raw, source.stations[0], info, int(named["year"]), settings.fetch))
        elif named := _MOS.search(source.path):
            model, year = FAMILIES[named["model"]], int(named["year"])
            from_iem.append(wanted.forecast_year(raw, named["station"], model, year, settings.fetch))
        elif named := _IEM.search(source.path):
            month = MonthId(named["station"], (int(named["year"]) - 1970) * 12 + int(named["month"]) - 1)
            offset = settings.info(month.station).utc_offset
            from_iem.append(wanted.iem_month(raw, month, offset, settings.fetch))
    with locked(raw):
        files = [*wanted.ncei_months(raw, months, settings.fetch), *hourly]
        fetched = downloads.fetch_files("Fetching", files, settings)
        fetched += downloads.fetch_files("Fetching from IEM", from_iem, settings)
        fetched += fetch_price_years(price_years, settings)
    terminal.note(f"Fetched: {downloads.fetch_summary(fetched)}")
