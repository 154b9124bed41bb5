"""IEM's one-minute CSV, and months that several files hold."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from asos_etl import InputError, read_station
from asos_etl.plumbing import limits
from benchgen import open_suite

from samples import REAL, START, build, joined, line, needs_real_data, write

# Over the end of daylight saving, and into the next month.
FIRST = datetime(2004, 10, 30, 22)
RECORDS = [(FIRST + timedelta(minutes=n), "M" if n == 9 else 5 + n % 3, n % 360) for n in range(1800) if n != 20]


def iem(records=RECORDS, zone="UTC", columns=("sknt", "drct", "gust_sknt"), separator=",", place=False, station="PIT"):
    rows = [["station", "station_name", *["lat", "lon"] * place, f"valid({zone})", *columns]]
    for time, speed, direction in records:
        utc = (time + timedelta(hours=5)).replace(tzinfo=ZoneInfo("UTC"))
        wind = {"sknt": speed, "drct": direction, "gust_sknt": "M" if speed == "M" else speed + 2, "tmpf": 41}
        stamp = f"{utc.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}"
        rows.append([station, "Pittsburgh Intl 2", *["40.48", "-80.21"] * place, stamp, *(wind[x] for x in columns)])
    return joined(separator.join(map(str, row)) for row in rows)


def ncei(records=RECORDS):
    return joined(line(*record) for record in records)


def wind_in(folder, files, **options):
    return read_station(write(folder, files), **options)


@pytest.mark.parametrize(
    "files",
    [
        {"changeme.txt": iem()},
        {"x": iem(zone="America/New_York", separator="\t", place=True)},
        {"x": iem(zone="America/Los_Angeles", separator=" ", columns=("tmpf", "gust_sknt", "drct", "sknt"))},
        {"x": iem(separator=" ", place=True)},
        {"x": iem(separator=";").replace(b"2004-10-31", b"31.10.2004").decode().encode("utf-16")},
        {"a": iem(RECORDS[700:]), "b": iem(RECORDS[:800])},
    ],
)
def test_the_same_minutes_as_the_raw_lines(tmp_path, files):
    ours, theirs = wind_in(tmp_path / "iem", files), wind_in(tmp_path / "ncei", {"x": ncei()})
    assert ours.minutes.equals(theirs.minutes) and not ours.warnings
    assert ours.dropped["reason"].to_list() == ["no_wind"] and "M" in ours.dropped["text"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (iem(RECORDS[:20:5]), "x is sampled every 5 minutes"),
        (iem().replace(b"(UTC)", b"(Moon)"), "the zone 'Moon' is unknown"),
        (iem(columns=("sknt",)), "x is IEM's one-minute CSV without the column drct"),
        (iem().replace(b"2004-10-31 03:00", b"2004-10-31 03:0"), r"x, line 2: valid.UTC. is '2004-10-31 03:0'"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        wind_in(tmp_path, {"x": content})


def test_fractions_are_rounded_to_the_nearest_with_one_note(cli, tmp_path):
    speeds = [9.9, 10.8, 11.7, 10.9, 10.5, 10.4, -0.3, 1e9]
    records = [(time, speeds[row % 8], 200.6) for row, (time, _, _) in enumerate(RECORDS)]
    wind = wind_in(tmp_path / "raw", {"x": iem(records)})
    assert wind.minutes["wind_knots"].to_list()[:6] == [10, 11, 12, 11, 11, 10]
    assert wind.minutes.select("direction_deg", "gust_knots").row(0) == (201, 12)
    assert set(wind.dropped["reason"]) == {"out_of_range"}
    assert wind.dropped.height == sum(speed in (-0.3, 1e9) for _, speed, _ in records)
    note = "x: KPIT's speeds have fractions, and are rounded to whole knots."
    assert wind.warnings.count(note) == 1 and note in cli("build", "--runner", "inline").err


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "IEM_MINUTES_BYTES", 1000)
    with pytest.raises(InputError, match="more than the limit"):
        wind_in(tmp_path, {"x": iem()})


def test_an_unknown_stations_zone_is_asked_for(tmp_path):
    raw = write(tmp_path / "raw", {"x": iem(station="XYZ")})
    assert "hours_behind_utc" in build(raw, tmp_path).provenance.warnings["KXYZ"][0]
    build(raw, tmp_path, station_info={"KXYZ": {"hours_behind_utc": 5}})
    assert open_suite(tmp_path / "suite").training().collect()["time_local"][0] == FIRST


def test_ncei_wins_and_the_suite_says_which_months_are_iems(cli, tmp_path):
    stronger = [(time, 9 + time.minute % 2, direction) for time, _, direction in RECORDS]
    write(tmp_path / "raw", {"64050KPIT200410.dat": ncei(RECORDS[:900]), "changeme.txt": iem(stronger)})
    for method, october in (("2019", "ncei"), ("strict", "ncei+iem")):
        build(tmp_path / "raw", tmp_path / "out", method=method)
        suite = open_suite("out/suite")
        assert suite.table("quality").collect()["provider"].to_list() == [october, "iem"]
        assert suite.training().collect()["wind_knots"][:900].max() == 7
    assert cli("release", "1").code == 0
    assert "KPIT in 2004-10, 2004-11: in whole or in part" in (tmp_path / "out/releases/1/DATASHEET.md").read_text()


@pytest.mark.parametrize("seed", range(5))
def test_partial_copies_together_give_every_minute_under_strict(tmp_path, seed):
    rng = random.Random(seed)
    whole = [(START + timedelta(minutes=n), 5 + n % 3, n % 360) for n in range(600)]
    copies = [[record for record in whole if rng.random() < share] for share in (0.3, 0.6, 0.2)]
    copies[1].insert(50, (START + timedelta(days=9), 5, 1))
    copies[1][70] = (copies[1][70][0], "M", 1)
    files = {f"{index}/64050KPIT200401.dat": ncei(copy) for index, copy in enumerate(copies)}
    either = {time for copy in copies for time, speed, _ in copy if speed != "M" and time.day == 1}
    strict = wind_in(tmp_path, files, method="strict")
    assert set(strict.minutes.filter(~pl.col("interpolated"))["time_local"]) == either
    assert strict.dropped.select("file", "line_number", "reason").rows() == [
        ("1/64050KPIT200401.dat", 51, "anachronistic"),
        ("1/64050KPIT200401.dat", 71, "no_wind"),
    ]
    assert wind_in(tmp_path, files).minutes.filter(~pl.col("interpolated")).height == len(copies[1]) - 2


def test_fetch_asks_iem_for_what_ncei_lacks(cli, archive, tmp_path):
    archive.files |= {"/new/KPIT200410": ncei(RECORDS[:900]), "/new/KPIT200411": b""}
    archive.files["/iem/PIT/2004-11-01T05:00Z/2004-12-01T05:00Z"] = iem(RECORDS[1559:])
    archive.files["/iem/PIT/2004-12-01T05:00Z/2005-01-01T05:00Z"] = iem([])
    write(tmp_path, {"asos-bench.toml": archive.toml().encode(), "raw/64050KPIT200411.dat": b""})
    flags = ("--stations", "KPIT", "--start", "2004-10", "--end", "2004-12", "--source", "iem")
    assert cli("fetch", *flags).out == "2 downloaded, 0 up to date, 1 not in the archive, 0 failed.\n"
    assert cli("fetch", *flags).out.startswith("0 downloaded, 2 up to date")
    ran = cli("build", "--runner", "inline")
    assert ran.code == 0 and "is empty" not in ran.err
    assert open_suite("out/suite").table("quality").collect()["provider"].to_list() == ["ncei", "iem"]


@needs_real_data
def test_real_and_reported_files():
    chicago = read_station(REAL / "minute-csv").minutes.select(
        "time_local", "wind_knots", "direction_deg", "gust_knots"
    )
    assert chicago.row(0) == (datetime(2024, 1, 15, 6), 9, 246, 11)
    case, lines = (read_station(REAL / "cases" / name).minutes for name in ("iem-csv", "ghcn-daily"))
    measured = ~case["interpolated"]
    assert measured.sum() == 719 and case.drop("time_utc").filter(measured).equals(
        lines.drop("time_utc").filter(measured)
    )
    assert read_station(REAL / "cases/dashed-call-sign").minutes.filter(~pl.col("interpolated")).height == 1440
