"""Telling page-1 ASOS data from what is mistaken for it."""

import re

HEAD_BYTES = 2**17
EMPTY = "empty"
HTML = "an HTML page"
LFS_POINTER = "a Git LFS pointer"
OTHER = "not ASOS data"

_HEADER = re.compile(rb"[^,;|\t]{8}\d{16}")
_PAGE_2 = re.compile(rb" [1-3]\d\.\d{3}[ \]\[]+[1-3]\d\.\d{3}[ \]]|^.{29} +\[?(?:NP|[RS][-+ ]|P\?)[ \]]")
_MARKUP = re.compile(rb"\s*<(?:!doctype|html|head|body|title|h1|\?xml|!--)", re.I)


def not_page_1(chunk: bytes) -> str | None:
    """What the file that starts with this chunk is, unless it is one-minute wind data."""
    head = chunk[:HEAD_BYTES]
    if not head.strip(b" \t\r\n\0\x1a") and len(chunk) < HEAD_BYTES:
        return EMPTY
    if _MARKUP.match(head):
        return HTML
    if head.startswith(b"version https://git-lfs"):
        return LFS_POINTER
    lines = _headed_lines(head[:2048]) or _headed_lines(head)
    if not lines:
        return OTHER
    if 2 * sum(b" 5-MIN " in line for line in lines) > len(lines):
        return "five-minute data (DSI 6401)"
    if 2 * sum(bool(_PAGE_2.search(line)) for line in lines) > len(lines):
        return "page 2 (DSI 6406), which holds no wind"
    return None


def _headed_lines(head: bytes) -> list[bytes]:
    return [line for line in head.replace(b"\0", b"").splitlines() if _HEADER.match(line, 5)]
