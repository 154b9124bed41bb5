"""Raw files as people keep them give the same suite; what is not data is named."""

import bz2
import gzip
import hashlib
import io
import lzma
import tarfile
import zipfile

import pytest

from asos_etl import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import sources
from asos_etl.read.contents import Formats, read_contents
from benchgen import open_suite
from benchgen.making.parse_cache import parser

from samples import build, digests, joined, line, month, write

FILES = {f"64050{x}20040{n}.dat": month(x, n, days=2) for x in ("KBOS", "KPIT") for n in (1, 2)}
PAGE_2 = joined(
    line(n)[:29] + "  NP [0000]  0.00             39991  28.943  28.948  28.945    34   25" for n in range(30)
)
LFS_POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:" + b"0" * 64 + b"\nsize 5000000\n"
FIVE_MINUTE = joined(line(5 * n)[:25] + "10401/01/04 00:00:31  5-MIN KPIT 010500Z 24007KT 10SM CLR" for n in range(30))


def each(change, suffix=""):
    return {name + suffix: change(content) for name, content in FILES.items()}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files, mode="w:gz"):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as archive:
        for name, content in files.items():
            (info := tarfile.TarInfo(f"./{name}")).size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


FORMS = {
    "crlf": lambda: each(lambda x: x.replace(b"\n", b"\r\n")),
    "cr": lambda: each(lambda x: x.replace(b"\n", b"\r")),
    "bom": lambda: each(lambda x: x.decode().encode("utf-8-sig")),
    "utf-16": lambda: each(lambda x: x.decode().encode("utf-16")),
    "utf-16 without a mark": lambda: each(lambda x: x.decode().encode("utf-16-be")),
    "trimmed, no final newline": lambda: each(lambda x: b"\n".join(row.rstrip() for row in x.splitlines())),
    "blank lines and padding": lambda: each(lambda x: x.replace(b"\n", b"\n \n") + b"\0" * 512),
    "title": lambda: each(lambda x: "Données du vent\n".encode() + x),
    "foreign bytes": lambda: each(lambda x: x.replace(b"1 N", "1 Ñ".encode()).replace(b"+ ", b"+\0")),
    "gzip": lambda: each(lambda x: gzip.compress(x, 1), ".gz"),
    "gzip without the suffix": lambda: each(lambda x: gzip.compress(x, 1)),
    "bzip2": lambda: each(bz2.compress, ".bz2"),
    "xz": lambda: each(lambda x: lzma.compress(x, preset=0), ".xz"),
    "joined": lambda: {"all.txt": b"".join(reversed(FILES.values()))},
    "joined with marks": lambda: {"all": b"".join(b"\xef\xbb\xbf" + x for x in FILES.values())},
    "joined twice": lambda: {"all": b"".join(FILES.values()) * 2},
    "interleaved": lambda: {
        "all": joined(sorted(b"".join(FILES.values()).decode().splitlines(), key=lambda x: x[13:25]))
    },
    "zip": lambda: {
        "a.zip": zipped(each(lambda x: gzip.compress(x, 1), ".gz") | {"__MACOSX/._x": b"\0\5", "README": b"hi"})
    },
    "tar.gz": lambda: {"a.tar.gz": tarred(FILES)},
    "twice": lambda: FILES | {f"copy/{name}": content.replace(b"\n", b"\r\n") for name, content in FILES.items()},
    "odd paths": lambda: {f"mes données [1]/é \udce9/{name.lower()}": content for name, content in FILES.items()},
    "dashed call signs": lambda: each(lambda x: x.replace(b"KPIT", b"KPI-").replace(b"KBOS", b"----")),
    "damaged call signs and ids": lambda: each(
        lambda x: x.replace(b"KPIT PIT", b"K??T ???", 99).replace(b"KPIT", b"KPI0")
    ),
    "clutter": lambda: (
        FILES
        | {"64060KPIT200401.dat": PAGE_2, "p2": PAGE_2, ".DS_Store": b"\0", "readme.txt": b"hi", "a.png": b"\x89PNG"}
    ),
}


def data(out):
    return {name: digest for name, digest in digests(out / "suite").items() if name.startswith(("training", "testing"))}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    home = tmp_path_factory.mktemp("clean")
    build(write(home / "raw", FILES), home / "out")
    return home / "out"


@pytest.mark.parametrize("form", FORMS)
def test_the_same_suite(clean, tmp_path, form):
    outcome = build(write(tmp_path / "raw", FORMS[form]()), tmp_path / "out [x]")
    ours, theirs = open_suite(tmp_path / "out [x]/suite"), open_suite(clean / "suite")
    assert not outcome.failures
    assert data(tmp_path / "out [x]") == data(clean)
    of_copies = [warning for warning in ours.warnings if "holds this month 2 times over" in warning]
    assert len(of_copies) == (len(FILES) if form == "joined twice" else 0)
    assert [warning for warning in ours.warnings if warning not in of_copies] == theirs.warnings
    assert ours.table("quality").collect().equals(theirs.table("quality").collect()) == (form != "title")
    assert len(outcome.skipped) == {"zip": 2, "clutter": 5}.get(form, 0)


