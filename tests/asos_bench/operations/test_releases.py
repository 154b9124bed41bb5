"""Scheduled releases, step by step and without Prefect; and reproducing a release."""

import errno
import gzip
import json
import shutil
from datetime import date

import pytest

from asos_bench.operations import downloads
from asos_bench.operations.download_plan import plan_of_a_schedule
from asos_bench.settings import load_settings
from asos_etl import times
from asos_etl.stations import listed
from benchgen import open_suite

from samples import ROOT, build, flip_byte, month, write


def published(tmp_path):
    versions = json.loads((tmp_path / "public/index.json").read_text())["versions"]
    return [tmp_path / "public" / entry["version"] for entry in versions]


def test_a_failing_download_holds_the_release_for_a_time(scheduled, archive, tmp_path):
    archive.first["/new/KPIT200402"] = [(500, {}, b"")] * 6
    assert "held while KPIT 2004-02 cannot be fetched" in scheduled() and not (tmp_path / "public").exists()
    assert scheduled("[release]\nhold_days = 1e-9").startswith("Released")
    assert scheduled().startswith("Released")
    late, whole = published(tmp_path)
    assert (open_suite(late).complete, open_suite(whole).complete) == (False, True)
    sheet = (late / "DATASHEET.md").read_text()
    assert "INCOMPLETE" in sheet and "| KPIT | 2004-02 | Its download has failed since" in sheet and "HTTP 500" in sheet
    assert "Every month in each station's span" in (whole / "DATASHEET.md").read_text()


def test_a_month_that_the_archive_lacks_is_named_and_holds_nothing(scheduled, archive, tmp_path):
    del archive.files["/new/KPIT200402"]
    assert scheduled().startswith("Released")
    assert "| KPIT | 2004-02 | The archive lacks it. |" in (published(tmp_path)[0] / "DATASHEET.md").read_text()


def test_a_station_that_the_archive_lacks_withholds_the_release(scheduled, tmp_path):
    assert "withheld, because the build failed for KXYZ" in scheduled(stations=("KPIT", "KXYZ"))
    assert "The archive had none either" in open_suite(tmp_path / "out/suite").provenance.failures["KXYZ"]
    assert scheduled(stations=("KPIT", "KXYZ"), allow_incomplete=True).startswith("Released")


def test_a_fresh_output_folder_carries_on_from_what_is_published(scheduled, archive, tmp_path):
    scheduled()
    assert scheduled(out="fresh") == "No release: the data is that of the last one."
    archive.files["/new/KPIT200403"] = month(number=3, days=9)
    assert scheduled("recheck = true", out="fresher").startswith("Released")
    first, second = published(tmp_path)
    changes = (second / "CHANGES.md").read_text()
    assert second.name == f"{first.name}.1" and f"Compared with {first.name}." in changes
    assert "KPIT: testing starts on 2004-02-25, not 2004-02-20" in changes and "| inputs |" in changes


def test_changes_give_settings_as_the_cause(cli, raw, out):
    cli("release", "1")
    build(write(raw, {"64050KPIT200402.dat": month("KPIT", 2, seed=1)}), out, seed=1)
    cli("release", "2")
    rows = (out / "releases/2/CHANGES.md").read_text().splitlines()
    causes = {row.split(" | ")[0]: row.split(" | ")[-1] for row in rows if row.startswith("| K")}
    assert causes == {"| KBOS": "settings |", "| KPIT": "inputs or settings |"}


