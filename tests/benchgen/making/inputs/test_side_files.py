"""Prices, daily summaries and power curves, as users have them."""

import io
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from asos_bench.settings import load_settings
from asos_etl import InputError
from asos_etl.read.common.sources import Origin
from asos_etl.read.ghcn_daily import read_ghcn_daily
from benchgen import open_suite
from benchgen.model.harvester import Harvester
from benchgen.scoring import score

from samples import REAL, build, joined, line, month, needs_real_data, write

MINUTES = b"station,valid(UTC),sknt,drct\n" + b"".join(b"PIT,2004-01-01 00:0%d,5,90\n" % n for n in range(5))
INLINE = ("--runner", "inline")
MARKET = {
    "file": "p.csv",
    "time": "When",
    "price": "LMP ($)",
    "zone": "America/Chicago",
    "unit": "MWh",
    "currency": "USD",
}


def test_ontario_prices_that_are_too_small_for_their_unstated_unit_are_refused(raw, tmp_path):
    rows = "".join(f"2004-01-01,{hour},0.0{20 + hour}\n" for hour in range(1, 25))
    with pytest.raises(InputError, match=r"p.csv gives no unit.*title the column 'HOEP \(C\$/kWh\)'"):
        build(write(raw, {"p.csv": f"date,hour,HOEP\n{rows}".encode()}), tmp_path)
    build(write(raw, {"p.csv": f"date,hour,HOEP (C$/kWh)\n{rows}".encode()}), tmp_path)
    assert open_suite(tmp_path / "suite").table("prices").collect()["price_cad_per_kwh"][0] == 0.021


def market_file(hours, zones=("A",)):
    """Hour n of 2004, in UTC, costs n dollars."""
    rows = ["Zone,When,LMP ($)"]
    for hour in hours:
        local = (datetime(2004, 1, 1, tzinfo=ZoneInfo("UTC")) + timedelta(hours=hour)).astimezone(
            ZoneInfo(MARKET["zone"])
        )
        rows += [f"{zone},{local:%m/%d/%Y %H:%M},{hour}" for zone in zones]
    return joined(rows)


def test_a_market_through_both_changes_of_daylight_saving(raw, tmp_path):
    write(raw, {"p.csv": market_file(range(8784), "AB"), "ontario.csv": b"Date,Hour,HOEP\n2004-01-01,1,30"})
    outcome = build(raw, tmp_path, prices=[MARKET | {"stations": ["kpit"], "where": {"Zone": "B"}}])
    suite = open_suite(tmp_path / "suite")
    hours = suite.table("station_prices").collect()
    assert hours["time_local"].to_list() == [datetime(2003, 12, 31, 19) + timedelta(hours=n) for n in range(8784)]
    assert hours["price_per_kwh"].to_list() == [n / 1000 for n in range(8784)]
    (of_ontario,) = outcome.provenance.warnings["prices"]
    assert "they end on 2004-01-01, and testing goes on past that at KBOS." in of_ontario and not outcome.skipped
    assert "p.csv" in [source.path for source in outcome.provenance.inputs]

    class Watcher:
        def decide(self, now):
            self.price = now.price
            return False

    for station, last_price in (("KPIT", (34 * 24 + 4) / 1000), ("KBOS", None)):
        score(watcher := Watcher(), suite, station, 2)
        assert watcher.price == last_price


