"""What the cache holds for one raw file: a JSON entry that lists its content, and a blob of compressed blocks."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
from isal import isal_zlib
from pydantic import TypeAdapter, ValidationError

from asos_etl.plumbing import atomic
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read import mos
from asos_etl.read.common.names import MonthId
from asos_etl.read.common.sources import Origin
from asos_etl.read.contents import Content
from asos_etl.read.dsi6405.months import FIELDS, StationMonth
from asos_etl.read.hourly.reports import Reports
from asos_etl.read.iem_minutes.rows import ROW, MinuteRows
from benchgen.plumbing.fingerprints import fingerprint, sealed, unsealed

_COUNTING_UP = ("number", "minute")  # Stored as differences, which compress to almost nothing.
_NOISY = ("direction", "speed", "gust")  # Stored as they are, since packing them is slow and gains little.
_CODEC = pa.Codec("lz4")
_PIECE_BYTES = 2**22


@dataclass
class Block:
    """Where some bytes lie in a blob. It is compressed if its ``length`` is less than it is ``unpacked``."""

    offset: int
    length: int
    unpacked: int


@dataclass
class MonthEntry:
    id: MonthId
    wban: str
    utc_offset: int | None
    lines: int
    synthetic: bool
    cut_short: bool
    copies: int
    fields: dict[str, Block]
    texts: Block


@dataclass
class RowsEntry:
    station: str
    zone_offset: int
    first_utc: int
    last_utc: int
    rounded: bool
    block: Block


@dataclass
class ReportsEntry:
    station: str
    synthetic: bool
    reports: int
    summaries: int
    unit_is_known: bool
    block: Block


@dataclass
class ForecastsEntry:
    station: str
    model: str
    block: Block


@dataclass
class MemberEntry:
    """A stored ``Content``. For a plain file, ``inside`` is empty."""

    inside: str
    months: list[MonthEntry]
    minute_rows: list[RowsEntry]
    reports: list[ReportsEntry]
    forecasts: list[ForecastsEntry] | None
    table: str | None
    text: Block | None
    skipped: str | None
    error: str | None


@dataclass
class Entry:
    """What the cache knows of one raw file.

    ``stamp`` is the file's from before it was read, and ``error`` is for the file as a whole.
    """

    parser: str
    stamp: list[int]
    sha256: str
    blob_checksum: int = 0
    members: list[MemberEntry] = field(default_factory=list)
    error: str | None = None

    @property
    def size(self) -> int:
        return self.stamp[0]


_ENTRY = TypeAdapter(Entry)


@dataclass(frozen=True)
class Slot:
    """The place in the cache ``folder`` of the raw file at ``path``."""

    folder: Path
    path: str

    @cached_property
    def stem(self) -> str:
        return fingerprint(self.path)

    @property
    def listing(self) -> Path:
        return self.folder / f"{self.stem}.json"

    @cached_property
    def blob(self) -> Path:
        return self.folder / f"{self.stem}.blob"

    def save(self, entry: Entry) -> None:
        atomic.write_bytes(self.listing, sealed(_ENTRY.dump_json(entry)))

    def load(self) -> Entry | None:
        content = unsealed(self.listing)
        try:
            return _ENTRY.validate_json(content) if content else None
        except ValidationError:
            return None

    def checksum(self) -> int:
        total = 0
        with self.blob.open("rb") as stream:
            while piece := stream.read(_PIECE_BYTES):
                total = isal_zlib.crc32(piece, total)
        return total

    def is_whole(self, entry: Entry) -> bool:
        """Whether the blob has its checksum. Call this before reading a block."""
        return self.blob.is_file() and self.checksum() == entry.blob_checksum

    def read_block(self, block: Block) -> bytes:
        with self.blob.open("rb", buffering=0) as stream:
            stream.seek(block.offset)
            stored = stream.read(block.length)
        is_packed = block.length < block.unpacked
        return bytes(_CODEC.decompress(stored, block.unpacked, asbytes=True)) if is_packed else stored

    def read_month(self, member: MemberEntry, month: MonthEntry) -> StationMonth:
        lines = _StoredLines(self, month.fields)
        texts = dict(json.loads(self.read_block(month.texts)))
        origin = Origin(self.path, member.inside)
        about = month.wban, month.utc_offset
        return StationMonth(month.id, origin, *about, lines, texts, month.synthetic, month.cut_short, month.copies)

    def read_reports(self, member: MemberEntry, entry: ReportsEntry) -> Reports:
        numbers = np.frombuffer(self.read_block(entry.block), np.int64)
        ends = np.cumsum([entry.reports, entry.reports, entry.summaries])
        minute, knots, summary_minute, summary_knots = np.split(numbers, ends)
        origin = Origin(self.path, member.inside)
        arrays = minute, knots, summary_minute, summary_knots.view(float)
        return Reports(origin, entry.station, entry.synthetic, *arrays, entry.unit_is_known)

    def read_forecasts(self, member: MemberEntry, entry: ForecastsEntry) -> mos.MosRuns:
        rows = np.frombuffer(self.read_block(entry.block), mos.ROW)
        return mos.MosRuns(Origin(self.path, member.inside), entry.station, entry.model, rows)

    def read_rows(self, member: MemberEntry, entry: RowsEntry) -> MinuteRows:
        rows = np.frombuffer(self.read_block(entry.block), ROW)
        return MinuteRows(Origin(self.path, member.inside), entry.station, entry.zone_offset, rows, entry.rounded)


@dataclass(frozen=True)
class _StoredLines(Mapping[str, Array]):
    """A month's fields, each read when it is asked for. A station's records are then in memory once, not twice."""

    slot: Slot
    blocks: Mapping[str, Block]

    def __getitem__(self, name: str) -> Array:
        values = np.frombuffer(self.slot.read_block(self.blocks[name]), FIELDS[name])
        return _running_sums(values) if name in _COUNTING_UP else values

    def __iter__(self) -> Iterator[str]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)


def write_member(blob: IO[bytes], content: Content) -> MemberEntry:
    months = [_write_month(blob, month) for month in content.months]
    rows = [_write_rows(blob, file) for file in content.minute_rows]
    reports = [_write_reports(blob, file) for file in content.reports]
    text = _write_block(blob, content.text) if content.table else None
    forecasts = None
    if content.forecasts is not None:
        forecasts = [
            ForecastsEntry(x.station, x.model, _write_block(blob, x.rows.tobytes())) for x in content.forecasts
        ]
    inside = content.origin.inside
    return MemberEntry(inside, months, rows, reports, forecasts, content.table, text, content.skipped, content.error)


def _write_month(blob: IO[bytes], month: StationMonth) -> MonthEntry:
    fields = {}
    for name, values in month.lines.items():
        stored = _differences(values) if name in _COUNTING_UP else values
        fields[name] = _write_block(blob, stored.view(np.uint8), pack=name not in _NOISY)
    texts = _write_block(blob, json.dumps(list(month.texts.items())).encode())
    about = month.id, month.wban, month.utc_offset, len(month), month.synthetic, month.cut_short, month.copies
    return MonthEntry(*about, fields, texts)


def _write_rows(blob: IO[bytes], file: MinuteRows) -> RowsEntry:
    utc = file.rows["utc"]
    block = _write_block(blob, file.rows.tobytes())
    return RowsEntry(file.station, file.zone_offset, int(utc.min()), int(utc.max()), file.rounded, block)


def _write_reports(blob: IO[bytes], file: Reports) -> ReportsEntry:
    arrays = (file.minute, file.knots, file.summary_minute, file.summary_knots)
    block = _write_block(blob, b"".join(array.tobytes() for array in arrays))
    return ReportsEntry(
        file.station, file.synthetic, len(file.minute), len(file.summary_minute), file.unit_is_known, block
    )


def _write_block(blob: IO[bytes], content: bytes | Array, *, pack: bool = True) -> Block:
    packed = _CODEC.compress(content) if pack else content
    stored: Any = packed if len(packed) < len(content) else content
    block = Block(blob.tell(), len(stored), len(content))
    blob.write(stored)
    return block


def _differences(values: Array) -> Array:
    steps = values.copy()
    steps[1:] -= values[:-1]
    return steps


@kernel
def _running_sums(steps: Array) -> Array:
    """Cumulative sums. Unlike NumPy's, they let other stations' threads go on meanwhile."""
    sums = np.empty_like(steps)
    total = 0
    for row, step in enumerate(steps):
        total += step
        sums[row] = total
    return sums
