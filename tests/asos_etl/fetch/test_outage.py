"""An archive that is down stops a fetch, and bad files do not."""

import socket

import pytest

from asos_etl.fetch import outage

from samples import month

NUMBERS = range(1, 13)
STATIONS = ("KBOS", "KPIT", "KSFO")
SPAN = ["--stations", ",".join(STATIONS), "--start", "2004", "--end", "2004"]


@pytest.fixture
def full(archive, tmp_path):
    archive.files |= {f"/new/{x}2004{n:02}": month(x, n, days=1) for x in STATIONS for n in NUMBERS}
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    return archive


def stored(tmp_path):
    return len(list(tmp_path.glob("raw/K*/*.gz")))


def test_the_default_fetch_stops_soon_and_says_why(cli, archive, tmp_path):
    archive.down = True
    archive.settings |= {"retries": 4, "prices_url": archive.settings["url"].split("/new/")[0] + "/{year}"}
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    ran = cli("fetch", "--method", "strict")
    assert ran.code == 1 and "seems to be down (HTTP 503). What has come is kept" in ran.err
    assert len(archive.log) < 70 and len(ran.err.splitlines()) < 15


def test_what_has_come_is_kept_and_the_next_fetch_gets_the_rest(cli, full, tmp_path):
    answer = full.answer

    def until_the_tenth(path, headers):
        full.down = len(full.log) >= 10
        return answer(path, headers)

    full.answer = until_the_tenth
    assert "seems to be down" in cli("fetch", *SPAN).err
    kept = stored(tmp_path)
    assert 10 <= kept < 15
    full.answer, full.down = answer, False
    assert f"{36 - kept} downloaded, {kept} up to date" in cli("fetch", *SPAN).out


@pytest.mark.parametrize("bad", [["KBOS"], ["KPIT"], ["KBOS", "KPIT"]])
def test_many_bad_files_side_by_side_cost_only_themselves(cli, full, tmp_path, bad):
    for path in [f"/{place}/{x}2004{n:02}" for place in ("new", "old") for x in bad for n in NUMBERS]:
        full.first[path] = [(503, {}, b"")] * 99
    ran = cli("fetch", *SPAN)
    assert ran.code == 1 and "down" not in ran.err.replace("download", "") and stored(tmp_path) == 36 - 12 * len(bad)


def test_a_fallback_that_works_keeps_the_fetch_going(cli, full, tmp_path, monkeypatch):
    monkeypatch.setattr(outage, "_DOUBTFUL_SECONDS", 0)
    for path, content in list(full.files.items()):
        full.first[path] = [(503, {}, b"")] * 999
        full.files[path.replace("new", "old")] = content
    assert cli("fetch", *SPAN).code == 0 and stored(tmp_path) == 36


def test_an_archive_that_never_answers_is_down_too(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(outage, "_DOUBTFUL_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/{{station}}{{year}}{{month}}"
        (tmp_path / "asos-bench.toml").write_text(f'[fetch]\nurl = "{url}"\nfallback_url = ""\ntimeout_seconds = 0.2')
        assert "seems to be down (timed out)" in cli("fetch", *SPAN).err


@pytest.mark.parametrize("content", [b"", None], ids=["empty", "absent"])
def test_months_that_ncei_lacks_point_to_iem(cli, full, content):
    full.files["/new/KPIT200408"] = content
    if content is None:
        del full.files["/new/KPIT200408"]
    assert "empty or absent for KPIT 2004-08. IEM may have those months: add --source iem" in cli("fetch", *SPAN).err
    assert (
        "KPIT 2004-08. If NCEI lacks a month, asos-bench fetch --source iem" in cli("build", "--runner", "inline").err
    )
    assert "IEM may have" not in cli("fetch", *SPAN, "--source", "iem").err
