"""Raw files into the cache. A small file is read once, for both its hash and its lines."""

import contextlib
import hashlib
import io
import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic, limits
from asos_etl.read.common import sources
from asos_etl.read.contents import Formats, read_contents
from benchgen.making.parse_cache.entries import Entry, Slot, write_member
from benchgen.plumbing.fingerprints import fingerprint, sha256, source_hash

_IN_MEMORY_BYTES = 64 * 2**20


def _raw_stamp(path: Path) -> list[int]:
    """A raw file's size and times.

    The change time is part of it, since tools that restore a modification time cannot restore that.
    """
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


@dataclass(frozen=True)
class Parser:
    """Parses raw files into the cache. Paths are under ``raw``, and what is parsed goes to ``cache``."""

    raw: Path
    cache: Path
    formats: Formats

    @cached_property
    def version(self) -> str:
        code = source_hash("asos_etl"), source_hash("benchgen", "making")
        return fingerprint(code, self.formats)

    def slot(self, path: str) -> Slot:
        return Slot(self.cache, path)

    def cached(self, path: str) -> Entry | None:
        """The file's entry, if that is up to date. A file whose stamp is as before is not even read."""
        entry = self.slot(path).load()
        if entry is None or entry.parser != self.version:
            return None
        try:
            stamp = _raw_stamp(self.raw / path)
            if stamp == entry.stamp:
                return entry
            if stamp[0] != entry.size or sha256(self.raw / path) != entry.sha256:
                return None
        except OSError:
            return None
        entry.stamp = stamp
        self.slot(path).save(entry)
        return entry

    def parse(self, paths: Sequence[str]) -> dict[str, Entry]:
        """Parse these files, and return their entries.

        What is wrong with a file is in its entry. One that is refused unread is not cached.
        """
        entries = {}
        for path, coming in itertools.zip_longest(paths, paths[1:]):
            if coming:
                _read_ahead(self.raw / coming)
            try:
                entries[path] = self._parse(path)
            except InputError as error:
                entries[path] = refusal(str(error))
        return entries

    def _parse(self, path: str) -> Entry:
        name = sources.printable(path)
        try:
            stamp = _raw_stamp(self.raw / path)
            file = (self.raw / path).open("rb")
        except (PermissionError, FileNotFoundError) as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from None
        with file:
            if stamp[0] <= _IN_MEMORY_BYTES:
                content = file.read()
                entry = Entry(self.version, stamp, hashlib.sha256(content).hexdigest())
                self._fill(entry, io.BytesIO(content), path)
            else:
                entry = self._parse_large(file, path, stamp)
        self.slot(path).save(entry)
        return entry

    def _parse_large(self, file: IO[bytes], path: str, stamp: list[int]) -> Entry:
        """Parse a file that is too large to hold in memory.

        Hashing can take longer than parsing, so another thread does it meanwhile.
        """
        name = sources.printable(path)
        # Only an archive may be so large. Any other file is refused before it is hashed.
        if stamp[0] > limits.FILE_BYTES:
            next(sources.members(file, name), None)
            file.seek(0)
        entry = Entry(self.version, stamp, sha256="")
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(sha256, self.raw / path)
            self._fill(entry, file, path)
            entry.sha256 = digest.result()
        if _raw_stamp(self.raw / path) != stamp:  # The hash may then be of other bytes than were parsed.
            raise InputError(f"{name} changed while it was being read. Try again.")
        return entry

    def _fill(self, entry: Entry, stream: IO[bytes], path: str) -> None:
        slot = self.slot(path)
        slot.listing.unlink(missing_ok=True)  # So that the old entry never stands beside the new blob.
        with atomic.new_file(slot.blob) as aside, aside.open("wb") as blob:
            try:
                for content in read_contents(stream, path, self.formats):
                    entry.members.append(write_member(blob, content))
            except InputError as error:
                entry.error = str(error)
        entry.blob_checksum = slot.checksum()


def refusal(message: str) -> Entry:
    """The entry of a file that could not be read."""
    return Entry(parser="", stamp=[0], sha256="", error=message)


def _read_ahead(path: Path) -> None:
    """Have the disk fetch the next file while this one is parsed."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError), path.open("rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, _IN_MEMORY_BYTES, os.POSIX_FADV_WILLNEED)
