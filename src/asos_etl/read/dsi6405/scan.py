"""The compiled byte scan of DSI 6405 lines.

Columns, counted from 1: 1-5 WBAN, 6-9 call sign, 11-13 FAA id, 14-25 local standard time as YYYYMMDDhhmm, 26-29 UTC
as hhmm, 30 blank. Then come visibility, the wind (see ``layouts``; speeds are whole knots, truncated) and runway range.

Known corruption: fields shifted by lost characters, ``M`` for a missing value, brackets around doubtful values, and
spliced lines, in which the head of one record is joined to the tail of a later one.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from asos_etl.plumbing.compiled import Array, kernel, step
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.reasons import Reason

HEADER = 29
NO_GUST = 255
NO_DIRECTION = 2**16 - 1  # As 16 signed bits it is -1. Only a CSV file's rows may lack a direction.
# `key` is the call sign's four bytes, then the year and month as a count; 0 if the header is bad.
# `minute` counts from the month's start, and `offset` is UTC minus local time modulo a day.
# `bracketed` says that a bracket opens just before the direction, as it does while the sensor is being serviced.
LINE = np.dtype(
    [
        ("key", "i8"),
        ("start", "i4"),
        ("stop", "i4"),
        ("number", "i4"),
        ("minute", "u2"),
        ("offset", "u2"),
        ("direction", "u2"),
        ("speed", "u1"),
        ("gust", "u1"),
        ("layout", "u1"),
        ("reason", "u1"),
        ("bracketed", "u1"),
    ],
    align=True,
)

_LF, _CR, _BLANK, _ZERO, _PLUS, _M, _R, _OPEN, _CLOSE, _UNKNOWN = b"\n\r 0+MR[]?"
_ONES, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_KEPT, _BAD_HEADER, _NO_WIND, _GARBLED, _OUT_OF_RANGE = (int(reason) for reason in list(Reason)[:5])


class Scratch(NamedTuple):
    """Room for one line. It is read through a view that is read-only, as a file's bytes are, so that one compiled
    reader serves both."""

    to_write: Array
    to_read: Array

    @classmethod
    def of(cls, size: int) -> "Scratch":
        room = np.empty(size, np.uint8)
        return cls(room, np.frombuffer(room.data.toreadonly(), np.uint8))


@step
def _at(data: Array, index: int) -> int:
    """The byte at an index. An unsigned index spares the check for a negative one."""
    return np.int64(data[np.uint64(index)])  # type: ignore[return-value]


@step
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@step
def _is_space(byte: int) -> bool:
    return (byte == _BLANK) | (byte == _OPEN) | (byte == _CLOSE)


@step
def _word(data: Array, index: int) -> np.uint64:
    """Eight bytes as one number. This compiles to a single load."""
    low = _at(data, index) | _at(data, index + 1) << 8 | _at(data, index + 2) << 16 | _at(data, index + 3) << 24
    high = _at(data, index + 4) | _at(data, index + 5) << 8 | _at(data, index + 6) << 16 | _at(data, index + 7) << 24
    return np.uint64(low | high << 32)


@step
def _below(word: np.uint64, limit: int) -> np.uint64:
    """A number that is not zero if any of the eight bytes is below the limit."""
    return (word - _ONES * np.uint64(limit)) & ~word & _HIGH_BITS


@step
def _holds(word: np.uint64, byte: int) -> np.uint64:
    """A number that is not zero if any of the eight bytes is this one."""
    return _below(word ^ _ONES * np.uint64(byte), 1)


@step
def _line_end(data: Array, start: int) -> int:
    """The index of the next CR or LF, passing over eight bytes at a time while none is that low."""
    index = start
    while index + 8 <= len(data):
        low = _below(_word(data, index), _CR + 1)
        if not low:
            index += 8
            continue
        index += int(np.int64(trailing_zeros(low))) >> 3  # type: ignore[call-arg]  # To the first low byte.
        if _at(data, index) == _LF or _at(data, index) == _CR:
            return index
        index += 1
    while index < len(data) and _at(data, index) != _LF and _at(data, index) != _CR:
        index += 1
    return index


@step
def _pairs(data: Array, index: int) -> tuple[bool, int, int, int, int]:
    """Whether these eight bytes are all digits, and the four two-digit numbers that they make."""
    digits = _word(data, index) ^ _ONES * np.uint64(_ZERO)
    good = (digits | digits + _ONES * np.uint64(0x80 - 10)) & _HIGH_BITS == 0
    pairs = int(np.int64(digits * np.uint64(10) + (digits >> np.uint64(8))))
    return good, pairs & 255, pairs >> 16 & 255, pairs >> 32 & 255, pairs >> 48 & 255


@step
def _header(data: Array, start: int, stop: int) -> tuple[int, int, int]:
    """The key, minute and offset; the key is 0 if the header is bad."""
    if stop - start < HEADER or (stop - start > HEADER and _at(data, start + HEADER) != _BLANK):
        return 0, 0, 0
    station, good = 0, True
    for index in range(5, 9):
        byte = _at(data, start + index)
        letter = 65 <= (byte & ~32) <= 90
        good &= letter | ((index > 5) & _is_digit(byte))
        station = station << 8 | (byte & ~32 if letter else byte)
    date_digits, century, year, month, day = _pairs(data, start + 13)
    time_digits, hour, minute, utc_hour, utc_minute = _pairs(data, start + 21)
    year += 100 * century
    good &= date_digits & time_digits
    good &= (1 <= year <= 9998) & (1 <= month <= 12) & (max(hour, utc_hour) < 24) & (max(minute, utc_minute) < 60)
    if not good or day < 1:
        return 0, 0, 0
    if day > _DAYS[month] and not (month == 2 and day == 29 and year % 4 == 0 and (year % 100 > 0 or year % 400 == 0)):
        return 0, 0, 0
    offset = (utc_hour - hour) * 60 + utc_minute - minute
    key = station << 32 | year * 12 + month - 1
    return key, (day - 1) * 1440 + hour * 60 + minute, offset + 1440 if offset < 0 else offset


@step
def _number(data: Array, end: int) -> tuple[int, int]:
    """The value and width of up to three digits that end before ``end``. Branch-free, as widths are unpredictable."""
    ones, tens, hundreds = _at(data, end - 1), _at(data, end - 2), _at(data, end - 3)
    one = int(_is_digit(ones))
    two = one & int(_is_digit(tens))
    three = two & int(_is_digit(hundreds))
    return ones - _ZERO + two * 10 * (tens - _ZERO) + three * 100 * (hundreds - _ZERO), one + two + three


@step
def _ends_field(data: Array, end: int, stop: int) -> bool:
    return end == stop or (end < stop and (_at(data, end) == _BLANK or _at(data, end) == _CLOSE))


@step
def _fit(data: Array, direction_end: int, speed_end: int, stop: int) -> tuple[int, int, int]:
    """The direction, the speed and the direction's first index; that is 0 if the layout does not fit."""
    if not _ends_field(data, speed_end, stop) or _at(data, direction_end) != _BLANK:
        return 0, 0, 0
    direction, direction_width = _number(data, direction_end)
    speed, speed_width = _number(data, speed_end)
    before = _at(data, direction_end - direction_width - 1)
    blanks = 0
    while direction_end + blanks < speed_end - 3 and _at(data, direction_end + blanks) == _BLANK:
        blanks += 1
    for back in range(2, 4):
        blanks += int((speed_end - back >= direction_end) & (_at(data, speed_end - back) == _BLANK))
    fits = (direction_width > 0) & (speed_width > 0) & ((before == _BLANK) | (before == _OPEN))
    fits &= (blanks > 0) & (blanks + speed_width == speed_end - direction_end)
    return direction, speed, direction_end - direction_width if fits else 0


