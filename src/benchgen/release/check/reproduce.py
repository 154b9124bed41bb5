"""Laying out a release's inputs again, and holding a suite that is rebuilt from them against it."""

import shutil
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.closures import closures_of
from asos_etl.read.common import sources
from asos_etl.read.common.names import is_hidden, named_month
from asos_etl.stations import StationInfo, given_for
from benchgen.plumbing.fingerprints import Hashes, code_version, library_versions, sha256
from benchgen.recipe import Recipe
from benchgen.release.check.diff import ROWS, diff
from benchgen.release.kept_inputs import KeptInputs
from benchgen.release.published_inputs import PublishedInputs
from benchgen.suite.base import Suite
from benchgen.suite.package import FORMAT_VERSION, Input
from benchgen.suite.schema import PRICE_TABLES


@dataclass
class RawCopy:
    """What a new raw folder lacks. A file that ``differs`` stands in for an input; a ``missing`` input has no file."""

    differing: list[Input] = field(default_factory=list)
    missing: list[Input] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def lay_out(
    inputs: Mapping[str, Input], raw: Path, kept: KeptInputs, published: PublishedInputs, folder: Path, *, lasting: bool
) -> RawCopy:
    """Put each input into ``folder`` at the place that it is listed under, from wherever its content is.

    It may be kept, or anywhere in ``raw``, or published. Failing those, a file of its name in ``raw`` stands in.
    A folder that is not ``lasting`` gets symbolic links, which take no room even on another disk.
    """
    in_raw = _Files(raw)
    place = shutil.copyfile if lasting else _link
    raw_copy = RawCopy()
    for name, source in inputs.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if same := kept.find(source) or in_raw.with_content(source):
            place(same.resolve(), target)
        elif (content := _downloaded(source, published, raw_copy.notes)) is not None:
            target.write_bytes(content)
        elif similar := in_raw.with_name(source):
            with similar.open("rb") as stream, target.open("wb") as copy, sources.damage_named(str(similar)):
                shutil.copyfileobj(sources.unpacked(stream), copy)
            if sha256(target) != source.sha256:  # It may have been compressed since, and no more.
                raw_copy.differing.append(source)
        else:
            raw_copy.missing.append(source)
    return raw_copy


def _link(source: Path, target: Path) -> None:
    """Link to a file, or copy it. Windows makes symbolic links only in Developer Mode."""
    try:
        target.symlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _downloaded(source: Input, published: PublishedInputs, notes: list[str]) -> bytes | None:
    try:
        return published.read(source)
    except InputError as error:
        notes.append(str(error))
        return None


class _Files:
    def __init__(self, raw: Path) -> None:
        self._by_size = defaultdict(list)
        self._by_name: dict[object, Path] = {}
        self._hashes = Hashes()
        for name in sources.walk(raw) if raw.is_dir() else ():
            if (raw / name).is_file() and not is_hidden(name):
                self._by_size[(raw / name).stat().st_size].append(raw / name)
                self._by_name.setdefault(_meaning(name), raw / name)

    def with_content(self, source: Input) -> Path | None:
        return next((path for path in self._by_size[source.bytes] if self._hashes.of(path) == source.sha256), None)

    def with_name(self, source: Input) -> Path | None:
        return self._by_name.get(_meaning(source.path))


def _meaning(name: str) -> object:
    """A key that is equal for two names of one file, such as with and without .gz."""
    return named_month(name) or PurePosixPath(name).name.removesuffix(".gz")


def with_recorded_facts(recipe: Recipe, release: Suite) -> Recipe:
    """The recipe with the release's stations and its facts about them, since the list of stations gets corrected."""
    about = release.provenance
    facts = {}
    for row in release.table("stations").collect().iter_rows(named=True):
        given = given_for(row["station"], about.settings.station_info).model_dump()
        recorded = {name: row[name] for name in StationInfo.model_fields if name in row}
        hours, minutes = divmod(row["utc_offset_minutes"], 60)
        facts[row["station"]] = StationInfo(**given | recorded | {"hours_behind_utc": None if minutes else hours})
    return recipe.model_copy(update={"stations": tuple(about.stations), "station_info": facts})


def data_differences(release: Suite, rebuilt: Suite) -> pl.DataFrame:
    """As ``diff``, less what the release's format did not have: some columns, and assumed quiet hours."""
    found = diff(release, rebuilt)
    if release.provenance.prices_withheld:
        found = found.filter(~pl.col("part").is_in(PRICE_TABLES))
    # Version 0.3 also kept closures from outside the suite's span.
    in_span = closures_of(release.upgraded("closures").collect(), release.table("stations").collect())
    if in_span.equals(rebuilt.upgraded("closures").collect()):
        found = found.filter(pl.col("part") != "closures")
    if release.provenance.format_version == FORMAT_VERSION:
        return found
    is_new = (pl.col("column") != ROWS) | (pl.col("part") == "quiet_hours")
    return found.filter((pl.col("change") != "added") | ~is_new)


def version_differences(release: Suite) -> list[str]:
    about = release.provenance
    if about.code_version == code_version():
        return []
    notes = [f"The release was built by {about.code_version}, and this is {code_version()}."]
    for name, version in about.libraries.items():
        if library_versions().get(name, version) != version:
            notes.append(f"It had {name} {version}, and this has {library_versions()[name]}.")
    return notes
