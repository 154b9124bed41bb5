"""The parse stage: raw files into the cache. Each file is read once, for both its hash and its lines."""

import contextlib
import hashlib
import io
import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic, limits
from asos_etl.read import daily_maxima, prices
from asos_etl.read.common import names, sources, text
from asos_etl.read.common.sheet import find_header
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.dsi6405.layouts import Layout
from asos_etl.read.dsi6405.months import parse_file
from benchgen.fingerprints import fingerprint, source_hash
from benchgen.pipeline import entries
from benchgen.pipeline.entries import Entry, Member

PRICES, DAILY_MAXIMA = "prices", "daily maxima"
# A table is known by its header or, so that a broken one is refused and not skipped, by its name.
_TABLES = {
    PRICES: (prices.COLUMNS, re.compile(r"(?:PUB_Price)?HOEP[^/]*\.csv(?:\.gz)?$", re.I)),
    DAILY_MAXIMA: (daily_maxima.COLUMNS, re.compile(r"daily.?max[^/]*\.[ct]sv(?:\.gz)?$", re.I)),
}
_IN_MEMORY_BYTES = 64 * 2**20


@dataclass(frozen=True)
class ParseJob:
    raw: Path
    cache: Path
    paths: tuple[str, ...]
    layouts: tuple[Layout, ...]


@dataclass
class Seen:
    """A file's hash, and its ``raw_stamp`` from before it was read."""

    stamp: list[int]
    sha256: str


def raw_stamp(path: Path) -> list[int]:
    """The change time is part of it, since tools that restore a modification time cannot restore that."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def parser_version(layouts: tuple[Layout, ...]) -> str:
    code = source_hash("asos_etl"), source_hash("benchgen", "pipeline")
    return fingerprint(code, [layout.model_dump() for layout in layouts])


def entry_key(version: str, path: str, sha256: str) -> str:
    return fingerprint(version, path, sha256)


def parse_files(job: ParseJob) -> dict[str, Seen | str]:
    """For each file, what was seen, or why it was refused unread. What is wrong inside a file is in its entry."""
    version, results = parser_version(job.layouts), dict[str, Seen | str]()
    for index, path in enumerate(job.paths):
        for coming in job.paths[index + 1 : index + 2]:
            _read_ahead(job.raw / coming)
        try:
            stamp, file = raw_stamp(job.raw / path), (job.raw / path).open("rb")
        except (PermissionError, FileNotFoundError) as error:
            results[path] = f"{sources.printable(path)} cannot be read: {error.strerror}."
            continue
        with file:
            try:
                if stamp[0] > limits.FILE_BYTES:  # Only an archive may be, and the rest is refused before hashing.
                    next(sources.members(file, sources.printable(path)), None)
                    file.seek(0)
            except InputError as error:
                results[path] = str(error)
                continue
            if stamp[0] <= _IN_MEMORY_BYTES:
                content = file.read()
                sha256, stream = hashlib.sha256(content).hexdigest(), io.BytesIO(content)
            else:
                sha256, stream = hashlib.file_digest(file, "sha256").hexdigest(), file  # type: ignore[assignment]
                stream.seek(0)
            entry = Entry(entry_key(version, path, sha256), sha256, stamp[0])
            if entries.load_entry(job.cache, entry.key) is None:
                _fill(entry, stream, sources.printable(path), job)
            results[path] = Seen(stamp, sha256)
    return results


def _read_ahead(path: Path) -> None:
    """Have the disk fetch the next file while this one is parsed."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError), path.open("rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, _IN_MEMORY_BYTES, os.POSIX_FADV_WILLNEED)


def _fill(entry: Entry, stream: IO[bytes], name: str, job: ParseJob) -> None:
    with atomic.new_file(entries.blob_path(job.cache, entry.key)) as aside, aside.open("wb") as blob:
        try:
            for inside, content in sources.members(stream, name):
                entry.members.append(member := Member(inside, f"{name}/{inside}" if inside else name))
                try:
                    with sources.damage_named(member.name):
                        _read_member(member, content, blob, job.layouts)
                except InputError as error:
                    member.error = str(error)
        except InputError as error:
            entry.error = str(error)
        entry.blob_size = blob.tell()
    entries.save_entry(job.cache, entry)


def _read_member(member: Member, content: IO[bytes], blob: IO[bytes], layouts: tuple[Layout, ...]) -> None:
    member.skipped = names.skipped_by_name(member.inside)
    if member.skipped:
        return
    rest = text.chunks(content, member.name)
    first = next(rest, b"")
    chunks, kind = itertools.chain([first], rest), sniff.not_page_1(first)
    if kind is None:
        parsed = parse_file(chunks, member.name, layouts)
        member.months = [entries.write_month(blob, month) for month in parsed.months]
        member.synthetic, member.warnings = parsed.synthetic, [f"{member.name} {x}" for x in parsed.warnings]
        member.skipped = None if parsed.months else "without one readable line"
    elif names.named_month(member.name):
        what = kind if kind == sniff.OTHER else f"{kind}, not one-minute wind data"
        raise InputError(f"{member.name} is {what} (a failed download?). Delete it and run asos-bench fetch.")
    else:
        head = text.decode(first[: sniff.HEAD_BYTES])
        known = (x for x, (columns, name) in _TABLES.items() if find_header(head, columns) or name.search(member.name))
        member.table = next(known, None)
        if member.table:
            limit = limits.PRICE_BYTES if member.table == PRICES else limits.TABLE_BYTES
            member.text = entries.write_block(blob, text.whole(chunks, member.name, limit))
        else:
            member.skipped = kind
