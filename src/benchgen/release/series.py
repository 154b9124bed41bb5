"""The series of releases in an output folder and at the place where they are published, and the last of them."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError

from asos_etl.plumbing import atomic
from benchgen.release import checksums, index
from benchgen.release.holdings import Holdings, holdings_of
from benchgen.suite import package
from benchgen.suite.opening import open_stored
from benchgen.suite.schema import PRICE_TABLES
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

_LAST_HOLDINGS = ".last-holdings.json"
_COUNTED_TABLES = ("stations", "quality", *PRICE_TABLES)


class _Remembered(BaseModel):
    created: str
    holdings: Holdings


@dataclass(frozen=True)
class LastRelease:
    """The latest release of a series, as its index has it.

    Its folder may be gone, so ``at_hand`` is the latest that can still be opened. ``holdings`` is None if they can be
    neither counted nor remembered.
    """

    version: str
    suite_id: str
    complete: bool
    at_hand: StoredSuite | None
    holdings: Holdings | None

    @property
    def is_gone(self) -> bool:
        return self.at_hand is None or self.at_hand.version != self.version


def releases_in(out: Path) -> list[StoredSuite]:
    """The releases whose folders are under ``out``, oldest first."""
    found = [open_stored(path.parent) for path in (out / "releases").glob(f"[!.]*/{package.FILE}")]
    return sorted((release for release in found if release.version), key=lambda release: release.package["created"])


def indexed_releases(out: Path) -> list[StoredSuite]:
    """As ``releases_in``, but any that a killed process left out of the index is added. The caller holds the lock."""
    store, releases = Store(out / "releases"), releases_in(out)
    listed = index.listed_versions(store)
    for release in releases:
        if release.version not in listed:
            index.add_to_index(store, release)
    return releases


def last_release(out: Path, destination: Store | None = None) -> LastRelease | None:
    """The latest of the releases that were made here and those that are published, since ``out`` may be new."""
    at_hand = next(reversed(indexed_releases(out)), None)
    published = index.read_index(destination) if destination else []
    if destination and published and (at_hand is None or published[-1]["created"] > at_hand.package["created"]):
        at_hand = open_stored(destination.name(published[-1]["version"]))
    entries = [*index.read_index(Store(out / "releases")), *published]
    if not entries:
        return None
    last = max(entries, key=lambda entry: entry["created"])
    holdings = _remembered(out, last["created"]) or _counted(at_hand)
    return LastRelease(last["version"], last["suite_id"], last["complete"], at_hand, holdings)


def remember(out: Path, created: str, holdings: Holdings) -> None:
    """Note what a new release holds, so that the next can be held against it even if it is moved away."""
    note = _Remembered(created=created, holdings=holdings)
    atomic.write_bytes(out / "releases" / _LAST_HOLDINGS, note.model_dump_json().encode())


def _remembered(out: Path, created: str) -> Holdings | None:
    with contextlib.suppress(OSError, ValidationError):
        note = _Remembered.model_validate_json((out / "releases" / _LAST_HOLDINGS).read_bytes())
        return note.holdings if note.created == created else None
    return None


def _counted(release: StoredSuite | None) -> Holdings | None:
    if release is None or checksums.damaged_files(release, only=set(map(package.table_path, _COUNTED_TABLES))):
        return None
    return holdings_of(release, release.licence)
