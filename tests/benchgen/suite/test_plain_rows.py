"""The short cut for reading minutes, held to the careful reader. All the wind here is synthetic."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from zips import wind_files

from asos_etl.read.common import text
from benchgen import InputError, open_suite
from benchgen.suite.legacy.plain_rows import plain_rows

from samples import write

NAME = "trainingKPIT2012-2012in.csv"
CONTENT = """timestamp,wind_knots,actual vs. interpolated,f1440,OLA5,source
2012022923580458,125,a,7,d,measured
2012022923590459,0,i,-1,r,bridged
2012030100000500,12,a,0,r,measured
"""


def outcome(content):
    with tempfile.TemporaryDirectory() as folder:
        try:
            minutes = open_suite(write(Path(folder), {NAME: content.encode()})).training().collect()
        except InputError:
            return "refused"
    return minutes.schema, minutes.rows()


def carefully(content):
    """A title above the header rules the short cut out."""
    return outcome(f"Wind\n{content}")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_it_takes_a_file_as_written(ending):
    content = CONTENT.replace("\n", ending)
    rows = plain_rows([content], ["timestamp", "wind_knots", "interpolated", "f1440", "ola5", "source"])
    assert rows["wind_knots"].to_list() == [125, 0, 12]
    assert outcome(content) == carefully(content) != "refused"


@given(st.integers(0, len(CONTENT)), st.integers(0, 1), st.sampled_from(["", *'02369-,. "\n\rAdx']))
@example(CONTENT.index(",a,7"), 0, "\r")
@example(CONTENT.index("\n"), 1, "\r")
def test_an_edited_file_reads_the_same_either_way(place, removed, added):
    content = CONTENT[:place] + added + CONTENT[place + removed :]
    assert outcome(content) == carefully(content)


def test_a_file_of_many_pieces_reads_the_same_either_way(synthetic, tmp_path, monkeypatch):
    content = wind_files(synthetic / "out", tmp_path)["trainingKPIT2013-2014in.csv"].decode()
    content = "".join(content.splitlines(keepends=True)[:400])
    whole = outcome(content)
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    assert outcome(content) == carefully(content) == whole != "refused"
    lines = content.splitlines(keepends=True)
    for repeated in range(30, 45):  # One of these is the last line of the first piece.
        assert outcome("".join(lines[: repeated + 1] + lines[repeated:])) == "refused"
