import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

from asos_etl import InputError, read_lines
from asos_etl.plumbing import limits
from asos_etl.read.common import text
from asos_etl.read.common.names import named_month
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.dsi6405.months import parse_file

from samples import ENDS, REAL, ROOT, joined, line, needs_real_data

GOOD = line(speed=15, direction=270, gust=19)


def read(content):
    return read_lines(content if isinstance(content, bytes) else content.encode()).row(0, named=True)


def put(column, piece, text=GOOD):
    return text[: column - 1] + piece + text[column - 1 + len(piece) :]


@pytest.mark.parametrize("layout", ENDS)
@pytest.mark.parametrize(("direction", "speed"), [(0, 0), (7, 12), (360, 123)])
def test_each_layout_is_recognised_from_the_line(layout, direction, speed):
    row = read(line(datetime(2012, 2, 29, 23, 59), speed, direction, layout=layout))
    assert row == {
        "line_number": 1,
        "station": "KPIT",
        "time_local": datetime(2012, 2, 29, 23, 59),
        "direction_deg": direction,
        "wind_knots": speed,
        "gust_knots": speed + 2,
        "layout": layout,
        "reason": None,
    }


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (put(6, "1"), "bad_header"),
        (put(9, "-"), "bad_header"),
        (put(14, "20030229"), "bad_header"),
        (put(14, "19000229"), "bad_header"),
        (put(22, "24"), "bad_header"),
        (put(28, "60"), "bad_header"),
        (put(30, "R"), "bad_header"),
        (GOOD[:28], "bad_header"),
        (GOOD[:29], "no_wind"),
        (line(speed="M"), "no_wind"),
        (line(direction="M "), "no_wind"),
        (GOOD[:76], "garbled"),
        (put(78, "L"), "garbled"),
        (put(73, "x"), "garbled"),
        (put(68, "1"), "garbled"),
        (put(45, "0703"), "garbled"),
        (put(45, "+"), "garbled"),
        (put(45, "R60"), "garbled"),
        (line(direction=361), "out_of_range"),
        (line(speed=126), "out_of_range"),
        (put(45, "0.1234"), None),
        (put(45, "70000"), None),
        (put(68, "[", put(78, "]")), None),
        (GOOD[:77], None),
    ],
)
def test_reasons(text, reason):
    assert read(text)["reason"] == reason


@pytest.mark.parametrize("text", [GOOD[:87], put(87, " M"), put(89, "R"), put(86, "349")])
def test_a_damaged_gust_is_null_and_the_line_stays(text):
    assert (read(text)["wind_knots"], read(text)["gust_knots"]) == (15, None)


@pytest.mark.parametrize(
    "content",
    [
        b"\0\0\0" + GOOD.encode(),
        (GOOD[:50] + "\0" + GOOD[50:]).encode(),
        put(50, "\0").encode(),
        put(50, "é").encode(),
        put(50, "é").encode("cp1252"),
        put(73, "\u00a0").encode(),
        (GOOD[:77] + "\0").encode(),
    ],
)
def test_foreign_bytes_outside_the_wind_are_harmless(content):
    assert read(content)["wind_knots"] == 15


@pytest.mark.parametrize("piece", ["\0", "é", "\ufffd"])
@pytest.mark.parametrize("column", [76, 77])
def test_a_damaged_digit_never_gives_another_speed(piece, column):
    assert read(put(column, piece))["reason"] == "garbled"


def test_blank_lines_keep_their_numbers_but_are_not_counted():
    assert read_lines(f"\n{GOOD}\r\n  \r\r{GOOD}".encode())["line_number"].to_list() == [2, 5]
    assert read_lines(b"").is_empty()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_pieces_may_end_anywhere(monkeypatch, ending, encoding):
    content = ending.join(line(minute, minute) for minute in range(40)).encode(encoding)
    for size in range(100, 116):
        monkeypatch.setattr(text, "CHUNK_BYTES", size)
        assert read_lines(content).select("line_number", "wind_knots").rows() == [(n + 1, n) for n in range(40)]


def test_a_user_can_add_a_layout():
    content = joined([line(layout=(60, 65, 70, 75))])
    wide = Layout(name="narrow", direction=60, speed=65, gust_direction=70, gust=75)
    (month,) = parse_file([content], Origin("x"), (*LAYOUTS, wide))
    assert [month.lines[name][0] for name in ("reason", "speed", "layout")] == [0, 5, 3]


@pytest.mark.parametrize("name", ["a/64050KPIT200401.dat", "64050kpit200401.DAT.GZ", "ASOS-1min-pg1-kpit-200401.dat"])
def test_names(name):
    assert str(named_month(name)) == "KPIT 2004-01"


def test_an_overlong_line_is_refused():
    with pytest.raises(InputError, match="longer than the limit"):
        read_lines(GOOD.encode() + b"x" * limits.LINE_BYTES)


@needs_real_data
def test_real_odd_lines_read_as_listed():
    rows = [row.split("\t") for row in (REAL / "odd-lines.tsv").read_text().splitlines()[1:]]
    assert len(rows) == 67
    assert read_lines(joined(row[1] for row in rows))["wind_knots"].to_list() == [
        int(x) if x else None for x, _ in rows
    ]


@pytest.mark.slow
def test_fuzzed_lines_with_bounds_checks(tmp_path):
    """The cache of compiled code ignores the bounds setting, so this compiles afresh in a process of its own."""
    environment = {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": str(ROOT / "tests/support"),
    }
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("fuzz_lines.py")],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 3000
