"""Input past a limit is refused, by name, and costs nothing that was there."""

import gzip
import io
import tarfile
import zipfile
from datetime import datetime, timedelta

import pytest

from asos_bench.errors import UsageError
from asos_bench.settings import load_settings
from asos_etl import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import sheet, sources, text
from asos_etl.read.contents import Formats, read_contents

import reports
from samples import build, digests, joined, write

PRICES = b"Date,Hour,HOEP\n" + b"2004-01-01,1,30\n" * 50


@pytest.mark.parametrize(
    "content",
    [
        ".".join("a" * 100_000) + " = 1",
        ".".join("a" * 3000) + " = 1",
        "[" + " . ".join(['"a"'] * 3000) + "]",
        "x = {" + ".".join("a" * 3000) + " = 1}",
        "x = " + "{a.a.a.a.a.a.a.a = " * 300 + "1" + "}" * 300,
        "x = " + "[" * 5000 + "]" * 5000,
    ],
    ids=range(6),
)
def test_settings_that_are_nested_too_deep(tmp_path, content):
    with pytest.raises(UsageError, match=r"s.toml has a key or a value that is nested past the limit of 16"):
        load_settings(write(tmp_path, {"s.toml": content.encode()}) / "s.toml")


def test_dots_and_brackets_in_text_comments_and_lists_are_not_nesting(tmp_path):
    content = f"# {'.[' * 50}\n[harvester]\nname = '{'.[' * 50}'\npower_kw = [{'1.5, ' * 50}]"
    assert len(load_settings(write(tmp_path, {"s.toml": content.encode()}) / "s.toml").harvester.power_kw) == 50


@pytest.mark.parametrize(
    ("content", "said"),
    [("seed = " + "9" * 5000, "not valid TOML"), ("".join(f"k{n} = 1\n" for n in range(500)), "and 480 more")],
    ids=range(2),
)
def test_other_outsize_settings(tmp_path, content, said):
    with pytest.raises(UsageError, match=said):
        load_settings(write(tmp_path, {"s.toml": content.encode()}) / "s.toml")


def archive_of(kind, members):
    stream = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as archive:
            for number in range(members):
                archive.writestr(str(number), str(number))
    else:
        with tarfile.open(fileobj=stream, mode=kind) as archive:
            for number in range(members):
                info = tarfile.TarInfo("long-name-" * 20 + str(number))
                info.size = len(str(number))
                archive.addfile(info, io.BytesIO(str(number).encode()))
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("kind", ["zip", "w", "w:gz"])
def test_an_archive_with_too_many_members_is_refused_before_most_are_read(kind, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 100)
    monkeypatch.setattr(sources, "_MANY_MEMBERS", 10)
    assert [int(member.content.read()) for member in sources.members(archive_of(kind, 100), "x")] == [*range(100)]
    read = []
    with pytest.raises(InputError, match="x has more than the limit of 100 members"):
        read.extend(sources.members(archive_of(kind, 101), "x"))
    assert len(read) < 10


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("p.csv", PRICES * 3, "p.csv holds more than the limit"),
        ("new.csv", PRICES * 3, "new.csv holds more than the limit"),
        ("p.csv", gzip.compress(PRICES)[:-9], "p.csv is truncated or damaged"),
        ("p.csv", b"", "p.csv is now empty"),
        ("HOEP_2005.csv.gz", gzip.compress(PRICES)[:-9], "is truncated or damaged"),
    ],
    ids=range(5),
)
def test_a_bad_price_file_leaves_the_suite_as_it_was(raw, tmp_path, monkeypatch, name, content, said):
    monkeypatch.setattr(limits, "PRICE_BYTES", 2 * len(PRICES))
    build(write(raw, {"p.csv": PRICES}), tmp_path / "out")
    before = digests(tmp_path / "out/suite")
    with pytest.raises(InputError, match=said):
        build(write(raw, {name: content}), tmp_path / "out")
    assert digests(tmp_path / "out/suite") == before


