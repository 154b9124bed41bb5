"""The built-in list, and finding stations in it."""

import csv
import json
from datetime import date, datetime

import pytest

from asos_etl import read_station
from asos_etl.read.common.names import OTHER_SIGN, signs
from asos_etl.station_search import did_you_mean, kilometres_from
from asos_etl.stations import STATIONS, StationInfo, call_sign, info_of, is_guessed, listed, listed_sign
from benchgen import open_suite
from benchgen.scoring import score

import reports
from samples import REAL, build, month, needs_real_data, write


def rows_in(name):
    with (REAL / "stations" / name).open() as stream:
        return list(csv.DictReader(stream))


@needs_real_data
def test_the_list_has_the_facts_of_its_sources():
    source = {row["icao"]: row for row in rows_in("all-asos.csv") if row["icao"]}
    for row in source.values():
        row["commissioned"] = date.fromisoformat(row["commissioned"]).isoformat()
        row["hours_behind_utc"] = 8 if row["icao"] == "KMRY" else -int(row["utc_offset"])
    facts = ("state", "wban", "ghcn_id", "latitude", "longitude", "commissioned", "hours_behind_utc")
    expected = {station: {name: row[name] for name in facts} for station, row in source.items()}
    expected |= {row.pop("station"): row for row in rows_in("additions.csv")}
    for row in rows_in("corrections.csv"):
        if row["column"] == "station":
            expected[row["right"]] = expected.pop(row["station"])
        elif row["column"] == "guessed":
            assert not is_guessed(row["station"])
        else:
            expected[row["station"]][row["column"]] = row["right"]
    assert expected.keys() == listed().keys()
    for station, row in expected.items():
        right = StationInfo(**{name: None if value == "" else value for name, value in row.items()})
        assert all(getattr(listed()[station], name) == getattr(right, name) for name in row)
    assert all(signs(row["old"]) == [row["old"], row["new"]] for row in rows_in("renamed.csv"))


def test_every_fact_in_the_list_is_possible():
    """ASOS was made from 1990 on, and its sonic anemometers from 2002."""
    for station, info in listed().items():
        last = info.closed or date.today()
        assert date(1990, 1, 1) <= info.commissioned <= last <= date.today(), station
        assert date(2002, 1, 1) <= (info.sonic_from or last) <= last, station
        assert 4 <= (info.anemometer_m or 10) <= 21, station
        assert abs(info.longitude / 15 + info.hours_behind_utc) < (2.5 if info.state == "AK" else 1), station
        assert 13 < info.latitude < 72 and info.name and len(info.state) == 2, station
        assert call_sign(station) == station and len(set(signs(station)) & listed().keys()) == 1
    for fact in ("wban", "ghcn_ids"):
        assert len({str(getattr(info, fact)) for info in listed().values()}) == len(listed()) == 929
    assert all(listed_sign(sign) in listed() for sign in OTHER_SIGN)
    assert len(STATIONS) == 30 and [listed()[x].state for x in ("KCVG", "KDCA")] == ["KY", "VA"]


def test_lines_beat_the_list_and_settings_beat_both():
    assert info_of("TJSJ", {}).ghcn_ids == ["RQW00011641"]
    assert info_of("TJSJ", {}, "12345").ghcn_ids == ["RQW00012345"]
    assert info_of("TJSJ", {"TJSJ": StationInfo(wban="54321")}, "12345").ghcn_ids == ["RQW00054321"]
    assert info_of("KGPI", {"KGPI": StationInfo(ghcn_id="USC00244558")}).ghcn_ids == ["USW00024146", "USC00244558"]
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

    assert len(found()) == 929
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
    assert ran.out.startswith("2 downloaded") and "\nAsking for 5 files: up to about 43.5 MB" in ran.err
    assert ran.err.startswith("Warning: TJNR was commissioned on 2004-02-")
    asked = sorted(path for path, _, _ in archive.log if path.startswith("/new"))
    assert asked == ["/new/TJNR200402", "/new/TJSJ200401", "/new/TJSJ200402"]  # TJNR dates from February.
    build(tmp_path / "raw", tmp_path / "out")
    assert open_suite(tmp_path / "out").table("agreement").collect()["reports"].to_list() == [1]


def test_fetch_takes_all_stations_and_doubts_an_unlisted_one(cli, archive, tmp_path):
    archive.settings["fallback_url"] = ""
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    cli("fetch", "--stations", "all", "--start", "2000-01", "--end", "2000-01")
    assert len(archive.log) == sum(
        len(signs(x)) for x, info in listed().items() if info.commissioned <= date(2000, 1, 31)
    )
    assert "Did you mean KPIT" in cli("fetch", "--stations", "KPTI", "--start", "2004", "--end", "2004").err
    early = cli("fetch", "--stations", "KECP", "--start", "2004", "--end", "2004")
    assert early.code == 2 and "KECP was commissioned on 2010-06-07" in early.err


