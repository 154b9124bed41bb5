"""Lines with a damaged call sign, in a file whose name gives the station. Real files have whole months of them."""

from collections.abc import Sequence

import numpy as np

from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.common.names import STATION, signs
from asos_etl.read.dsi6405.layouts import Layout
from asos_etl.read.dsi6405.lines import batches

_WBAN, _CALL_SIGN, _FAA_ID = slice(0, 5), slice(5, 9), slice(10, 13)


@kernel
def _has_sign(lines: Array, sign: int) -> Array:
    mask = np.empty(len(lines), np.bool_)
    for row in range(len(lines)):
        mask[row] = lines[row]["key"] >> 32 == sign
    return mask


def claim_lines(chunk: bytes, lines: Array, station: str, wban: str | None, layouts: Sequence[Layout]) -> None:
    """Scan again, in place, the lines that are the station's by their WBAN number or FAA id."""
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
    """An unreadable call sign needs the WBAN number or the FAA id to match. A readable one needs both."""
    given = text[_CALL_SIGN].upper()
    if given.decode("latin-1") in signs(sign.decode())[1:]:  # The station was renamed.
        return True
    witnesses = [text[_WBAN].isdigit() and text[_WBAN] in wbans, text[_FAA_ID].upper() == sign[1:]]
    if STATION.fullmatch(given.decode("latin-1")):
        return given != sign and all(witnesses)
    return any(witnesses)