HOURS = [(datetime(2004, 1, 1) + timedelta(hours=n), n % 20) for n in range(300)]
RUNS = [f"{time:%F %H:%M},{time:%F %H:%M},GFS,{knots},KPIT" for time, knots in HOURS]


@pytest.mark.parametrize(
    "content",
    [reports.isd(HOURS), reports.ghcnh(HOURS), reports.iem(HOURS), joined(["runtime,ftime,model,wsp,station", *RUNS])],
)
def test_a_large_file_is_read_in_pieces_with_the_same_result_and_line_numbers(content, monkeypatch):
    def read(content):
        (found,) = read_contents(io.BytesIO(content), "x", Formats())
        values = [x.rows.tolist() for x in found.forecasts or ()] + [x.knots.tolist() for x in found.reports]
        return found.error, values

    damaged = (
        content.replace(b"2004-01-12", b"2004-13-12").replace(b"20040112", b"20041312").replace(b"|01|12|", b"|13|12|")
    )
    whole = read(content), read(damaged)
    monkeypatch.setattr(text, "CHUNK_BYTES", 500)
    assert (read(content), read(damaged)) == whole and len(whole[0][1][0]) == 300 and "line 26" in whole[1][0]


SUMMARIES = [f"USW00094823,{datetime(2004, 1, 1) + timedelta(days=n):%F},{n % 20}" for n in range(300)]


def test_daily_summaries_are_read_in_pieces_and_a_clash_between_two_is_seen(monkeypatch):
    def read(rows):
        (found,) = read_contents(io.BytesIO(joined(["STATION,DATE,WSF2", *rows])), "x", Formats())
        return found.error or found.reports[0].summary_knots.tolist()

    monkeypatch.setattr(text, "CHUNK_BYTES", 500)
    assert read(SUMMARIES + SUMMARIES) == [n % 20 for n in range(300)]
    assert "line 2: DATE is '2004-01-01', a day that is listed again" in read([*SUMMARIES, "USW00094823,2004-01-01,7"])


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("STATION_ROWS", reports.iem(HOURS)),
        ("STATION_ROWS", joined(["runtime,ftime,model,wsp,station", *RUNS])),
        ("DAILY_MAXIMA_BYTES", b"station,date,max_knots\n" + b"KPIT,2004-01-01,30\n" * 20),
        ("CLOSURES_BYTES", b"station,start,end,reason\n" + b"KPIT,2004-01-01,2004-01-01,x\n" * 20),
    ],
)
def test_each_kind_of_table_has_its_limit(limit, content, monkeypatch):
    monkeypatch.setattr(limits, limit, 299)
    (found,) = read_contents(io.BytesIO(content), "x", Formats())
    assert "more than the limit" in found.error


def test_closures_for_all_stations_count_once_for_each(raw, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SUITE_CLOSURES", 3)
    rows = [f"all,{year}-01-0{day},{year}-01-0{day},x" for year in (2004, 2005) for day in (1, 2)]
    build(write(raw, {"c.csv": joined(["station,start,end,reason", *rows[1:]])}), tmp_path / "out")
    with pytest.raises(InputError, match="closures give more than the limit of 3"):
        build(write(raw, {"c.csv": joined(["station,start,end,reason", *rows])}), tmp_path / "out")


def test_a_sheet_is_the_same_whatever_its_batches(monkeypatch):
    content = "title\na,b\n1,2\n\n\n3,\na,b\n,4\n" + "5,6\n" * 9
    whole = sheet.read_sheet(content, "x", {"a": "a", "b": "b"}).cells
    assert whole.rows()[:4] == [(3, "1", "2"), (6, "3", None), (8, None, "4"), (9, "5", "6")]
    for size in range(12):
        monkeypatch.setattr(sheet, "_BATCH_CHARACTERS", size)
        assert sheet.read_sheet(content, "x", {"a": "a", "b": "b"}).cells.equals(whole)
