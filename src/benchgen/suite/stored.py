"""A suite or a release in this project's own format."""

import hashlib
import io
from pathlib import Path

import polars as pl

from asos_etl.errors import InputError
from benchgen.plumbing.fingerprints import stamp
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.schema import FORECASTS, TABLES
from benchgen.suite.store import Store


class StoredSuite(Suite):
    """A suite or a release in this project's own format, on disk or at a URL.

    A local release is scanned in place. Any other frame holds its file's bytes, so no later build can change it.

    A remote file is downloaded when asked for, and checked against its hash.
    """

    def __init__(self, store: Store, descriptor: bytes) -> None:
        self.store = store
        self._descriptor = descriptor
        self._checked_stamp: list[int] = []
        self.package, provenance = package.parse(descriptor, store.name(package.FILE))
        self.hashes = package.hashes_in(self.package)
        super().__init__(store.location, provenance, self.package.get("version"))

    @property
    def tables(self) -> list[str]:
        return [name for name in TABLES if package.table_path(name) in self.hashes]

    @property
    def licence(self) -> str | None:
        """The SPDX id under which a release was frozen."""
        return next((str(licence["name"]) for licence in self.package.get("licenses", ())), None)

    def _identity(self) -> object:
        return sorted(self.hashes.items())

    def _partition(self, partition: str, station: str) -> pl.LazyFrame:
        return self._scan(package.station_path(partition, station))

    def _forecasts(self, station: str) -> pl.LazyFrame:
        return self._scan(package.station_path(FORECASTS.name, station))

    def _table(self, name: str) -> pl.LazyFrame:
        return self._scan(package.table_path(name))

    def _is_rebuilt(self, folder: Path) -> bool:
        """Whether a build has replaced the suite since it was opened.

        The data package of 900 stations is 5 MB, so it is read again only if its stamp has changed.
        """
        try:
            now = stamp(folder / package.FILE)
        except OSError:
            return True
        if now != self._checked_stamp and self.store.read(package.FILE) != self._descriptor:
            return True
        self._checked_stamp = now
        return False

    def _scan(self, path: str) -> pl.LazyFrame:
        folder = self.store.folder
        if folder and self.version and (folder / path).is_file():
            return pl.scan_parquet(folder / path, glob=False)
        content = self.store.read(path)
        rebuilt = folder is not None and self._is_rebuilt(folder)
        trusted = bool(folder) and not rebuilt
        if content is not None and (trusted or hashlib.sha256(content).hexdigest() == self.hashes.get(path)):
            return pl.scan_parquet(io.BytesIO(content))
        if rebuilt:
            raise InputError(f"{self.location} was rebuilt after it was opened, and {path} has changed. Open it again.")
        state = "missing" if content is None else "damaged"
        raise InputError(f"{self.store.name(path)} is {state}. Build or download the suite again.")