@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        (market_file(range(400), "AB"), {}, "line 3: When is .* Choose one series"),
        (market_file(range(400)).replace(b":00", b":05"), {}, "not on the hour"),
        (market_file(range(400)), {"price": "LBMP"}, 'The nearest lacks "LBMP"'),
        (market_file(range(400)), {"where": {"Zone": "Z"}}, "no prices in rows with"),
        (market_file(range(10, 50)), {}, "could be day first or month first"),
        (b"When,LMP ($)\n2004-04-04 02:00,1", {}, "a time that the change to daylight saving skips"),
        (b"", {"file": "none.csv"}, "none.csv does not exist"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_market_file_that_does_not_fit_its_settings(raw, tmp_path, content, changes, message):
    with pytest.raises(InputError, match=message):
        build(write(raw, {"p.csv": content}), tmp_path, prices=[MARKET | changes])


@needs_real_data
def test_real_nyiso_prices_from_outside_the_raw_folder(cli, tmp_path):
    write(tmp_path, {"raw/x": month("KLGA", 7, year=2024)})
    (tmp_path / "asos-bench.toml").write_text(
        f'[[prices]]\nfile = "{REAL}/prices/nyiso-day-ahead.csv"\ntime = "Eastern Date Hour"\n'
        'price = "DAM Zonal LBMP"\nzone = "America/New_York"\nunit = "MWh"\ncurrency = "USD"'
    )
    assert cli("build", *INLINE).code == 0
    hours = open_suite("out/suite").table("station_prices").collect()
    assert (hours.height, hours.row(0)) == (2208, ("KLGA", datetime(2024, 5, 31, 23), 0.02221, "USD"))
    found = json.loads(cli("score", "--station", "KLGA", "--ola", 2, "--algorithm", "static", "--json").out)
    assert found["priced_share"] == 1 and found["mq_net_norm"] > 0


def summaries(*speeds):
    rows = [f'"USW00094823","PITTSBURGH, PA US","2004-01-0{day}","{speed}"' for day, speed in enumerate(speeds, 1)]
    return joined(['"STATION","NAME","DATE","WSF2"', *rows])


@pytest.mark.parametrize(
    ("file", "unit", "kept", "warning"),
    [
        (summaries(23.0, 23.0, 46.1), None, False, "taken to be in mph"),
        (summaries(10.3, 10.3, 25.9), None, True, "taken to be in m/s"),
        (summaries(10.3, 10.3, 25.9), "mph", False, "the minutes suggest m/s"),
        (summaries(3, 3, 3), None, True, "are not used"),
    ],
    ids=range(4),
)
def test_daily_summaries_take_their_unit_from_the_minutes_or_the_settings(tmp_path, file, unit, kept, warning):
    lines = [line(n, 19 + n % 2, n % 360) for n in range(2880)] + [line(3000, 50, gust=60)]
    outcome = build(write(tmp_path / "raw", {"x": joined(lines), "d.csv": file}), tmp_path, daily_summaries_unit=unit)
    assert open_suite(tmp_path / "suite").table("gales").collect()["kept"].to_list() == [kept]
    assert warning in outcome.provenance.warnings["KPIT"][0]


@needs_real_data
def test_real_and_reported_daily_summaries(tmp_path):
    (sitka,) = read_ghcn_daily([(REAL / "daily/ghcn-sitka-2018.csv").read_text()], Origin("x"))
    assert (sitka.station, sitka.summary_knots[:2].tolist()) == ("25333", [31.1, 21.9])
    assert "taken to be in mph" in build(REAL / "cases/ghcn-daily", tmp_path).provenance.warnings["KAAA"][0]


def harvester_of(folder, curve, more=""):
    write(folder, {"small.csv": curve, "s.toml": f'[harvester]\npower_curve_file = "small.csv"\n{more}'.encode()})
    return load_settings(folder / "s.toml").harvester


CURVE = b"Wind Speed [m/s],Power [kW],Cp [-]\n1,-0.01,0\n3,0,0\n13,10,0.3\n20,10,0.1\n"


def test_a_power_curve_file_with_standby_power(tmp_path):
    small = harvester_of(tmp_path, CURVE)
    assert (small.name, small.cut_out_knots, small.recut_in_knots) == ("small", 39, 29)
    assert small.power_curve()[[0, 3, 10, 38, 39]] == pytest.approx([0, 0, 2.1444, 10, 0], abs=1e-4)
    assert small.lift_kwh_per_knot_cubed == pytest.approx(0.004 / 300)
    said = ("cut out at 39 knots (20.1 m/s)", "back in below 29 knots", "in proportion", "standby")
    assert all(words in note for words, note in zip(said, small.notes(), strict=True))
    assert harvester_of(tmp_path, CURVE.replace(b",", b";").replace(b".", b",")).curve == small.curve
    assert "pays the lift energy of the 3,000 kW V90" in Harvester(power_kw=(0, 5)).notes()[0]


def test_a_curve_that_stops_early_is_warned_of_until_a_cut_out_is_given(cli, raw, tmp_path):
    early = CURVE.replace(b"20,10", b"17.5,10")
    assert harvester_of(tmp_path, early).cut_out_knots == 35
    ran = cli("build", *INLINE, "--config", "s.toml")
    assert "cut out at 35 knots" in ran.err and "ends at 17.5 m/s, and most turbines" in ran.err
    harvester_of(tmp_path, early, "cut_out_knots = 35")
    assert "cut out at" not in cli("build", *INLINE, "--config", "s.toml").err
    held = harvester_of(tmp_path, early, "cut_out_knots = 49")
    assert held.power_curve()[48] == 10 and "10 kW is taken to hold up to the cut-out" in held.notes()[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_repeated_speed_is_a_step(tmp_path, order):
    rows = ["0,0", "3,0", "3,50", "12,2000", "25,2000", "25,0"][::order]
    stepped = harvester_of(tmp_path, joined(["Wind Speed [m/s],Power [kW]", *rows]))
    assert stepped.cut_out_knots == 49 and stepped.power_curve()[[5, 24, 48, 49]].tolist() == [0, 2000, 2000, 0]
    assert stepped.power_curve()[6] > 50


@needs_real_data
def test_the_reported_stepped_curve(tmp_path):
    stepped = harvester_of(tmp_path, (REAL / "cases/stepped-curve/curve.csv").read_bytes())
    assert stepped.cut_out_knots == 49 and set(stepped.power_curve()[24:49]) == {2000}


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (CURVE.replace(b"[kW]", b"[W]"), "the unit of 'Power .W.' is unclear or wrong"),
        (CURVE.replace(b"[m/s]", b"[mph]"), "unclear or wrong"),
        (CURVE + b"3,1,0", "line 6: .* listed twice"),
        (CURVE + b" " * 2**20, "more than the limit"),
    ],
    ids=range(4),
)
def test_a_bad_power_curve_is_named(tmp_path, curve, message):
    with pytest.raises(InputError, match=message):
        harvester_of(tmp_path, curve)


