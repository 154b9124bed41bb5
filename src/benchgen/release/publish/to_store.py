"""Copying a release to a folder or an object store."""

from collections.abc import Mapping
from pathlib import Path

from asos_etl.errors import InputError
from benchgen.release import checksums, index
from benchgen.release.published_inputs import PublishedInputs
from benchgen.suite import package
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


def is_published(destination: Store, version: str) -> bool:
    return version in index.listed_versions(destination)


def refuse_if_published(destination: Store, version: str) -> None:
    if is_published(destination, version):
        raise InputError(
            f"{destination.name(version)} is published, and a version is never overwritten. Choose a new one."
        )


def publish(release: StoredSuite, destination: Store, inputs: Mapping[str, Path] | None = None) -> None:
    """Copy a release to the destination, after any ``inputs``, which are given by their hashes.

    The data package, without which a release does not open, follows all the other files. The index comes last.
    A copy that was cut short can be repeated.
    """
    version = str(release.version)
    refuse_if_published(destination, version)
    sums = release.store.read(checksums.FILE) or b""
    already_there = destination.read(f"{version}/{package.FILE}")
    if already_there not in (None, release.store.read(package.FILE)):
        raise InputError(
            f"{destination.name(version)} holds another release, which is never overwritten. Choose a new version."
        )
    if inputs:
        PublishedInputs(destination).send(inputs)
    others = [path for path in checksums.listed(sums) if path != package.FILE]
    for path in (*others, checksums.FILE, package.FILE):
        content = release.store.read(path)
        if content is None:
            raise InputError(f"{release.store.name(path)} is missing, so the release is not published.")
        destination.write(f"{version}/{path}", content)
    index.add_to_index(destination, release)