def test_fetch_says_which_months_it_leaves_out_and_the_settings_overrule_the_list(cli, archive, tmp_path):
    archive.settings["fallback_url"] = ""

    def fetched(station, year, settings=""):
        archive.log.clear()
        (tmp_path / "asos-bench.toml").write_text(archive.toml() + settings)
        ran = cli("fetch", "--stations", station, "--start", year, "--end", year)
        return len(archive.log), ran.err

    asked, said = fetched("KSJC", 2004)
    assert asked == 12 and "left out" not in said
    asked, said = fetched("KIGX", 2018)
    assert asked == 5 and "KIGX closed on 2018-05-15" in said and "set closed under [station_info.KIGX]" in said
    assert fetched("KIGX", 2019)[0] == 0
    assert fetched("KIGX", 2018, "\n[station_info.KIGX]\nclosed = 2030-01-01")[0] == 12
    asked, said = fetched("KECP", 2010)
    assert asked == 7 and "set commissioned under [station_info.KECP]" in said


def renamed_files():
    """January under the old call sign, March under the new, and February split between them."""
    old, new = (month(sign, 2).splitlines(keepends=True) for sign in ("KPBI", "KDJT"))
    return {
        "64050KPBI200401.dat": month("KPBI"),
        "64050KPBI200402.dat": b"".join(old[:2000]),
        "64050KDJT200402.dat": b"".join(new[2000:]),
        "more.txt": month("KDJT", 3),
    }


@pytest.mark.parametrize("method", ["2019", "strict"])
@pytest.mark.parametrize("named", [[], ["KPBI"], ["KDJT"], ["KDJT", "KPBI"]])
def test_a_renamed_stations_files_make_one_record(cli, tmp_path, method, named):
    raw = write(tmp_path / "raw", renamed_files() | {"c.csv": b"station,start,end\nKDJT,2004-01-02,2004-01-02"})
    settings = {"quiet_hours": {"KDJT": "universal"}, "station_info": {"KDJT": {"anemometer_m": 7}}}
    outcome = build(raw, tmp_path / "out", method=method, stations=named, test_from="2004-03-01", **settings)
    suite, sign = open_suite(tmp_path / "out"), "KDJT" if named == ["KDJT"] else "KPBI"
    assert (suite.stations, outcome.failures) == ([sign], {})
    whole = 3 * 1440 - (11 if method == "strict" else 12)  # The 2019 method drops both lines of a duplicate.
    assert suite.table("quality").collect()["kept"].to_list() == [whole] * 3
    assert suite.table("stations").select("state", "anemometer_m").collect().rows() == [("FL", 7)]
    assert suite.table("closures").collect()["station"].to_list() == [sign]
    assert not any("closures" in warning for warning in suite.warnings)
    assert suite.training("kdjt").collect().equals(suite.training("KPBI").collect())
    old, new = (score("always", suite, name, 1) for name in ("KPBI", "KDJT"))
    assert (old.station, old.quiet_hours, old.harvested_kwh) == (new.station, "universal", new.harvested_kwh)
    assert cli("reproduce", "out").code == 0


def test_a_renamed_station_is_found_by_either_call_sign(cli, tmp_path):
    raw = write(tmp_path / "raw", renamed_files())
    either, new = read_station(raw), read_station(raw, "KDJT")
    assert (either.station, new.station) == ("KPBI", "KDJT")
    assert either.minutes.drop("station").equals(new.minutes.drop("station"))
    assert read_station(raw / "more.txt").station == "KDJT"
    assert "KPBI     W Palm Beach International (also KDJT)" in cli("stations", "kdjt").out


def test_fetch_tries_the_other_call_sign_for_an_absent_month(cli, archive, tmp_path):
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    archive.files |= {"/new/KPBI200401": month("KPBI"), "/new/KDJT200402": month("KDJT", 2)}
    ran = cli("fetch", "--stations", "KDJT", "--start", "2004-01", "--end", "2004-02")
    assert ran.out.startswith("2 downloaded") and "Warning" not in ran.err
    assert "/new/KPBI200402" not in [path for path, _, _ in archive.log]
    assert cli("fetch", "--stations", "KPBI", "--start", "2004-01", "--end", "2004-02").out.startswith(
        "0 downloaded, 2"
    )
    build(tmp_path / "raw", tmp_path / "out")
    assert open_suite(tmp_path / "out").table("quality").collect()["kept"].to_list() == [3 * 1440 - 12] * 2
