"""Inputs that are published beside a series of releases, in ``inputs/``, each once and under its hash."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from asos_etl.errors import InputError
from benchgen.release import checksums
from benchgen.release.kept_inputs import FOLDER
from benchgen.suite.package import Input
from benchgen.suite.store import Store

_LIST = f"{FOLDER}/{checksums.FILE}"


class PublishedInputs:
    """The inputs at a place that holds releases. A list there saves asking a server for each in turn."""

    def __init__(self, place: Store) -> None:
        self._place = place

    @cached_property
    def _listed(self) -> set[str]:
        return set(checksums.listed(self._place.read(_LIST) or b""))

    def send(self, files: Mapping[str, Path]) -> None:
        """Send the files, which are given by their hashes, that are not there yet."""
        before = set(self._listed)
        try:
            for digest in sorted(files.keys() - before):
                self._place.write(f"{FOLDER}/{digest}", files[digest].read_bytes())
                self._listed.add(digest)
        finally:
            if self._listed != before:
                self._place.write(_LIST, "".join(f"{digest}  {digest}\n" for digest in sorted(self._listed)).encode())

    def read(self, source: Input) -> bytes | None:
        """An input's content, or None if it is not published. Raises if it is damaged."""
        path = f"{FOLDER}/{source.sha256}"
        content = self._place.read(path) if self._place.folder or source.sha256 in self._listed else None
        if content is not None and hashlib.sha256(content).hexdigest() != source.sha256:
            raise InputError(f"{self._place.name(path)}, which is {source.path}, is damaged.")
        return content


def beside(release: Store) -> PublishedInputs:
    """The inputs of the series that this release lies in."""
    if release.folder:
        return PublishedInputs(Store(release.folder.resolve().parent))
    return PublishedInputs(Store(release.location.rstrip("/").rpartition("/")[0]))
