"""A file's lines, sorted into station-months, with the checks that need a line's neighbours: stray and clock."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.common.names import MonthId, named_month
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.dsi6405.lines import batches, claim_lines, key_of, month_id, texts_of
from asos_etl.reasons import Reason

SYNTHETIC_WBAN = b"SYNTH"
FIELDS = {
    "number": "i4",
    "minute": "u2",
    "direction": "u2",
    "speed": "u1",
    "gust": "u1",
    "layout": "u1",
    "reason": "u1",
    "bracketed": "u1",
}
_FEW_LINES = 10
_TEXTS_KEPT = 200_000
_STRAY, _CLOCK = int(Reason.stray), int(Reason.clock)


@dataclass
class StationMonth:
    """The lines that one file holds for one station and month, in the file's order.

    ``lines`` has an array for each of ``FIELDS``. ``texts`` has, by line number, the text of the lines that are or may
    yet be dropped. It is a short cut: any other line's text is read again from the file.

    It is ``cut_short`` if its file ends in the middle of a line. If the file holds several identical ``copies`` of the
    month, only the first is here.

    A month that is joined from several files has those as its ``parts``, and ``lines["part"]`` says whose each line is.
    """

    id: MonthId
    origin: Origin
    wban: str
    utc_offset: int | None
    lines: Mapping[str, Array]
    texts: dict[int, str]
    synthetic: bool
    cut_short: bool = False
    copies: int = 1
    warnings: list[str] = field(default_factory=list)
    provider: str = "ncei"
    parts: list["StationMonth"] = field(default_factory=list)

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _length(self) -> int:
        return len(self.lines["reason"])

    @property
    def file(self) -> str:
        return self.origin.name

    @property
    def good_lines(self) -> int:
        return len(self) - int(np.count_nonzero(self.lines["reason"]))


@kernel
def _survey(lines: Array) -> tuple[Array, Array]:
    """Masks of the rows whose text is worth keeping, and of those at which the key changes."""
    notable = np.zeros(len(lines), np.bool_)
    changes = np.zeros(len(lines), np.bool_)
    previous, latest = -1, -1
    for row in range(len(lines)):
        line = lines[row]
        changes[row] = row == 0 or line["key"] != lines[row - 1]["key"]
        if line["reason"] != 0:
            notable[row] = True
            continue
        if previous < 0 or line["key"] != lines[previous]["key"] or line["offset"] != lines[previous]["offset"]:
            notable[row], latest = True, -1
        elif line["minute"] <= lines[previous]["minute"]:
            notable[row] = notable[previous] = True
        else:
            before = lines[previous]
            jump = line["speed"] > 47 or line["speed"] >= before["speed"] + 10
            notable[row] = jump or line["minute"] <= latest
            latest = max(latest, before["minute"])
        previous = row
    return notable, changes


@kernel
def _judge(lines: Array, key: int) -> int:
    """Mark the stray and clock lines of a station-month, and return its usual offset, or -1 if it has no good line."""
    votes = np.zeros(1440, np.int64)
    for line in lines:
        if line["reason"] == 0:
            if line["key"] == key:
                votes[line["offset"]] += 1
            else:
                line["reason"] = _STRAY
    usual = int(np.argmax(votes))
    for line in lines:
        if line["reason"] == 0 and line["offset"] != usual:
            line["reason"] = _CLOCK
    return usual if votes[usual] else -1


def parse_file(
    chunks: Iterable[bytes], origin: Origin, layouts: Sequence[Layout] = LAYOUTS, known_wban: str | None = None
) -> list[StationMonth]:
    """Scan a file. If it has one of NCEI's names, that is its only station-month, and has ``known_wban``."""
    name = origin.name
    named = named_month(name)
    parts = []
    counts = Counter[int]()
    texts: dict[int, str] = {}
    wbans: dict[int, str] = {}
    synthetic, ending = False, b""
    for chunk, lines in batches(chunks, name, layouts):
        if named:
            claim_lines(chunk, lines, named.station, known_wban, layouts)
        notable, changes = map(np.flatnonzero, _survey(lines))
        room = max(0, _TEXTS_KEPT - len(texts))
        texts |= texts_of(chunk, lines[notable[:room]])
        run_lengths = np.diff(changes, append=len(lines))
        for key, count in zip(lines["key"][changes].tolist(), run_lengths.tolist(), strict=True):
            counts[key] += count
        _check_limits(counts, name)
        for key, start in lines[["key", "start"]][np.append(changes, -1)].tolist():
            number = chunk[start : start + len(SYNTHETIC_WBAN)]
            synthetic |= number == SYNTHETIC_WBAN
            if number.isdigit():
                wbans.setdefault(key, number.decode())
        parts.append(lines)
        ending = chunk[-512:]
    if not any(counts.keys()):  # Not one line has a readable header.
        return []
    lines = parts[0] if len(parts) == 1 else np.concatenate(parts)
    del parts
    cut_short = _ends_in_mid_line(ending, lines[-1]["reason"])

    months = []
    with_text = np.fromiter(texts, np.int32, len(texts))
    for key, group in _groups(lines, counts, named):
        offset = _judge(group, key)
        utc_offset = None if offset < 0 else times.signed_offset(offset)
        fields = {column: np.ascontiguousarray(group[column]) for column in FIELDS}
        copies = _copies(fields)
        fields = {column: values[: len(group) // copies] for column, values in fields.items()}
        own_texts = {number: texts[number] for number in _in_both(with_text, fields["number"])}
        about = month_id(key), origin, wbans.get(key, ""), utc_offset
        months.append(StationMonth(*about, fields, own_texts, synthetic, cut_short, copies))
    return months


def _in_both(few: Array, many: Array) -> list[int]:
    """The numbers that two sorted arrays share."""
    start, stop = np.searchsorted(few, (many[0], many[-1] + 1))
    near = few[start:stop]
    found = many[np.searchsorted(many, near)] == near
    return [int(number) for number in near[found]]


def _check_limits(counts: Counter[int], name: str) -> None:
    if len(counts) > limits.FILE_MONTHS:
        raise InputError(f"{name} has more than the limit of {limits.FILE_MONTHS:,} station-months. Split it.")
    if counts[0] > limits.HEADERLESS_LINES:
        raise InputError(f"{name} has more than the limit of {limits.HEADERLESS_LINES:,} unreadable lines. Remove it.")
    for key, count in counts.items():
        if key and count > limits.MONTH_LINES:
            raise InputError(f"{name} has more than the limit of {limits.MONTH_LINES:,} lines for {month_id(key)}.")


def _ends_in_mid_line(ending: bytes, last_reason: int) -> bool:
    """Whether a file was cut in the middle of a line.

    A missing final newline is harmless, unless the last line is also unreadable or cut short of its padding.
    """
    if ending.endswith((b"\n", b"\r", b"\x1a", b"\0")):
        return False
    *others, last = ending.splitlines()
    padded = bool(others) and others[-1].endswith(b" ")
    return bool(last_reason) or (padded and len(last) < len(others[-1].rstrip()))


def _groups(lines: Array, counts: Counter[int], named: MonthId | None) -> Iterator[tuple[int, Array]]:
    """The file's station-months. A stray or headerless line goes with the line before it, to be counted there."""
    keys = sorted(key for key in counts if key)
    well_filled = [key for key in keys if counts[key] >= _FEW_LINES]
    hosts = [key_of(named)] if named else well_filled or keys
    if len(hosts) == 1:
        yield hosts[0], lines
    elif hosts:
        at_home = np.isin(lines["key"], hosts)
        own_row = np.where(at_home, np.arange(len(lines), dtype=np.int32), np.argmax(at_home))
        host = lines["key"][np.maximum.accumulate(own_row)]
        order = np.argsort(host, kind="stable")
        starts = np.searchsorted(host, hosts[1:], sorter=order)
        for key, group in zip(hosts, np.split(order, starts), strict=True):
            yield key, lines[group]


def _copies(fields: dict[str, Array]) -> int:
    """How many times the same lines were joined on, one copy after another."""
    total = len(fields["reason"])
    good = fields["reason"] == 0
    first_minute = fields["minute"][np.argmax(good)]
    copies = int(np.count_nonzero(good & (fields["minute"] == first_minute)))
    if copies < 2 or total % copies or total // copies < _FEW_LINES:
        return 1
    for name in ("minute", "speed"):
        by_copy = np.where(good, fields[name], 0).reshape(copies, -1)
        if not (by_copy == by_copy[0]).all():
            return 1
    return copies
