"""Recognising what a path or URL holds."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.legacy import files, names
from benchgen.suite.legacy.reader import LegacySuite
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

_ZENODO_ZIPS = "asos-bench*.zip"
# A part of a release has a folder named after it, inputs are named by their hashes, and a zip of everything has zips.
_ZENODO_MEMBER = re.compile(r"asos-bench-[^/]+(/.+|\.zip)|(.+/)?inputs/[0-9a-f]{64}")
_ALL_IN_ONE_PLACE = f"all in one place, and give the folder there that holds {package.FILE}."


def open_suite(path: str | Path, storage_options: Mapping[str, Any] | None = None) -> Suite:
    """Open a suite, a release (by path or URL), or a folder or zip of files in the 2019 formats.

    No minutes are read until they are asked for. Opening does not check the files; ``asos-bench verify`` does.

    Args:
        path: The folder that holds ``datapackage.json`` or the 2019-format files, or an output folder with its
            ``suite``. The 2019-format files may be at any depth, and in a zip, which is read in place. A suite or a
            release may also be at a URL that fsspec opens, like ``s3://bucket/releases/1.0.0``.
        storage_options: Passed to fsspec for a URL, for example an endpoint. Ignored for a plain path.

    Returns:
        The ``Suite``, with the same interface whatever the format.

    Raises:
        InputError: There is no suite there, it cannot be reached, its build has not finished, or its
            ``datapackage.json`` is damaged or of a newer format. Also if a zip is damaged, or two 2019-format files
            are for the same station and partition.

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
    if folder and folder.is_file():
        return _open_zip(folder, store.location)
    if folder and folder.is_dir() and any(names.is_2019_file(entry.name) for entry in folder.iterdir()):
        return LegacySuite(files.in_folder(folder), store.location)
    if folder and folder.name and atomic.interrupted(folder):
        raise InputError(f"{path} is incomplete: its build is running or was interrupted. Run asos-bench build.")
    if store.read(f"suite/{package.FILE}") is not None:
        return open_suite(store.name("suite"), storage_options)
    if store.read("index.json") is not None:
        raise InputError(f"{path} holds releases. Add a version from its index.json, as in {store.name('1.0.0')}.")
    # Subfolders are searched last, since an output folder may hold an export as well as its suite.
    if folder and folder.is_dir():
        deeper = files.in_folder(folder)
        if files.stations_of(files.recognise(deeper)):
            return LegacySuite(deeper, store.location)
        if any(folder.glob(_ZENODO_ZIPS)):
            raise InputError(f"{path} holds a release in zips, which cannot be read. Unpack them {_ALL_IN_ONE_PLACE}")
    if not folder and store.location.partition("?")[0].lower().endswith(".zip"):
        raise InputError(f"{path} is a zip at a URL, which cannot be read in place. Download it, and give its path.")
    if folder and not folder.exists() and (folder.parent / "demo/suite").exists():
        demo = Path(path).parent / "demo"
        raise InputError(
            f"{path} is not built yet. Add raw files and build, or use the demo: {demo / 'suite'} "
            f"(with make, OUT={demo})."
        )
    cause = "does not exist" if folder and not folder.exists() else f"has no {package.FILE} and no 2019-format files"
    raise InputError(f"{path} is not a suite: it {cause}. Check the path, or run asos-bench build first.")


def _open_zip(path: Path, location: str) -> LegacySuite:
    if path.suffix.lower() != ".zip" and not zipfile.is_zipfile(path):
        raise InputError(f"{location} is not a suite: it is a file, and not a zip. Give the folder that holds it.")
    members = files.in_zip(path)
    if any(names.is_2019_file(member.name) for member in members):
        return LegacySuite(members, location)
    if any(map(_is_of_a_stored_suite, members)):
        raise InputError(
            f"{location} holds files of a Parquet suite or release, which cannot be read in a zip. Unpack it and any "
            f"zips that came with it, {_ALL_IN_ONE_PLACE}"
        )
    raise InputError(
        f"{location} is not a suite: it has no 2019-format files, like trainingKPIT2004-2012in.csv. "
        "If they are in further archives inside it, unpack those, and give the folder."
    )


def _is_of_a_stored_suite(member: files.File) -> bool:
    is_from_zenodo = bool(_ZENODO_MEMBER.fullmatch(member.inside))
    return is_from_zenodo or member.name == package.FILE or member.name.endswith(".parquet")


def open_stored(path: str | Path) -> StoredSuite:
    """Open a suite or a release, but not 2019-format files, which lack the tables that releasing needs."""
    suite = open_suite(path)
    if not isinstance(suite, StoredSuite):
        raise InputError(f"{path} holds 2019-format files, which lack what a release needs. Give a built suite.")
    return suite
