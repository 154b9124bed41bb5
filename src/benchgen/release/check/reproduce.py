"""Laying out a release's inputs again, and holding a suite that is rebuilt from them against it."""

import os
import shutil
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.closures import closures_of
from asos_etl.read.common import sources
from asos_etl.read.common.names import is_hidden, named_month
from asos_etl.stations import StationInfo, given_for
from benchgen.plumbing.fingerprints import code_version, library_versions, sha256
from benchgen.recipe import Recipe
from benchgen.release.check.diff import ROWS, diff
from benchgen.release.kept_inputs import KeptInputs
from benchgen.suite.base import Suite
from benchgen.suite.package import FORMAT_VERSION, Input


@dataclass
class RawCopy:
    """The new ``raw`` folder. A file that ``differs`` stands in for an input; a ``missing`` input has no file."""

    raw: Path
    differing: list[Input] = field(default_factory=list)
    missing: list[Input] = field(default_factory=list)


def lay_out(inputs: list[Input], raw: Path, scratch: Path) -> RawCopy:
    """Link each input into ``scratch`` under its recorded path, from wherever in ``raw`` its content is."""
    found = _Files(raw)
    # A price file may be recorded by a path that leaves the raw folder.
    depth = max((PurePosixPath(source.path).parts.count("..") for source in inputs), default=0)
    raw_copy = RawCopy(scratch.joinpath(*["up"] * depth, "raw"))
    raw_copy.raw.mkdir(parents=True)
    for source in inputs:
        target = Path(os.path.normpath(raw_copy.raw / source.path))
        if not target.is_relative_to(scratch):
            raise InputError(f"The release lists the input {source.path}, which is not a relative path.")
        if target.exists():
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        if same := found.with_content(source):
            _link(same, target)
        elif similar := found.with_name(source):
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
        target.symlink_to(source.absolute())
    except OSError:
        shutil.copyfile(source, target)


class _Files:
    def __init__(self, raw: Path) -> None:
        self._raw = raw
        self._by_size = defaultdict(list)
        self._by_name: dict[object, Path] = {}
        self._hashes: dict[Path, str] = {}
        for name in sources.walk(raw) if raw.is_dir() else ():
            if (raw / name).is_file() and not is_hidden(name):
                self._by_size[(raw / name).stat().st_size].append(raw / name)
                self._by_name.setdefault(_meaning(name), raw / name)

    def with_content(self, source: Input) -> Path | None:
        kept = KeptInputs(self._raw).path_of(source)
        for path in (self._raw / source.path, kept, *self._by_size[source.bytes]):
            if path.is_file() and path.stat().st_size == source.bytes:
                if path not in self._hashes:
                    self._hashes[path] = sha256(path)
                if self._hashes[path] == source.sha256:
                    return path
        return None

    def with_name(self, source: Input) -> Path | None:
        return self._by_name.get(_meaning(source.path))


def _meaning(name: str) -> object:
    """A key that is equal for two names of one file, such as with and without .gz."""
    return named_month(name) or PurePosixPath(name).name.removesuffix(".gz")


def recipe_of(release: Suite) -> Recipe:
    """The settings that build it again. The list of stations gets corrected, so it keeps the facts that it records."""
    about = release.provenance
    facts = {}
    for row in release.table("stations").collect().iter_rows(named=True):
        given = given_for(row["station"], about.settings.station_info).model_dump()
        recorded = {name: row[name] for name in StationInfo.model_fields if name in row}
        hours, minutes = divmod(row["utc_offset_minutes"], 60)
        facts[row["station"]] = StationInfo(**given | recorded | {"hours_behind_utc": None if minutes else hours})
    return about.settings.model_copy(update={"stations": tuple(about.stations), "station_info": facts})


def data_differences(release: Suite, rebuilt: Suite) -> pl.DataFrame:
    """As ``diff``, less what the release's format did not have: some columns, and assumed quiet hours."""
    found = diff(release, rebuilt)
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