def test_hub_height_scales_power_and_cut_out_alone(cli, raw, out, tmp_path):
    harvester_of(tmp_path, CURVE, "hub_height_m = 80")
    ran = cli("build", *INLINE, "--config", "s.toml", "--raw", raw, "--out", "tall")
    assert ran.code == 0 and "in proportion" in ran.err
    tall, usual = open_suite("tall/suite"), open_suite(out / "suite")
    for station, height in (("KBOS", 7.92), ("KPIT", 10.06)):
        wind = usual.testing(station).collect()["wind_knots"].to_numpy()
        at_hub, expected, is_out = wind * (80 / height) ** (1 / 7), 0, False
        for knots in at_hub:
            is_out = knots >= (29 if is_out else 39)
            expected += 0 if is_out else np.interp(knots * 1852 / 3600, [3, 13], [0, 10]) / 60
        assert tall.table("energy").filter(station=station).collect()["permanent_kwh"][1] == pytest.approx(expected)
        assert tall.testing(station).collect().equals(usual.testing(station).collect())
    assert tall.table("membership").collect().equals(usual.table("membership").collect())
    write(raw, {"x": month("KXYZ")})
    assert "Give anemometer_m under [station_info.KXYZ]" in cli("build", *INLINE, "--config", "s.toml").err


@needs_real_data
@pytest.mark.parametrize(
    ("name", "rated", "cut_out"), [("BergeyExcel10_8.9kW_7", 12.5, 40), ("VestasV82_1.65MW_82", 1650, 39)]
)
def test_real_power_curves(tmp_path, name, rated, cut_out):
    harvester = harvester_of(tmp_path, (REAL / f"curves/{name}.csv").read_bytes())
    power = harvester.power_curve()
    assert (power.min(), power.max(), harvester.cut_out_knots) == (0, pytest.approx(rated, rel=0.01), cut_out)


def as_parquet(content):
    pl.read_csv(content).write_parquet(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"Hour,HOEP\n1,30", "Ontario prices without the column Date"),
        (market_file(range(3)), "prices that are not Ontario's"),
        (b"station,max_knots\nKPIT,30", "daily maxima without the column date"),
        (b"STATION,DATE,PRCP\nUSW00094823,2004-01-01,0", "NOAA's daily summaries without the column WSF2"),
        (b"station,valid,tmpf\nPIT,2004-01-01 00:51,3", "IEM's hourly CSV without the column sknt"),
        (CURVE, "a power curve"),
        (b"Timestamp,Wind Speed (m/s),Power (kW)\n2004-01-01 00:00,3,1", "perhaps a series of wind"),
        (b"date;ws10;wd10\n2004-01-01 00:00;3;1", "perhaps a series of wind"),
        (b"station,name,state,start,end\nKPIT,Pittsburgh,PA,1996-07-01,2024-01-01", "perhaps closures"),
        (MINUTES.replace(b"(UTC)", b""), "IEM's one-minute CSV without its time zone"),
        (as_parquet(MINUTES), "IEM's one-minute CSV, saved as Parquet"),
        (b"Prices went up over time, I hear.", "not ASOS data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_nearly_ours_is_told_what_it_lacks(raw, tmp_path, content, told):
    assert build(write(raw, {"x.csv": content}), tmp_path).skipped["x.csv"].startswith(told)


@needs_real_data
@pytest.mark.parametrize(
    ("case", "code", "said", "built"),
    [
        ("zero-byte-month", 0, "202508.dat is empty", True),
        ("lfs-pointer", 1, "202402.dat is a Git LFS pointer", True),
        ("iem-csv", 0, "hours_behind_utc", True),
        ("prices-per-kwh", 1, "gives no unit", False),
    ],
)
def test_reported_cases(cli, tmp_path, case, code, said, built):
    ran = cli("build", *INLINE, "--raw", REAL / "cases" / case)
    assert (ran.code, said in ran.err, (tmp_path / "out/suite").exists()) == (code, True, built)
