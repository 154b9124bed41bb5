"""How long a cold build takes from one archive, against the same files loose."""

import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

KINDS = ("zip", "tar", "tar.gz")
LEVEL = 6  # What zip and gzip use by default.


class Timed(Protocol):
    @property
    def seconds(self) -> float: ...


def pack(files: list[Path], archive: Path) -> None:
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=LEVEL) as zipped:
            for file in files:
                zipped.write(file, file.name)
        return
    gzipped = archive.suffix == ".gz"
    with tarfile.open(archive, "w:gz", compresslevel=LEVEL) if gzipped else tarfile.open(archive, "w") as tarred:
        for file in files:
            tarred.add(file.resolve(), file.name)


def ratios(files: list[Path], work: Path, cold: Callable[[Path, Path], Timed]) -> dict[str, float]:
    """By kind of archive, its build's time over the loose files'. ``cold(raw, out)`` builds from nothing.

    A shared machine's speed drifts, so the loose files are built again beside each archive. The kernels must be
    compiled already. ``work`` holds one archive at a time, and nothing is left in it.
    """
    work.mkdir(parents=True, exist_ok=True)
    found = {}
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        loose, packed, out = (Path(scratch) / name for name in ("loose", "packed", "out"))
        loose.mkdir()
        for file in files:
            (loose / file.name).symlink_to(file.resolve())
        for kind in KINDS:
            packed.mkdir()
            pack(files, packed / f"months.{kind}")
            found[kind] = cold(packed, out).seconds / cold(loose, out).seconds
            shutil.rmtree(packed)
    return found