def test_of_two_copies_the_fuller_is_used_with_a_warning(clean, tmp_path):
    build(write(tmp_path / "raw", FILES | {"0/64050KPIT200401.dat": month(days=1)}), tmp_path)
    assert data(tmp_path) == data(clean)
    assert "KPIT 2004-01 differs between two files" in "".join(open_suite(tmp_path / "suite").warnings)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LFS_POINTER, "is a Git LFS pointer"),
        (b"\n<!DOCTYPE html><html>", "is an HTML page"),
        (PAGE_2, "is page 2"),
        (FIVE_MINUTE, "is five-minute data"),
        (b"Not Found", "is not ASOS data"),
        (gzip.compress(month(number=3, days=1))[:-500], "is truncated or damaged"),
        (b"\x1f\x8b" + b"junk" * 9, "is truncated or damaged"),
        (joined([line()]) + b"x" * 10**5, "has a line longer than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(clean, tmp_path, content, cause):
    outcome = build(write(tmp_path / "raw", FILES | {"64050KPIT200403.dat": content}), tmp_path)
    assert outcome.failures["KPIT"].startswith(f"64050KPIT200403.dat {cause}")
    assert not outcome.provenance.complete and data(tmp_path) == data(clean)
    assert build(tmp_path / "raw", tmp_path).failures == outcome.failures


@pytest.mark.parametrize("empty", [b"", gzip.compress(b"\n")])
@pytest.mark.parametrize("pack", [dict, lambda files: {"a.zip": zipped(files)}])
def test_an_empty_month_is_a_gap_with_a_warning(clean, tmp_path, empty, pack):
    outcome = build(write(tmp_path / "raw", pack(FILES | {"64050KPIT200403.dat": empty})), tmp_path)
    assert outcome.provenance.complete and data(tmp_path) == data(clean)
    assert "64050KPIT200403.dat is empty" in outcome.provenance.warnings["KPIT"][0]
    assert list(outcome.provenance.missing_months["KPIT"]) == ["2004-03"]


@pytest.mark.parametrize("content", [b"", b"<html>", LFS_POINTER])
def test_a_month_that_goes_bad_leaves_the_last_good_files(clean, tmp_path, content):
    build(write(tmp_path / "raw", FILES), tmp_path)
    (tmp_path / "raw/64050KPIT200402.dat").unlink()
    for _ in range(2):
        outcome = build(write(tmp_path / "raw", {"asos-1min-pg1-KPIT-200402.dat": content}), tmp_path)
        assert "last good files are kept" in outcome.provenance.failures["KPIT"] and data(tmp_path) == data(clean)


def test_a_plain_file_cut_in_mid_line_is_named(tmp_path):
    build(write(tmp_path / "raw", {"a.dat": month()[:-60]}), tmp_path)
    assert "a.dat ends in the middle of a line" in open_suite(tmp_path / "suite").warnings[0]


@pytest.mark.parametrize(
    "damaged",
    [
        lambda: zipped(FILES)[:-99],
        lambda: tarred(FILES)[:-9],
        lambda: tarred(FILES, "w")[:325_632],
        lambda: zipped({"b.zip": zipped(FILES)}),
    ],
)
def test_a_damaged_archive_fails_and_the_suite_stays(tmp_path, damaged):
    build(write(tmp_path / "raw", {"a": tarred(FILES)}), tmp_path)
    before = digests(tmp_path / "suite")
    assert list(build(write(tmp_path / "raw", {"a": damaged()}), tmp_path).failures) == ["KBOS", "KPIT"]
    assert digests(tmp_path / "suite") == before


def test_members_come_in_order_up_to_the_damage_and_few_are_read_ahead(monkeypatch):
    monkeypatch.setattr(sources, "_HELD_BYTES", 2**18)
    files = {f"m{n}": month(days=2 if n == 6 else 1) for n in range(10)}  # One is too large to hold.
    stream = io.BytesIO(tarred(files, "w")[:-20_000])
    contents = read_contents(stream, "a", Formats())
    found = [next(contents)]
    assert stream.tell() < 5 * len(files["m0"])
    with pytest.raises(InputError, match="a is truncated or damaged"):
        found.extend(contents)
    assert [(x.origin.inside, len(x.months)) for x in found] == [(name, 1) for name in list(files)[:-1]]


def test_a_large_archive_is_hashed_and_cached_unless_it_changes_meanwhile(clean, tmp_path, monkeypatch):
    monkeypatch.setattr(parser, "_IN_MEMORY_BYTES", 0)
    archive = zipped(FILES)
    raw = write(tmp_path / "raw", {"a": archive})
    with monkeypatch.context() as patch:
        patch.setattr(parser, "sha256", lambda path: write(raw, {"a": archive + b"\0"}).name)
        assert "a changed while it was being read" in build(raw, tmp_path).failures["a"]
    (source,) = build(write(raw, {"a": archive}), tmp_path).provenance.inputs
    assert source.sha256 == hashlib.sha256(archive).hexdigest() and data(tmp_path) == data(clean)
    assert build(raw, tmp_path).files_parsed == 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda x: zipped({"m": x}), lambda x: tarred({"m": x})])
def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**18)
    assert "more than the limit" in build(write(tmp_path / "raw", {"big": pack(month())}), tmp_path).failures["big"]


@pytest.mark.parametrize(
    ("limit", "content"), [("MONTH_LINES", b""), ("FILE_LINES", b""), ("HEADERLESS_LINES", b"x\n" * 101)]
)
def test_too_many_lines_are_refused(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    assert "limit of 100" in build(write(tmp_path / "raw", {"big": month() + content}), tmp_path).failures["big"]


def test_a_joined_file_that_is_emptied_does_not_take_its_station_with_it(tmp_path):
    build(write(tmp_path / "raw", {"pit": month(), "bos": month("KBOS")}), tmp_path)
    outcome = build(write(tmp_path / "raw", {"pit": b""}), tmp_path)
    assert "pit held data in the last build, and is now empty" in outcome.failures["KPIT"]
    assert outcome.provenance.stations == ["KBOS", "KPIT"]


def test_a_folder_with_no_data_says_what_it_has(tmp_path):
    with pytest.raises(InputError, match=r"no one-minute ASOS data. p2 is page 2.*asos-bench fetch"):
        build(write(tmp_path / "raw", {"p2": PAGE_2}), tmp_path)