def test_reproduce_finds_inputs_by_hash_and_names_those_that_differ(cli, raw, archive, tmp_path):
    build(raw, tmp_path / "out", method="strict", seed=3)
    cli("release", "1")
    shutil.rmtree(tmp_path / "out/releases/inputs")  # As on a reader's machine.
    (raw / "64050KBOS200401.dat").rename(raw / "renamed")
    write(raw, {"64050KSFO200401.dat": month("KSFO"), "64050KBOS200403.dat": month("KBOS", 3)})
    ran = cli("reproduce", "out/releases/1")
    assert ran.code == 0 and "identical" in ran.out

    archive.files["/new/KPIT200402"] = (raw / "64050KPIT200402.dat").read_bytes()
    (raw / "64050KPIT200402.dat").unlink()
    ran = cli("reproduce", "out/releases/1")
    assert ran.code == 1 and "64050KPIT200402.dat is not in raw" in ran.err and "--fetch" in ran.err
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    assert cli("reproduce", "out/releases/1", "--fetch").code == 0

    write(raw, {"64050KPIT200401.dat": gzip.compress(month(seed=1))})
    ran = cli("reproduce", "out/releases/1")
    assert ran.code == 1 and "64050KPIT200401.dat differs" in ran.err and "wind_knots" in ran.out
    assert "KBOS" not in ran.out and cli("reproduce", "out/releases/1", "--raw", "nowhere").code == 1


def test_a_release_is_reproduced_after_the_list_of_stations_is_corrected(cli, raw, tmp_path, monkeypatch):
    with monkeypatch.context() as before:
        wrong = listed()["KPIT"].model_copy(update={"anemometer_m": 20, "sonic_from": date(3007, 3, 8)})
        before.setitem(listed(), "KPIT", wrong)
        before.delitem(listed(), "KBOS")
        build(raw, tmp_path / "out", harvester={"hub_height_m": 80}, station_info={"KBOS": {"anemometer_m": 8}})
        cli("release", "1")
    assert cli("reproduce", "out/releases/1").code == 0


