"""A file's lines, scanned."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.common import sources, text
from asos_etl.read.common.names import STATION, MonthId, signs
from asos_etl.read.dsi6405 import scan
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout, columns
from asos_etl.reasons import Reason

_BATCH_LINES = 80_000
_MONTHS_TO_1970 = 1970 * 12
_WBAN, _CALL_SIGN, _FAA_ID = slice(0, 5), slice(5, 9), slice(10, 13)


def key_of(month: MonthId) -> int:
    """A station-month as the scanner writes it."""
    station = int.from_bytes(month.station.encode())
    return (station << 32) | (month.month + _MONTHS_TO_1970)


def month_id(key: int) -> MonthId:
    station = (int(key) >> 32).to_bytes(4).decode()
    month = (int(key) & 0xFFFFFFFF) - _MONTHS_TO_1970
    return MonthId(station, month)


def batches(chunks: Iterable[bytes], name: str, layouts: Sequence[Layout] = LAYOUTS) -> Iterator[tuple[bytes, Array]]:
    """Scanned lines (``scan.LINE``), each batch with the chunk into which it points."""
    number = 1
    table = columns(layouts)
    scratch = scan.Scratch.of(limits.LINE_BYTES)
    for chunk in chunks:
        data = np.frombuffer(chunk, np.uint8)
        start = 0
        while start < len(data):
            lines = np.empty(min(_BATCH_LINES, len(data) // 2 + 1), scan.LINE)
            count, start, number = scan.scan(data, start, number, table, lines, scratch)
            if count < 0:
                raise text.line_too_long(name)
            if number > limits.FILE_LINES + 1:
                raise InputError(f"{name} has more than the limit of {limits.FILE_LINES:,} lines. Split it.")
            if count:
                yield chunk, lines[:count]


def texts_of(chunk: bytes, lines: Array) -> dict[int, str]:
    """The text of these lines, by line number."""
    spans = zip(lines["number"].tolist(), lines["start"].tolist(), lines["stop"].tolist(), strict=True)
    return {number: text.line_text(chunk[start:stop]) for number, start, stop in spans}


def look_up(chunks: Iterable[bytes], name: str, numbers: Collection[int]) -> dict[int, str]:
    """Read the lines with these numbers again."""
    wanted = np.fromiter(numbers, np.int32)
    found: dict[int, str] = {}
    for chunk, lines in batches(chunks, name):
        found |= texts_of(chunk, lines[np.isin(lines["number"], wanted)])
        if len(found) == len(wanted):
            break
    return found


@kernel
def _has_sign(lines: Array, sign: int) -> Array:
    mask = np.empty(len(lines), np.bool_)
    for row in range(len(lines)):
        mask[row] = lines[row]["key"] >> 32 == sign
    return mask


def claim_lines(chunk: bytes, lines: Array, station: str, wban: str | None, layouts: Sequence[Layout]) -> None:
    """Scan again, in place, the lines with a damaged call sign that are the station's by their other ids.

    It is for a file whose name gives the station. Real files have whole months of such lines.
    """
    sign = station.encode()
    is_own = _has_sign(lines, int.from_bytes(sign))
    others = np.flatnonzero(~is_own)
    texts = [chunk[start:stop] for start, stop in lines[["start", "stop"]][others].tolist()]
    numbers = {wban.encode()} if wban else set()
    if is_own.any():
        start = lines["start"][is_own.argmax()]
        numbers.add(chunk[start : start + _WBAN.stop])
    elif not wban:
        numbers.add(next((text[_WBAN] for text in texts if text[_FAA_ID] == sign[1:]), b""))

    claimed = {row: text for row, text in zip(others, texts, strict=True) if _is_stations(text, sign, numbers)}
    if not claimed:
        return
    mended = b"\n".join(text[_WBAN] + sign + text[_CALL_SIGN.stop :] for text in claimed.values())
    again = np.concatenate([found for _, found in batches([mended], station, layouts)])
    rows = np.fromiter(claimed, np.int64)
    for place in ("start", "stop", "number"):
        again[place] = lines[place][rows]
    lines[rows] = again


def _is_stations(text: bytes, sign: bytes, wbans: set[bytes]) -> bool:
    """Whether a line with a damaged call sign is this station's.

    An unreadable call sign needs the WBAN number or the FAA id to match. A readable one needs both.
    """
    given = text[_CALL_SIGN].upper()
    if given.decode("latin-1") in signs(sign.decode())[1:]:  # The station was renamed.
        return True
    witnesses = [text[_WBAN].isdigit() and text[_WBAN] in wbans, text[_FAA_ID].upper() == sign[1:]]
    if STATION.fullmatch(given.decode("latin-1")):
        return given != sign and all(witnesses)
    return any(witnesses)


def read_lines(source: str | Path | bytes) -> pl.DataFrame:
    """Read one raw DSI 6405 file, giving each line's wind or the reason that it has none.

    Each line is judged alone. The checks that compare lines, as for duplicates and spikes, are left to a build.

    Args:
        source: The file's path, or its content as bytes. Either may be compressed with gzip, bzip2 or xz.

    Returns:
        One row for each non-blank line, in the file's order.

        - ``line_number``: counted from 1, blank lines included.
        - ``station``, ``time_local``: the call sign and local standard time; null if the header is unreadable.
        - ``direction_deg``: where the wind comes from, in degrees.
        - ``wind_knots``, ``gust_knots``: the two-minute mean and the peak, in whole knots. The gust may be null.
        - ``layout``: the arrangement of columns that fits the line: ``early``, ``middle`` or ``late``.
        - ``reason``: null for a good line. Otherwise it is ``bad_header``, ``no_wind``, ``garbled`` or
            ``out_of_range``, and the direction, speeds and layout are null.

    Raises:
        InputError: A compressed file is damaged, or the file or a line is over a limit in ``docs/inputs.md``.
        OSError: The file cannot be opened.

    Examples:
        >>> from asos_etl import read_lines
        >>> lines = read_lines("raw/asos-1min-pg1-KPIT-201310.dat")
        >>> lines["station"][0]
        'KPIT'
        >>> read_lines(b"not a record")["reason"].to_list()
        ['bad_header']
    """
    name = "the text" if isinstance(source, bytes) else str(source)
    with _opened(source) as stream, sources.damage_named(name):
        chunks = text.chunks(sources.unpacked(stream), name)
        found = [lines for _, lines in batches(chunks, name)]
    lines = np.concatenate([np.empty(0, scan.LINE), *found])
    keys, index = np.unique(lines["key"], return_inverse=True)
    ids = [month_id(key) if key else None for key in keys]
    starts = np.array([times.month_start(month.month) if month else 0 for month in ids], np.int64)
    stations = pl.Series([month.station if month else None for month in ids], dtype=pl.String)
    fields = scan.LINE.names or ()
    frame = pl.DataFrame({field: np.ascontiguousarray(lines[field]) for field in fields})
    layout_names = dict(enumerate(layout.name for layout in LAYOUTS))
    reason_names = dict(enumerate(reasons.NAMES))
    kept = pl.col("reason") == int(Reason.kept)
    return frame.select(
        line_number="number",
        station=stations.gather(index),
        time_local=pl.when(pl.col("key") != 0).then(times.timestamps(starts[index] + lines["minute"])),
        direction_deg=pl.when(kept).then("direction").cast(pl.Int32),
        wind_knots=pl.when(kept).then("speed").cast(pl.Int32),
        gust_knots=pl.when(kept & (pl.col("gust") != scan.NO_GUST)).then("gust").cast(pl.Int32),
        layout=pl.when(kept).then(pl.col("layout").replace_strict(layout_names, default=None)),
        reason=pl.when(~kept).then(pl.col("reason").replace_strict(reason_names, default=None)),
    )


def _opened(source: str | Path | bytes) -> IO[bytes]:
    return io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb")