@step
def _surely_whole(data: Array, start: int, stop: int) -> bool:
    """Whether the text surely has no splice: a quick test that clears nearly every line.

    Digits and ``R`` have bit 4 set; of the two, only ``R`` has bit 6.
    """
    if stop + 10 > len(data):
        return False
    doubt = np.uint64(0)
    for index in range(start, stop, 8):
        word = _word(data, index)
        fourth_or_letter = _word(data, index + 3) | word >> np.uint64(2)
        doubt |= word & _word(data, index + 1) & _word(data, index + 2) & fourth_or_letter & (_ONES << np.uint64(4))
        doubt |= _holds(word, _PLUS)
    return not doubt


@step
def _spliced(data: Array, start: int, stop: int) -> bool:
    """Whether the text holds a later record's UTC time or an earlier one's runway range. A blank precedes it."""
    if _surely_whole(data, start, stop):
        return False
    digits = 0
    for index in range(start, stop):
        byte = _at(data, index)
        if _is_digit(byte):
            digits += 1
            if digits == 2 and _at(data, index - 2) == _R:
                return True
        else:
            if byte == _PLUS or (digits == 4 and _is_space(byte) and _is_space(_at(data, index - 5))):
                return True
            digits = 0
    return False


@step
def _is_blank(data: Array, start: int, stop: int) -> bool:
    """Whether the text is all blank.

    Control characters count as blank: files come padded with NULs, or closed by Ctrl-Z.
    """
    while start < stop and _at(data, start) <= _BLANK:
        start += 1
    return start == stop


