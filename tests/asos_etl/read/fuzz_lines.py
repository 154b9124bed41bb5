"""Seeded fuzzing of the line scan. ASCII lines are also compared with a plain reading. Prints the lines kept."""

import random

import numpy as np
import pytest

from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import scan
from asos_etl.read.dsi6405.lines import batches
from asos_etl.read.dsi6405.months import parse_file

import by_hand
from samples import ENDS, line

with pytest.raises(IndexError):  # The checks are really on.
    scan._word(np.zeros(7, np.uint8), 0)

rng, kept, recent = random.Random(1), 0, []
PLAIN = [*(bytes([byte]) for byte in b"0123456789   []MR+.:/x\t"), b" 1234 ", b"R60"]
FOREIGN = [*PLAIN, b"\0", b"\xff", b"\xc2", b"\xc2\xa0", "é".encode(), b"\r", b"\n", b"\x1a"]
for case in range(30_000):
    pieces = FOREIGN if case % 3 == 0 else PLAIN
    text = bytearray(
        line(rng.randrange(10**6), rng.randrange(130), rng.randrange(370), layout=rng.choice([*ENDS])).encode()
    )
    for _ in range(rng.randrange(4)):
        at, piece = rng.randrange(len(text) + 1), rng.choice(pieces)
        text[at : at + rng.choice((len(piece), len(piece), 0, rng.randrange(9)))] = piece
    # Alone in its buffer, and often cut short, so that any read past the line's end is out of bounds.
    content = bytes(text[: rng.choice((len(text), rng.randrange(60, 92), rng.randrange(113)))])
    found = [row for _, rows in batches([content], Origin("fuzz")) for row in rows if row["reason"] == 0]
    kept += len(found)
    if pieces is PLAIN:
        reading = (int(found[0]["speed"]), int(found[0]["direction"])) if found else None
        assert reading == by_hand.read_line(content.decode()), content
    recent.append(content)
    if len(recent) == 200:
        parse_file([b"\n".join(recent), rng.randbytes(2000)], Origin("fuzz"))
        recent.clear()
print(kept)