def test_a_format_1_release_is_reproduced(cli, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/synthetic-format-1", tmp_path / "old")
    cli("synth", "raw", "--stations", "KPIT", "--start", "2014-12")
    path = tmp_path / "raw/asos-1min-pg1-KPIT-201412.dat"
    path.write_bytes(path.read_bytes()[: open_suite("old").provenance.inputs[0].bytes])
    ran = cli("reproduce", "old")
    assert ran.code == 0 and "The release was built by 0.1.0+" in ran.err, ran


def test_a_file_that_is_cut_short_is_named_until_it_is_whole(scheduled, archive, tmp_path):
    whole = archive.files["/new/KPIT200402"]
    archive.files["/new/KPIT200402"] = whole[:-4000]
    scheduled()
    archive.files["/new/KPIT200402"] = whole
    scheduled()
    cut, mended = published(tmp_path)
    assert "KPIT-200402.dat.gz is cut short" in (cut / "DATASHEET.md").read_text() and not open_suite(cut).complete
    assert "cut short" not in (mended / "DATASHEET.md").read_text() and open_suite(mended).complete


@pytest.mark.parametrize(("months_behind", "overdue"), [(2, False), (6, True)])
def test_a_fetch_up_to_today_fails_when_nothing_has_come_for_too_long(archive, tmp_path, months_behind, overdue):
    last = times.first_day(times.month_of(date.today()) - months_behind)
    archive.files[f"/new/KPIT{last:%Y%m}"] = month(number=last.month, year=last.year, days=1)
    write(tmp_path, {"s.toml": archive.toml().encode()})
    settings = load_settings(tmp_path / "s.toml", raw=tmp_path / "raw", stations=["KPIT", "KBOS"], start=last)
    failures = downloads.remarks(downloads.fetch_all(settings, plan_of_a_schedule(settings)), failed=True)
    assert bool(failures) == overdue
    assert all(f"nothing later than {last:%Y-%m} has come, and http://127.0.0.1" in failure for failure in failures)


@pytest.mark.parametrize("cause", ["Its download has failed since", "is cut short"])
def test_a_release_by_hand_is_refused_for_a_bad_download_and_always_says_so(cli, by_hand, archive, tmp_path, cause):
    bad = (500, {}, b"") if "failed" in cause else (200, {}, month(number=2)[:-4000])
    archive.first["/new/KPIT200402"] = [bad] * 9
    by_hand()
    for line in (("release", "1"), ("release", "1", "--to", "public")):
        ran = cli(*line)
        assert ran.code == 1 and cause in ran.err and "--allow-incomplete" in ran.err
    assert not (tmp_path / "out/releases/1").exists() and not (tmp_path / "public").exists()
    assert "INCOMPLETE: something failed for KPIT 2004-02" in cli("release", "1", "--allow-incomplete").out
    ran = cli("release", "1", "--to", "public")
    assert ran.code == 1 and cause in ran.err and "build" not in ran.err
    assert "INCOMPLETE" in cli("release", "1", "--to", "public", "--allow-incomplete").out


def test_a_month_that_stays_cut_can_be_accepted_and_is_still_named(cli, by_hand, scheduled, archive, tmp_path):
    archive.files["/new/KPIT200402"] = month(number=2)[:-4000]
    assert "INCOMPLETE" in scheduled()
    by_hand()
    assert 'add "KPIT 2004-02" to accept_cut' in cli("status").out
    accepted = '[release]\naccept_cut = ["KPIT 2004-02"]'
    by_hand(more=accepted)
    assert cli("status").code == 0
    assert "INCOMPLETE" not in scheduled(accepted) and scheduled(accepted).startswith("No release")
    _, latest = published(tmp_path)
    sheet = (latest / "DATASHEET.md").read_text()
    assert open_suite(latest).complete and "KPIT-200402.dat.gz is cut short, so the end" in sheet
    assert "INCOMPLETE" not in sheet and cli("release", "1").code == 0


def test_an_older_suite_names_its_cut_files_only_in_warnings(cli, raw, tmp_path):
    build(write(raw, {"64050KPIT200402.dat": month(number=2)[:-4000]}), tmp_path / "out")
    path = tmp_path / "out/suite/datapackage.json"
    described = json.loads(path.read_text())
    assert described["asos_bench"].pop("cut_files") == {"KPIT": ["64050KPIT200402.dat"]}
    path.write_text(json.dumps(described))
    assert "64050KPIT200402.dat is cut short" in cli("release", "1").err


@pytest.mark.parametrize(
    ("path", "top", "more"),
    [
        ("/hourly/94823-2004", 'stations = ["KPIT"]\nend = "2004-03"', "hourly = true"),
        (
            "/mos/KPIT/GFS/2004-01-01T00:00Z/2004-12-31T23:59Z",
            'stations = ["KPIT"]\nend = "2004-03"',
            "forecasts = true",
        ),
        ("/new/KPIT200404", 'stations = ["KPIT"]\nend = "2004-04"', ""),
        ("/new/KILG200401", 'end = "2004-03"', 'states = ["DE", "PA"]'),
    ],
    ids=["hourly", "forecasts", "month", "state"],
)
def test_a_failed_download_counts_only_while_the_settings_ask_for_it(cli, by_hand, archive, path, top, more):
    archive.first[path] = [(500, {}, b"")] * 3
    by_hand(top, more)
    assert cli("status").code == 1 and cli("release", "1").code == 1
    by_hand()
    assert cli("status").code == 0 and cli("release", "1").code == 0 and open_suite("out/releases/1").complete


def test_releases_are_read_only_and_a_damaged_one_is_not_compared(cli, out):
    cli("release", "1")
    flip_byte(out / "releases/1/testing/KPIT.parquet")
    assert "out/releases/1 is damaged (testing/KPIT.parquet)" in cli("release", "2").err
    changes = (out / "releases/2/CHANGES.md").read_text()
    assert "is damaged (testing/KPIT.parquet)" in changes and "|" not in changes and "same" not in changes
    assert cli("verify", "out/releases/2").code == 0
    assert not any(path.stat().st_mode & 0o222 for path in (out / "releases/2").rglob("*") if path.is_file())
    assert all(path.stat().st_mode & 0o200 for path in (out / "suite").rglob("*"))


def test_a_full_disk_names_the_file_that_had_no_room(cli, out, monkeypatch):
    def copy(source, target):
        raise OSError(errno.ENOSPC, "No space left on device", str(source), None, str(target))

    monkeypatch.setattr(shutil, "copyfile", copy)
    error = cli("release", "1").err.splitlines()[-1]
    assert "out/releases/" in error and "Free some space" in error and "out/suite" not in error
