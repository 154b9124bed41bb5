"""The built-in list, and finding stations in it."""

import csv
import json
from datetime import date, datetime

import pytest

from asos_etl.station_search import did_you_mean, kilometres_from
from asos_etl.stations import STATIONS, StationInfo, call_sign, info_of, listed
from benchgen import open_suite

import reports
from samples import REAL, build, month, needs_real_data, write


@needs_real_data
def test_the_list_has_the_facts_of_every_station_with_a_call_sign():
    with (REAL / "stations/all-asos.csv").open() as stream:
        source = {row["icao"]: row for row in csv.DictReader(stream) if row["icao"]}
    assert source.keys() == listed().keys()
    for station, row in source.items():
        info = listed()[station]
        assert (info.state, info.wban, info.ghcn_id) == (row["state"], row["wban"], row["ghcn_id"] or None)
        assert (info.latitude, info.longitude) == (float(row["latitude"]), float(row["longitude"]))
        assert f"{info.commissioned:%Y%m%d}" == row["commissioned"]
        assert info.hours_behind_utc == (8 if station == "KMRY" else -int(row["utc_offset"]))


def test_every_zone_fits_its_longitude_and_every_wban_is_one_stations():
    for info in listed().values():
        assert abs(info.longitude / 15 + info.hours_behind_utc) < (2.5 if info.state == "AK" else 1)
    assert len({info.wban for info in listed().values()}) == len(listed()) == 910
    assert len(STATIONS) == 30 and [listed()[x].state for x in ("KCVG", "KDCA")] == ["KY", "VA"]


def test_lines_beat_the_list_and_settings_beat_both():
    assert info_of("TJSJ", {}).ghcn_ids == ["RQW00011641"]
    assert info_of("TJSJ", {}, "12345").ghcn_ids == ["RQW00012345"]
    assert info_of("TJSJ", {"TJSJ": StationInfo(wban="54321")}, "12345").ghcn_ids == ["RQW00054321"]
    assert info_of("KGPI", {}).ghcn_ids == ["USW00024146", "USC00244558"]
    assert info_of("KAAA", {}).ghcn_ids == []


def test_the_same_order_holds_in_a_build(tmp_path):
    lines = month("KBOS").replace(b"94823", b"12345")
    theirs = reports.isd([(datetime(2004, 1, 1, 5, 51), 9)], wban="12345")
    raw = write(tmp_path / "raw", {"a": lines, "b": theirs})

    def facts(**settings):
        build(raw, tmp_path / "out", **settings)
        suite = open_suite(tmp_path / "out")
        reported = suite.table("agreement").collect()["reports"].sum()
        return (*suite.table("stations").select("wban", "utc_offset_minutes").collect().row(0), reported), suite

    assert facts()[0] == ("12345", 300, 1)
    row, suite = facts(station_info={"KBOS": {"wban": "14739", "hours_behind_utc": 6}})
    assert row == ("14739", 360, 0)
    assert any("not the settings' 360" in warning for warning in suite.warnings)


def test_distances_agree_with_published_ones():
    """The great circle from Los Angeles to Boston's airport is 4,200 km, and across the date line to Guam 9,800."""
    origin = listed()["KLAX"].latitude, listed()["KLAX"].longitude
    assert kilometres_from(*origin, listed()["KBOS"]) == pytest.approx(4200, rel=0.005)
    assert kilometres_from(*origin, listed()["PGUM"]) == pytest.approx(9800, rel=0.005)


def test_a_mistyped_call_sign_gets_a_suggestion():
    assert did_you_mean("KPTI", listed()).startswith(" Did you mean KPIT (Pittsburgh, PA)")
    assert did_you_mean("ZZZZ", listed()) == ""
    with pytest.raises(ValueError, match="Did you mean PANC"):
        call_sign("anc")


def test_the_command_finds_by_place_state_and_name(cli):
    def found(*arguments):
        return [row["station"] for row in json.loads(cli("stations", *arguments, "--json").out)]

    assert len(found()) == 910
    assert found("--near", "40.4,-80.0")[:2] == ["KAGC", "KPIT"]
    assert found("--state", "pr", "VI") == ["TIST", "TISX", "TJNR", "TJSJ"]
    assert found("--state", "TX", "love", "field") == ["KDAL", "KLVJ"]
    assert "K0J4?" in cli("stations", "florala").out
    assert "West is negative" in cli("stations", "--near", "40.4,80").err
    wrong = cli("stations", "KPTI")
    assert wrong.code == 1 and "Did you mean KPIT" in wrong.err
    assert [cli("stations", *flags).code for flags in (("--near", "-80,400"), ("--state", "Texas"))] == [2, 2]


def test_fetch_asks_for_a_states_stations_by_their_own_ids(cli, archive, tmp_path):
    archive.settings["hourly_url"] = archive.settings["hourly_url"].replace("{wban}", "{ghcn_id}")
    (tmp_path / "asos-bench.toml").write_text('stations = ["KPIT"]\n' + archive.toml())
    archive.files["/new/TJSJ200401"] = month("TJSJ").replace(b"94823", b"11641")
    answer = reports.ghcnh([(datetime(2004, 1, 1, 5, 51), 9)]).replace(b"USW00094823", b"RQW00011641")
    archive.files["/hourly/RQW00011641-2004"] = answer
    ran = cli("fetch", "--state", "PR", "--start", "2004-01", "--end", "2004-02", "--hourly")
    assert ran.out.startswith("2 downloaded") and ran.err.startswith("Asking for 5 files: up to about 43.5 MB")
    asked = sorted(path for path, _, _ in archive.log if path.startswith("/new"))
    assert asked == ["/new/TJNR200402", "/new/TJSJ200401", "/new/TJSJ200402"]  # TJNR dates from February.
    build(tmp_path / "raw", tmp_path / "out")
    assert open_suite(tmp_path / "out").table("agreement").collect()["reports"].to_list() == [1]


def test_fetch_takes_all_stations_and_doubts_an_unlisted_one(cli, archive, tmp_path):
    archive.settings["fallback_url"] = ""
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    cli("fetch", "--stations", "all", "--start", "2000-01", "--end", "2000-01")
    assert len(archive.log) == sum(info.commissioned <= date(2000, 1, 31) for info in listed().values())
    assert "Did you mean KPIT" in cli("fetch", "--stations", "KPTI", "--start", "2004", "--end", "2004").err
    early = cli("fetch", "--stations", "KECP", "--start", "2004", "--end", "2004")
    assert early.code == 2 and "KECP was commissioned on 2010-06-07" in early.err
