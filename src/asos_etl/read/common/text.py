"""Bytes as people save them, to text: the one place that knows about encodings."""

import codecs
from collections.abc import Iterable, Iterator
from typing import IO

from isal import isal_zlib

from asos_etl.errors import InputError
from asos_etl.plumbing import limits

CHUNK_BYTES = 8 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by a NUL in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:256:2], head[1:256:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(odd) >= 4 and zeros.count(0) > 0.9 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("asos_etl.cp1252", _as_windows_1252)


def decode(content: bytes) -> str:
    """Text from UTF-16, UTF-32 or UTF-8. Any byte that is not UTF-8 is taken for Windows-1252."""
    if encoding := _wide_encoding(content):
        return content.decode(encoding, errors="replace")
    return content.decode("utf-8-sig", errors="asos_etl.cp1252")


def is_unicode(content: bytes) -> bool:
    """Whether the bytes are valid UTF-8, UTF-16 or UTF-32, so that ``decode`` need not guess."""
    return bool(_wide_encoding(content)) or content.decode(errors="ignore").encode() == content


def line_text(line: bytes) -> str:
    """A raw line for people to read: trailing blanks are cut, and NULs and undecodable bytes are escaped."""
    return line.decode("utf-8", errors="backslashreplace").replace("\0", "\\x00").rstrip(" ")


def too_large(name: str, limit: int) -> InputError:
    return InputError(f"{name} holds more than the limit of {limit // 2**20:,} MiB once unpacked. Split or remove it.")


def whole(pieces: Iterable[bytes], name: str, limit: int) -> bytes:
    """The pieces joined, and refused as soon as they pass the limit."""
    content = bytearray()
    for piece in pieces:
        content += piece
        if len(content) > limit:
            raise too_large(name, limit)
    return bytes(content)


def decoded(pieces: Iterable[bytes], name: str, limit: int) -> Iterator[str]:
    """Each piece as text. The last two come as one, since a short one may not show whether day or month comes first.

    All are read first, and held packed, so that a file over the limit is refused before any slow work.
    """
    held, size = [], 0
    for piece in pieces:
        size += len(piece)
        if size > limit:
            raise too_large(name, limit)
        held.append(isal_zlib.compress(piece, 0))
    for packed in held[:-2]:
        yield decode(isal_zlib.decompress(packed))
    yield decode(b"".join(map(isal_zlib.decompress, held[-2:])))


def line_too_long(name: str) -> InputError:
    return InputError(f"{name} has a line longer than the limit of {limits.LINE_BYTES:,} bytes. Repair or remove it.")


def _blocks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The stream in pieces, as UTF-8 if it was UTF-16 or UTF-32."""
    block = stream.read(CHUNK_BYTES)
    encoding = _wide_encoding(block)
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    total = 0
    while block:
        total += len(block)
        if total > limits.FILE_BYTES:
            raise too_large(name, limits.FILE_BYTES)
        text = decoder.decode(block).encode() if decoder else block
        is_first = total == len(block)
        yield text.removeprefix(codecs.BOM_UTF8) if is_first else text
        block = stream.read(CHUNK_BYTES)


def chunks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The stream in pieces of whole lines, in bounded memory. No CRLF is cut in two."""
    blocks = _blocks(stream, name)
    pending = next(blocks, b"")
    for block in blocks:
        cut = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1
        # The first piece is yielded even so, since its reader may see that the file is not text at all.
        too_long = len(pending) - cut > limits.LINE_BYTES + 1
        if too_long:
            yield pending
            raise line_too_long(name)
        if cut:
            yield pending[:cut]
        pending = pending[cut:] + block
    if pending:
        yield pending
