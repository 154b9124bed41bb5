"""Packing a release and its inputs into a few zips, which are the same bytes every time."""

import re
import shutil
import stat
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from benchgen.release import checksums, kept_inputs
from benchgen.release.describe import datasheet
from benchgen.suite.package import Input

PART_BYTES = 250_000_000  # About the most that an interrupted upload has to send again.
_MOST_FULL_PARTS = 50  # The rest of a record's 100 files are left for the inputs.
_UNIX = 3
_ENTRY_BYTES = 500  # A member's two headers.
_YEAR = re.compile(r"((?:19|20)\d\d)(?:\d\d)?\.")  # As in 64050KPIT200401.dat and mos-GFS-KPIT-2004.csv.


def is_ours(name: str) -> bool:
    """Whether a file on Zenodo is named as those of a release are."""
    return name == datasheet.FILE or bool(re.fullmatch(r"asos-bench(-|\.inputs-).+\.zip", name))


def size_of(folder: Path) -> int:
    """The bytes of all the zips, or a little more."""
    return sum(path.stat().st_size + _ENTRY_BYTES for path in folder.rglob("*"))


def count_of(folder: Path) -> int:
    """The number of files that a release is sent as, the datasheet among them, or a few more."""
    return min(size_of(folder) // PART_BYTES, _MOST_FULL_PARTS) + 2


def size_of_inputs(inputs: Iterable[Input]) -> int:
    """The bytes of all their zips, or a little more."""
    return sum({source.sha256: source.bytes + _ENTRY_BYTES for source in inputs}.values())


def plan(folder: Path, stem: str) -> dict[str, list[str]]:
    """Each zip's name, and the paths that go into it. There are never more than 51."""
    listed = checksums.listed((folder / checksums.FILE).read_bytes())
    sizes = {path: (folder / path).stat().st_size for path in sorted([*listed, checksums.FILE])}
    full = max(PART_BYTES, sum(sizes.values()) / _MOST_FULL_PARTS)
    parts: list[list[str]] = [[]]
    filled = 0
    for path, size in sizes.items():
        if filled >= full:
            parts.append([])
            filled = 0
        parts[-1].append(path)
        filled += size
    if len(parts) == 1:
        return {f"{stem}.zip": parts[0]}
    return {f"{stem}-part{number:02}.zip": paths for number, paths in enumerate(parts, start=1)}


def plan_inputs(inputs: Iterable[Input]) -> dict[str, list[str]]:
    """Each zip's name, and the hashes of the inputs that go into it.

    There is one for each year that the files' names give, so a later version changes few of them.
    """
    zips = defaultdict(list)
    for digest, path in sorted({source.sha256: source.path for source in inputs}.items()):
        year = _YEAR.search(PurePosixPath(path).name)
        zips[f"asos-bench.inputs-{year[1] if year else 'other'}.zip"].append(digest)
    return dict(sorted(zips.items()))


def write_zip(target: Path, folder: Path, paths: list[str], stem: str) -> None:
    """Zip these files of a release, in a folder named ``stem``."""
    _write(target, {f"{stem}/{path}": folder / path for path in paths})


def write_inputs_zip(target: Path, files: Mapping[str, Path], digests: list[str]) -> None:
    """Zip these inputs, so that they unpack beside the release, where ``reproduce`` looks."""
    _write(target, {f"{kept_inputs.FOLDER}/{digest}": files[digest] for digest in digests})


def _write(target: Path, members: Mapping[str, Path]) -> None:
    """Nothing is compressed, since Parquet and fetched files already are."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_STORED) as archive:
        for name, file in members.items():
            member = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            member.create_system = _UNIX
            member.external_attr = (stat.S_IFREG | 0o644) << 16
            member.file_size = file.stat().st_size
            with file.open("rb") as source, archive.open(member, "w") as packed:
                shutil.copyfileobj(source, packed)
