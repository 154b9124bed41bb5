"""Someone who has only the published files reproduces a release, and carries on its series."""

import shutil
import tomllib

import pytest

from asos_bench.settings import load_settings
from asos_etl.synth.prices import synthetic_price_file
from benchgen import open_suite

from samples import digests, flip_byte, month, tarred, write

PUBLISHING = "[release]\npublish_inputs = true\n"
MARKET = b"t,p\n" + b"".join(b"2004-01-02 %02d:00,%d\n" % (hour, hour) for hour in range(24))
MARKET_SETTINGS = 'time = "t"\nprice = "p"\nzone = "UTC"\nunit = "MWh"\ncurrency = "USD"\nstations = ["KPIT"]\n'


@pytest.fixture
def public(cli, raw, tmp_path):
    """A published release with a tar, Ontario's prices and a market's from outside raw. The operator is then gone."""
    write(raw, {"all.tgz": tarred({"64050KSFO200401.dat": month("KSFO")}), "p.csv": synthetic_price_file(2004, 0)})
    settings = f'runner = "inline"\n{PUBLISHING}[[prices]]\nfile = "private/market*.csv"\n{MARKET_SETTINGS}'
    write(tmp_path, {"asos-bench.toml": settings.encode(), "private/market-1.csv": MARKET})
    cli("build")
    assert cli("release", "1", "--to", "public", "--allow-synthetic").code == 0
    for folder in ("raw", "out", "private"):
        shutil.rmtree(tmp_path / folder)
    (tmp_path / "asos-bench.toml").unlink()
    return tmp_path / "public"


def test_a_stranger_reproduces_from_a_folder_and_over_http(cli, public, archive):
    assert cli("reproduce", public / "1").code == 0
    archive.files = {f"/series/{name}": (public / name).read_bytes() for name in digests(public)}
    assert cli("reproduce", f"http://127.0.0.1:{archive.server.server_port}/series/1/").code == 0


def test_a_damaged_input_is_named(cli, public):
    source = next(x for x in open_suite(public / "1").provenance.inputs if x.path == "all.tgz")
    flip_byte(public / "inputs" / source.sha256)
    ran = cli("reproduce", public / "1")
    assert ran.code == 1 and "which is all.tgz, is damaged" in ran.err


def test_a_stranger_carries_on_the_series(cli, public, tmp_path, monkeypatch):
    assert cli("reproduce", public / "1", "--to", "mine").code == 0
    assert "not an empty folder" in cli("reproduce", public / "1", "--to", "mine").err
    assert not any(path.is_symlink() for path in (tmp_path / "mine").rglob("*"))
    monkeypatch.chdir(tmp_path / "mine")
    settings = load_settings()
    assert (settings.stations, str(settings.start)) == (("KBOS", "KPIT", "KSFO"), "2004-01-01")
    assert cli("build", "--runner", "inline").code == 0 and open_suite("out").id == open_suite(public / "1").id

    sent = {path: path.stat().st_ino for path in (public / "inputs").glob("[0-9a-f]*")}
    write(tmp_path / "mine/raw", {"64050KPIT200403.dat": month(number=3)})
    cli("build", "--runner", "inline")
    ran = cli("release", "2", "--to", public, "--allow-synthetic")
    assert ran.code == 0 and "lost" not in ran.err and "Compared with 1." in (public / "2/CHANGES.md").read_text()
    assert all(path.stat().st_ino == before for path, before in sent.items())
    assert len(list((public / "inputs").glob("[0-9a-f]*"))) == len(sent) + 1


def test_a_release_is_not_frozen_if_an_input_that_it_would_promise_is_lost(cli, raw, out, tmp_path):
    write(tmp_path, {"asos-bench.toml": PUBLISHING.encode()})
    (raw / "64050KPIT200402.dat").unlink()
    ran = cli("release", "1", "--to", "public")
    assert ran.code == 1 and "64050KPIT200402.dat cannot be published" in ran.err and not (out / "releases/1").exists()


def test_inputs_go_with_a_release_that_promised_them_and_with_no_other(cli, out, tmp_path):
    write(tmp_path, {"promising.toml": PUBLISHING.encode()})
    cli("release", "1", "--to", "public")
    assert not (tmp_path / "public/inputs").exists()
    cli("release", "2", "--config", "promising.toml")
    cli("release", "2", "--to", "public")
    assert len(list((tmp_path / "public/inputs").iterdir())) == len(open_suite(out).provenance.inputs) + 1


EVERYTHING = """
runner = "inline"
method = "strict"
forecast_model = "noise"
stations = ["KPIT"]
start = 2004-01-02
test_from = 2004-02-01
seed = 3
[[forecasts]]
horizon_minutes = 60
error_ratio = 0.1
[harvester]
power_curve_file = "secret/curve.csv"
hub_height_m = 80
[[layouts]]
name = "wide"
direction = 76
speed = 82
gust_direction = 88
gust = 94
[quiet_hours]
all = "universal"
KPIT = { weekdays = "07:00-19:00", sunday = "never" }
[station_info.KPIT]
anemometer_m = 9
sonic_from = 2007-01-01
[fetch]
url = "http://me:secret@127.0.0.1/{station}{year}{month}"
source = "iem"
[release]
url = "https://127.0.0.1/?token=secret"
authors = ["Family, Given", { name = "An \\"Institute\\"", organisation = true }]
licence = "CC0-1.0"
"""


def test_the_settings_file_gives_the_same_settings_with_no_path_or_secret(cli, raw, tmp_path):
    curve = b"Wind Speed [m/s],Power [kW]\n3,0\n8,900\n13,2000\n25,2000\n"
    write(tmp_path, {"asos-bench.toml": EVERYTHING.encode(), "secret/curve.csv": curve})
    assert cli("build").code == cli("release", "1").code == 0
    file = tmp_path / "out/releases/1/asos-bench.toml"
    text = file.read_text()
    assert "secret" not in text and str(tmp_path) not in text and "runner" not in tomllib.loads(text)
    ours, theirs = load_settings(), load_settings(file)
    assert theirs.recipe().model_dump() == ours.recipe().model_dump()
    assert (theirs.release.authors, theirs.fetch.source) == (ours.release.authors, "iem")


def test_a_suite_is_reproduced_with_a_price_file_that_lies_outside_raw(cli, raw, tmp_path):
    settings = f'runner = "inline"\n[[prices]]\nfile = "market.csv"\n{MARKET_SETTINGS}'
    write(tmp_path, {"asos-bench.toml": settings.encode(), "market.csv": MARKET})
    cli("build")
    assert cli("reproduce", "out", "--to", "again").code == 0
    assert (tmp_path / "again/raw/prices/market-1/market.csv").read_bytes() == MARKET
