"""What the cache holds for one raw file: a JSON entry that lists its content, and a blob of compressed blocks."""

import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
from pydantic import TypeAdapter, ValidationError

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common.names import MonthId
from asos_etl.read.dsi6405.months import FIELDS, StationMonth

_COUNTING_UP = ("number", "minute")  # Stored as differences, which compress to almost nothing.
_CODEC = "lz4"


@dataclass
class Block:
    offset: int
    length: int
    unpacked: int
    checksum: int


@dataclass
class MonthEntry:
    """``digest`` covers the good records alone, so it is the same for copies that differ only in form."""

    station: str
    month: int
    utc_offset: int | None
    lines: int
    good: int
    digest: int
    block: Block


@dataclass
class Member:
    """A plain file (``inside`` is empty) or one member of an archive. A table's text is kept whole."""

    inside: str
    name: str
    months: list[MonthEntry] = field(default_factory=list)
    synthetic: bool = False
    warnings: list[str] = field(default_factory=list)
    table: str | None = None
    text: Block | None = None
    skipped: str | None = None
    error: str | None = None


@dataclass
class Entry:
    """``error`` is for the file as a whole. Messages start with the file's name under the raw folder."""

    key: str
    sha256: str
    size: int
    blob_size: int = 0
    members: list[Member] = field(default_factory=list)
    error: str | None = None


_ENTRY = TypeAdapter(Entry)


def save_entry(folder: Path, entry: Entry) -> None:
    atomic.write_bytes(folder / f"{entry.key}.json", _ENTRY.dump_json(entry))


def load_entry(folder: Path, key: str) -> Entry | None:
    try:
        entry = _ENTRY.validate_json((folder / f"{key}.json").read_bytes())
        return entry if blob_path(folder, key).stat().st_size == entry.blob_size else None
    except (OSError, ValidationError):
        return None


def blob_path(folder: Path, key: str) -> Path:
    return folder / f"{key}.blob"


def write_block(blob: IO[bytes], content: bytes) -> Block:
    packed = pa.compress(content, _CODEC)
    block = Block(blob.tell(), len(packed), len(content), zlib.crc32(packed))
    blob.write(packed)
    return block


def read_block(blob: Path, block: Block) -> pa.Buffer:
    with blob.open("rb") as stream:
        stream.seek(block.offset)
        packed = stream.read(block.length)
    if zlib.crc32(packed) != block.checksum:
        blob.unlink(missing_ok=True)
        raise InputError(f"{blob} was damaged, and has been removed from the cache. Build again.")
    return pa.decompress(packed, block.unpacked, _CODEC)


def write_month(blob: IO[bytes], month: StationMonth) -> MonthEntry:
    lines, good = month.lines, month.lines["reason"] == 0
    digest = 0
    for name in ("minute", "direction", "speed", "gust"):
        digest = zlib.crc32(lines[name][good].data, digest)
    columns = [np.diff(x, prepend=x.dtype.type(0)) if name in _COUNTING_UP else x for name, x in lines.items()]
    block = write_block(blob, b"".join([*(x.data for x in columns), json.dumps(list(month.texts.items())).encode()]))
    return MonthEntry(*month.id, month.utc_offset, len(good), int(np.count_nonzero(good)), digest, block)


def read_month(blob: Path, entry: MonthEntry, file: str) -> StationMonth:
    content, lines, offset = read_block(blob, entry.block), {}, 0
    for name, dtype in FIELDS.items():
        values = np.frombuffer(content, dtype, entry.lines, offset)
        lines[name] = np.cumsum(values, dtype=dtype) if name in _COUNTING_UP else values
        offset += values.nbytes
    texts = dict(json.loads(content[offset:].to_pybytes()))
    return StationMonth(MonthId(entry.station, entry.month), file, entry.utc_offset, lines, texts)
