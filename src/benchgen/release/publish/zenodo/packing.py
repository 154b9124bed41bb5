"""Packing a release into a few zips, which are the same bytes every time."""

import re
import shutil
import stat
import zipfile
from pathlib import Path

from benchgen.release import checksums
from benchgen.release.describe import datasheet

PART_BYTES = 250_000_000  # About the most that an interrupted upload has to send again.
_MOST_FULL_PARTS = 90
_UNIX = 3
_ENTRY_BYTES = 500  # A member's two headers.


def is_ours(name: str) -> bool:
    """Whether a file on Zenodo is named as those of a release are."""
    return name == datasheet.FILE or bool(re.fullmatch(r"asos-bench-.+\.zip", name))


def size_of(folder: Path) -> int:
    """The bytes of all the zips, or a little more."""
    return sum(path.stat().st_size + _ENTRY_BYTES for path in folder.rglob("*"))


def plan(folder: Path, stem: str) -> dict[str, list[str]]:
    """Each zip's name, and the paths that go into it. There are never more than 91."""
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


def write_zip(target: Path, folder: Path, paths: list[str], stem: str) -> None:
    """Zip these files.

    The members lie in a folder named ``stem``. They are not compressed, since Parquet already is.
    """
    with zipfile.ZipFile(target, "w", zipfile.ZIP_STORED) as archive:
        for path in paths:
            member = zipfile.ZipInfo(f"{stem}/{path}", date_time=(1980, 1, 1, 0, 0, 0))
            member.create_system = _UNIX
            member.external_attr = (stat.S_IFREG | 0o644) << 16
            member.file_size = (folder / path).stat().st_size
            with (folder / path).open("rb") as source, archive.open(member, "w") as packed:
                shutil.copyfileobj(source, packed)
