"""With publish_inputs, a version on Zenodo is all that a stranger needs, and holds no price unless that is allowed."""

import gzip
import io
import shutil
import tomllib
import zipfile

import polars as pl
import pytest

from asos_etl.fetch.price_files import may_hold_prices
from benchgen import open_suite
from benchgen.recipe import MarketPrices
from benchgen.release.publish.zenodo import deposit

from samples import month, tarred, write

SETTINGS = """
runner = "inline"
[fetch]
hourly = true
[release]
authors = ["Doe, Jane"]
licence = "CC-BY-4.0"
publish_inputs = true
"""
ONTARIO = b"Date,Hour,HOEP\n2004-01-01,1,987.6\n"
MARKET = b"t,p\n" + b"".join(b"2004-01-02 %02d:00,%d\n" % (hour, hour) for hour in range(24))
MARKET_SETTINGS = 'time = "t"\nprice = "p"\nzone = "UTC"\nunit = "MWh"\ncurrency = "USD"\nstations = ["KPIT"]\n'
WIND = {"64050KPIT200312.dat": month(number=12, year=2003, days=1), "64050KPIT200401.dat": month(days=1)}


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def release(cli, zenodo, tmp_path):
    """Add files to the raw folder, build, and publish a version."""

    def invoke(version, files, more_settings=""):
        write(tmp_path, {"asos-bench.toml": (SETTINGS + more_settings).encode()})
        write(tmp_path / "raw", files)
        assert cli("build").code == 0
        return cli("release", version, "--to", "zenodo", "--publish")

    return invoke


def inputs_beside(folder):
    return {path.read_bytes() for path in (folder.parent / "inputs").iterdir()}


def as_a_stranger(tmp_path):
    for folder in ("raw", "out"):
        shutil.rmtree(tmp_path / folder)
    (tmp_path / "asos-bench.toml").unlink()


@pytest.mark.parametrize("allowed", [False, True], ids=["prices withheld", "prices sent"])
def test_a_stranger_reproduces_from_the_zips(cli, zenodo, release, tmp_path, allowed):
    wind = WIND | {"more.tgz": tarred({"64050KPIT200402.dat": month(number=2, days=1), "README": b"Wind, no prices."})}
    prices = {
        "notes.txt.gz": gzip.compress(ONTARIO),
        "old.zip": zipped({"a": ONTARIO, "README": b"."}),
        "m.csv": MARKET,
    }
    market = f'[[prices]]\nfile = "m.csv"\n{MARKET_SETTINGS}'
    ran = release("1", wind | prices, f"prices_to_zenodo = {str(allowed).lower()}\n{market}")
    assert ran.code == 0 and "There may be prices" not in ran.err
    own = tomllib.loads((tmp_path / "out/releases/1/asos-bench.toml").read_text())
    as_a_stranger(tmp_path)

    folder = zenodo.unpack("12", tmp_path / "got")
    assert inputs_beside(folder) == set((wind | prices if allowed else wind).values())
    ran = cli("reproduce", folder)
    assert ran.code == 0 and "missing" not in ran.err
    assert own["fetch"] == {"hourly": True} and own["prices"]
    expected = {name: value for name, value in own.items() if allowed or name != "prices"}
    assert tomllib.loads((folder / "asos-bench.toml").read_text()) == expected


@pytest.mark.parametrize("archived", [tarred, zipped])
def test_an_archive_with_prices_among_the_wind_is_withheld_and_named(zenodo, release, tmp_path, archived):
    ran = release("1", WIND | {"all": archived({"64050KPIT200402.dat": month(number=2, days=1), "x/y.txt": ONTARIO})})
    assert ran.code == 0 and "prices among the other data in all." in ran.err
    folder = zenodo.unpack("12", tmp_path / "got")
    assert inputs_beside(folder) == set(WIND.values())
    assert "cannot be reproduced without them" in (folder / "DATASHEET.md").read_text()
    assert "all" in [source.path for source in open_suite(folder).provenance.inputs]


def test_prices_that_no_build_reads_are_known_too():
    market = MarketPrices(file="m.csv", **tomllib.loads(MARKET_SETTINGS))
    pl.DataFrame({"time": [1], "LMP ($/MWh)": [2]}).write_parquet(table := io.BytesIO())
    workbook = zipped({"xl/workbook.xml": b""})
    for content in (
        MARKET,
        b"Time;Day-ahead Price [EUR/MWh]\n",
        ONTARIO.decode().encode("utf-16"),
        table.getvalue(),
        workbook,
    ):
        assert may_hold_prices(io.BytesIO(content), "a", [market]), content
    for content in (b"", month(days=1), b"station,start,end,reason\n", b"Prices\nThere are none."):
        assert not may_hold_prices(io.BytesIO(content), "a", [market]), content


@pytest.mark.parametrize("fault", [None, "lost", 400], ids=["linked", "answer lost", "linking refused"])
def test_a_later_version_uploads_only_the_years_that_changed(cli, zenodo, release, tmp_path, fault):
    release("1", WIND | {"64050KPIT200501.dat": month(year=2005, days=1)})
    zenodo.records["12"]["files"]["paper.pdf"] = b"%PDF"
    (tmp_path / "raw/64050KPIT200501.dat").unlink()
    zenodo.log, zenodo.faults = [], {"files-import": fault}
    added = {"64050KPIT200402.dat": month(number=2, days=1)}
    assert release("2", added).code == 0

    changed = {"DATASHEET.md", "asos-bench-2.zip", "asos-bench.inputs-2004.zip"}
    unchanged = {"asos-bench.inputs-2003.zip", "paper.pdf"}
    if fault == 400:
        assert set(zenodo.uploads()) == set(zenodo.records["14"]["files"]) == changed | unchanged - {"paper.pdf"}
    else:
        assert set(zenodo.uploads()) == changed and set(zenodo.records["14"]["files"]) == changed | unchanged
    as_a_stranger(tmp_path)
    folder = zenodo.unpack("14", tmp_path / "got")
    assert inputs_beside(folder) == set((WIND | added).values()) and cli("reproduce", folder).code == 0


def test_prices_that_the_last_version_had_are_not_linked_into_one_that_withholds_them(zenodo, release, tmp_path):
    release("1", WIND | {"p-2004.csv": ONTARIO, "p.csv": ONTARIO + b"\n"}, "prices_to_zenodo = true")
    assert ONTARIO in inputs_beside(zenodo.unpack("12", tmp_path / "first"))
    assert release("2", {}).code == 0
    assert not any(b"987.6" in content for content in zenodo.records["14"]["files"].values())


def test_the_inputs_count_towards_a_records_limits_before_any_request(cli, zenodo, release, tmp_path, monkeypatch):
    monkeypatch.setattr(deposit, "_RECORD_FILES", 3)
    assert "with its inputs, makes 4 files" in release("1", WIND).err
    files = [path for path in (tmp_path / "out/releases").rglob("*") if path.is_file()]
    monkeypatch.setattr(deposit, "_RECORD_BYTES", sum(path.stat().st_size for path in files) - 100_000)
    assert "GB, and a Zenodo record holds" in cli("release", "1", "--to", "zenodo").err
    assert zenodo.log == []