@step
def _wind_is_missing(data: Array, start: int, stop: int, layouts: Array) -> bool:
    """Whether a line that fits no layout simply has no wind.

    An ``M`` is centred in its field, not right-aligned, so any that stands alone in those columns counts.
    """
    for layout in range(len(layouts)):
        for index in range(start + layouts[layout, 0] - 3, min(start + layouts[layout, 1], stop)):
            alone = _is_space(_at(data, index - 1)) and (index + 1 == stop or _is_space(_at(data, index + 1)))
            if alone and _at(data, index) == _M:
                return True
    return _is_blank(data, start + HEADER, stop)


@step
def _read(data: Array, start: int, stop: int, layouts: Array, line: np.void) -> int:
    """Fill in the line's fields, and return its reason."""
    key, line["minute"], line["offset"] = _header(data, start, stop)
    line["key"] = key
    if key == 0:
        return _BAD_HEADER
    for layout in range(len(layouts)):
        direction, speed, first = _fit(data, start + layouts[layout, 0], start + layouts[layout, 1], stop)
        if first == 0:
            continue
        if _spliced(data, start + HEADER + 1, first):
            return _GARBLED
        if direction > 360 or speed > MAX_KNOTS:
            return _OUT_OF_RANGE
        line["direction"], line["speed"], line["layout"], line["gust"] = direction, speed, layout, NO_GUST
        line["bracketed"] = _holds(_word(data, start + layouts[layout, 0] - 7), _OPEN) != 0
        gust_end = start + layouts[layout, 2]
        if _ends_field(data, gust_end, stop):
            gust, width = _number(data, gust_end)
            if (width > 0) & (gust <= MAX_KNOTS) & (_at(data, gust_end - width - 1) == _BLANK):
                line["gust"] = gust
        return _KEPT
    return _NO_WIND if _wind_is_missing(data, start, stop, layouts) else _GARBLED


@step
def _realign(data: Array, start: int, stop: int, scratch: Array, keep_width: bool) -> int:
    """Copy a line without its NULs and non-ASCII bytes, or with one byte for each UTF-8 character; return its length.

    Only a no-break space becomes a blank, so a damaged digit can never turn 15 knots into 5.
    """
    length = 0
    for index in range(start, stop):
        byte = _at(data, index)
        if keep_width and byte >= 0xC0:
            no_break = byte == 0xC2 and index + 1 < stop and _at(data, index + 1) == 0xA0
            byte = _BLANK if no_break else _UNKNOWN
        if 0 < byte < 0x80:
            scratch[length] = byte
            length += 1
    return length


@kernel
def _read_again(data: Array, start: int, stop: int, layouts: Array, line: np.void, scratch: Scratch) -> int:
    """Give a line that foreign bytes may have pushed out of its columns a second and a third chance."""
    first: Any = np.int64(0)  # A plain 0 would have the reader compiled again, for that very value.
    for attempt in range(2):
        length = _realign(data, start, stop, scratch.to_write, attempt == 0)
        if length < stop - start and _read(scratch.to_read, first, length, layouts, line) == _KEPT:
            return _KEPT
    return _read(data, start, stop, layouts, line)


@step
def scan(data: Array, start: int, number: int, layouts: Array, lines: Array, scratch: Scratch) -> tuple[int, int, int]:
    """Fill ``lines`` from the non-blank lines at ``start`` and after, the first of which has this line number.

    Stops when ``lines`` is full or the data ends, and returns the count filled, the next start and the next number.
    The count is -1 at a line longer than ``scratch``.
    """
    count = 0
    while start < len(data) and count < len(lines):
        stop = _line_end(data, start)
        if stop - start > len(scratch.to_read):
            return -1, start, number
        if not _is_blank(data, start, stop):
            line = lines[count]
            line["start"], line["stop"], line["number"] = start, stop, number
            reason = _read(data, start, stop, layouts, line)
            if reason in (_BAD_HEADER, _GARBLED):
                reason = _read_again(data, start, stop, layouts, line, scratch)
            line["reason"] = reason
            count += 1
        crlf = stop + 1 < len(data) and _at(data, stop) == _CR and _at(data, stop + 1) == _LF
        start = stop + (2 if crlf else 1)
        number += 1
    return count, start, number
