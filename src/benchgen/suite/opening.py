"""Recognising what a path or URL holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.legacy.reader import LegacySuite, holds_2019_files
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


def open_suite(path: str | Path, storage_options: Mapping[str, Any] | None = None) -> Suite:
    """Open a suite, a release (by path or URL), or a folder of files in the 2019 formats.

    No minutes are read until they are asked for. Opening does not check the files; ``asos-bench verify`` does.

    Args:
        path: The folder that holds ``datapackage.json`` or the 2019-format files, or an output folder with its
            ``suite``. A suite or a release may also be at a URL that fsspec opens, like ``s3://bucket/releases/1.0.0``.
        storage_options: Passed to fsspec for a URL, for example an endpoint. Ignored for a plain path.

    Returns:
        The ``Suite``, with the same interface whatever the format.

    Raises:
        InputError: There is no suite there, it cannot be reached, its build has not finished, or its
            ``datapackage.json`` is damaged or of a newer format.

    Examples:
        >>> from benchgen import open_suite
        >>> suite = open_suite("out/suite")
        >>> suite.stations
        ['KPIT', 'KSTL']
    """
    store = Store(path, storage_options)
    descriptor = store.read(package.FILE)
    if descriptor is not None:
        return StoredSuite(store, descriptor)
    folder = store.folder
    if folder and folder.is_dir() and holds_2019_files(folder):
        return LegacySuite(folder, store.location)
    if folder and folder.name and atomic.interrupted(folder):
        raise InputError(f"{path} is incomplete: its build is running or was interrupted. Run asos-bench build.")
    if store.read(f"suite/{package.FILE}") is not None:
        return open_suite(store.name("suite"), storage_options)
    if store.read("index.json") is not None:
        raise InputError(f"{path} holds releases. Add a version from its index.json, as in {store.name('1.0.0')}.")
    if folder and not folder.exists() and (folder.parent / "demo/suite").exists():
        demo = Path(path).parent / "demo"
        raise InputError(
            f"{path} is not built yet. Add raw files and build, or use the demo: {demo / 'suite'} "
            f"(with make, OUT={demo})."
        )
    cause = "does not exist" if folder and not folder.exists() else f"has no {package.FILE} and no 2019-format files"
    raise InputError(f"{path} is not a suite: it {cause}. Check the path, or run asos-bench build first.")


def open_stored(path: str | Path) -> StoredSuite:
    """Open a suite or a release, but not 2019-format files, which lack the tables that releasing needs."""
    suite = open_suite(path)
    if not isinstance(suite, StoredSuite):
        raise InputError(f"{path} holds 2019-format files, which lack what a release needs. Give a built suite.")
    return suite
