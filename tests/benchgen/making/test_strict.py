"""The strict method, and what hourly reports do for both methods."""

import json
import random
import runpy
import shutil
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from asos_etl import read_station
from benchgen import open_suite
from benchgen.model.harvester import Harvester
from benchgen.release.check.diff import diff
from benchgen.release.check.verify import verify
from benchgen.report import station_charts, station_statistics
from benchgen.scoring import Baseline, ceiling, score
from benchgen.suite.legacy.export import export_suite

import by_hand
import reports
from samples import REAL, ROOT, START, build, cleaned, digests, joined, line, needs_real_data, reasons_of, write

UTC = timedelta(hours=5)


def weather(days, seed=0):
    rng = random.Random(seed)
    speeds = [10]
    while len(speeds) < days * 1440:
        speeds.append(min(max(speeds[-1] + rng.choice((-1, 0, 0, 1)), 3), 22))
    return speeds


def lines_of(speeds, gaps=()):
    missing = {minute for start, stop in gaps for minute in range(start, stop)}
    return [line(n, speed, n * 7 % 360) for n, speed in enumerate(speeds) if n not in missing]


def reports_of(speeds, gaps=(), shift=timedelta(0)):
    minutes = [n for n in range(53, len(speeds), 60) if not any(start <= n < stop for start, stop in gaps)]
    return [(START + timedelta(minutes=n) + UTC + shift, speeds[n]) for n in minutes]


def strict(tmp_path, files, **settings):
    outcome = build(write(tmp_path / "raw", files), tmp_path / "out", method="strict", **settings)
    assert not outcome.failures
    return open_suite(tmp_path / "out/suite")


def with_stretch(stretch):
    lines = lines_of(weather(1))
    lines[600 : 600 + len(stretch)] = stretch
    return lines


def test_bracketed_wind_is_maintenance():
    marked = [line(600 + n, 12, "[180") for n in range(15)] + [line(615 + n, 12, "[  9") for n in range(15)]
    assert reasons_of(cleaned(with_stretch(marked), method="strict")) == dict.fromkeys(range(601, 631), "maintenance")
    assert not reasons_of(cleaned(with_stretch(marked)))


@pytest.mark.parametrize("speeds", [(51, 51), (76,), (51, 51, 76, 76)])
def test_a_sensor_test_leaves_no_gale_in_either_method(speeds):
    lines = with_stretch([line(600 + n, speed, gust=speed) for n, speed in enumerate(speeds)])
    assert cleaned(lines).minutes["wind_knots"].max() <= 47
    lost = cleaned(lines, method="strict").tables["dropped"].filter(reason="calibration")["text"]
    assert max(lost)[21:25] == f"11{len(speeds) - 1:02d}"


def test_one_reading_of_51_is_a_gale_like_any_other():
    assert not reasons_of(cleaned([line(0, 45), line(1, 51, gust=51), line(20, 51, gust=51)], method="strict"))


def test_false_gusts():
    steady = [line(n, 8 + n % 2, n) for n in range(100)]
    steady[20:22] = [line(20, 4, gust=62), line(21, 6, gust=15)]
    steady[50:53] = [line(50, 8, gust=17), line(52, 8, gust=15)]
    steady[70] = line(71, 8, gust=30)
    assert reasons_of(cleaned(steady, method="strict")) == {21: "false_gust", 51: "false_gust"}


def test_identical_duplicates_keep_one_copy():
    lines = [line(0), line(1), line(1), line(1), line(2), line(2, 6), line(3)]
    assert sorted(reasons_of(cleaned(lines, method="strict"))) == [3, 4, 5, 6]


def test_a_stuck_stretch_goes_and_so_do_its_reports(tmp_path):
    speeds = weather(2)
    speeds[600:900] = [speeds[600]] * 300
    lines = lines_of(speeds)
    lines[600:900] = [line(n, speeds[n], 1) for n in range(600, 900)]
    suite = strict(tmp_path, {"x": joined(lines), "h": reports.isd(reports_of(speeds))})
    assert suite.table("dropped").collect()["reason"].to_list() == ["stuck"] * 300
    assert suite.training().collect()["source"][600:900].unique().to_list() == ["unknown"]
    assert suite.table("agreement").collect().row(0)[2:] == (48, 43, 43, 43)


def test_a_daily_summary_is_the_gale_witness_with_a_knot_to_spare(tmp_path):
    lines = [line(0), line(600, 48, gust=40), line(601, 49, gust=60), line(3000)]
    build(write(tmp_path / "raw", {"x": joined(lines), "h": reports.isd_summary(START, 47.8)}), tmp_path)
    gales = open_suite(tmp_path / "suite").table("gales").collect()
    assert gales.select("kept", "witness").rows() == [(True, "daily_maximum"), (False, "daily_maximum")]


def test_gaps_are_bridged_through_reports_and_the_rest_is_unknown(tmp_path):
    speeds, gaps = weather(10), [(1000, 1119), (2000, 2120), (3000, 4000), (6000, 7000)]
    files = {"x": joined(lines_of(speeds, gaps)), "h": reports.ghcnh(reports_of(speeds, [*gaps[:2], (6200, 6500)]))}
    minutes = strict(tmp_path, files).training().collect()
    source, wind = minutes["source"], minutes["wind_knots"]
    assert [source[start:stop].unique().to_list() for start, stop in gaps[:3]] == [
        ["bridged"],
        ["unknown"],
        ["bridged"],
    ]
    assert (source == "unknown").arg_true().to_list() == [*range(2000, 2120), *range(6174, 6533)]
    assert all(wind[n] == speeds[n] for n in range(3053, 4000, 60))
    assert wind[2000:2120].to_list() == np.linspace(speeds[1999], speeds[2120], 122).round()[1:-1].tolist()
    assert wind[3000:4000].diff().std() == pytest.approx(np.diff(speeds).std(), rel=0.15)
    assert minutes.filter(source="measured")["wind_knots"].to_list() == [
        speeds[n] for n in (source == "measured").arg_true()
    ]
    assert minutes["gap_minutes"][3500] == 1000
    assert [source.path for source in open_suite(tmp_path / "out/suite").provenance.inputs] == ["h", "x"]


def test_with_no_donor_the_line_stands_with_a_warning():
    station = cleaned([line(0, 4), line(4, 7), line(8, 7)], method="strict")
    assert station.minutes["wind_knots"].to_list()[:5] == [4, 5, 6, 6, 7]
    assert "2 of the bridged stretches are plain lines" in station.warnings[0]


def test_reports_on_another_clock_are_named_and_not_used(tmp_path):
    speeds = weather(10)
    shifted = reports.iem(reports_of(speeds, shift=timedelta(hours=1)))
    suite = strict(tmp_path, {"x": joined(lines_of(speeds, [(3000, 4000)])), "late.csv": shifted})
    assert "late.csv" in suite.warnings[0] and "60 minutes earlier, 100% would" in suite.warnings[0]
    assert suite.training().collect()["source"][3000:4000].unique().to_list() == ["unknown"]


def test_an_unknown_station_finds_its_reports_by_the_wban_in_its_lines(tmp_path):
    speeds = weather(2)
    ours, theirs = (reports.isd(reports_of(speeds), wban=wban) for wban in ("12345", "54321"))
    lines = joined(lines_of(speeds)).replace(b"94823KPIT", b"12345KXYZ")
    outcome = build(write(tmp_path / "raw", {"x": lines, "ours": ours, "theirs": theirs}), tmp_path)
    assert open_suite(tmp_path / "suite").table("agreement").collect()["agreeing"].to_list() == [48]
    assert list(outcome.skipped) == ["theirs"]


def test_only_minutes_that_count_are_scored(tmp_path):
    speeds = weather(70)
    gaps = [(33 * 1440, 35 * 1440), (62 * 1440, 65 * 1440)]
    suite = strict(tmp_path, {"x": joined(lines_of(speeds, gaps))}, test_from="2004-02")
    minutes = suite.testing().collect()
    counts = ((minutes["source"] != "unknown") & (minutes["time_local"].dt.month() == 2)).to_numpy()
    commands = np.arange(minutes.height) // 300 % 2 == 0
    _, nets = by_hand.replay(Harvester(), minutes["wind_knots"].to_list(), commands)
    with pytest.warns(UserWarning, match="31% of testing does not count"):
        found = score(minutes.select("time_local", command=commands), suite, "KPIT", 1)
    assert found.harvested_kwh - found.lift_kwh == pytest.approx(np.dot(nets, counts))
    assert found.permanent_kwh == pytest.approx(Harvester().power_curve()[minutes["wind_knots"]] @ counts / 60)
    assert (found.counted_share, found.method) == (pytest.approx(27 / 39), "strict")
    best = ceiling(suite, "KPIT", 5)
    assert best.net_norm == pytest.approx(suite.table("energy").collect()["ola5_share"][1])
    assert not best.schedule["command"][29 * 1440 + 20 :].any()


def test_a_2019_suite_says_what_its_gaps_hide(cli, out):
    ran = cli("score", "--station", "KPIT", "--ola", 1, "--algorithm", "static", "--json")
    assert "--method strict" in ran.err and "--method strict" in json.loads(ran.out)["warnings"][0]
    assert "--method strict" in cli("build", "--runner", "inline").err


@needs_real_data
def test_a_station_that_has_hourly_reports_is_not_told_to_fetch_them(strict_dallas):
    suite = open_suite(strict_dallas)
    with pytest.warns(UserWarning, match="The hourly reports that it has do not cover") as caught:
        score(Baseline("always", 31), suite, "KDAL", 5)
    assert str(caught[0].message) in suite.warnings
    assert [x for x in suite.warnings if "fetch" in x] == suite.provenance.warnings["prices"]


def test_forecasts_are_rounded_and_their_errors_last(tmp_path):
    minutes = (
        strict(tmp_path, {"x": joined(lines_of([x + 8 for x in weather(150)]))}, forecast_model="noise")
        .training()
        .collect()
    )
    errors = (minutes["f1440"] - minutes["wind_knots"].shift(-1440)).drop_nulls().to_numpy()
    assert np.corrcoef(errors[:-360], errors[360:])[0, 1] == pytest.approx(np.exp(-1), abs=0.1)
    exact = strict(tmp_path, {}, forecasts=[{"horizon_minutes": 1440, "error_ratio": 0.001, "correlation_minutes": 0}])
    minutes = exact.training().collect()
    assert minutes["f1440"][:-1440].equals(minutes["wind_knots"][1440:])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_no_change_to_testing_changes_training_and_every_line_is_accounted_for(tmp_path, seed):
    rng, cut = random.Random(seed), 3 * 1440
    speeds = weather(3, seed)
    gaps = [(start, start + rng.choice((1, 30, 200))) for start in rng.sample(range(10, cut - 300), 8)]
    open_gap = rng.choice((0, 0, 20, 300))
    training = lines_of(speeds, [*gaps, (cut - open_gap, cut)])
    training[500] = line(datetime.strptime(training[500][13:25], "%Y%m%d%H%M"), 45)
    found = []
    for days in (1, rng.randint(2, 40)):
        later = [rng.randint(0, 40) for _ in range(days * 1440)] if days > 1 else weather(1, seed + 1)
        later[:90] = rng.choice(([76] * 90, [speeds[-1]] * 90, later[:90]))
        start = rng.choice((0, 5, 400)) if open_gap else rng.choice((0, 5))
        offset = 300 if days == 1 else 240
        testing = [line(cut + n, x, gust=x, offset=offset if n >= 28 * 1440 else 300) for n, x in enumerate(later)]
        hourly = reports_of(speeds + [x + rng.choice((0, days)) for x in later])
        files = {"x": joined(training + testing[start:]), "h": reports.isd(hourly)}
        suite = strict(tmp_path, files, test_from="2004-01-04")
        assert verify(suite) == []
        assert suite.table("stations").collect()["lines"][0] == len(training) + len(testing[start:])
        # A gap that runs on into testing is longer or shorter with it, and that is all.
        rows = suite.training().collect().with_columns(pl.col("gap_minutes").head(cut - open_gap).implode())
        found.append((rows.drop("gap_minutes"), rows["gap_minutes"][0], suite.table("membership").collect()))
    assert all(before.equals(after) for before, after in zip(*found, strict=True))


def test_every_command_understands_it(cli, tmp_path):
    cli("synth", "raw", "--stations", "KPIT", "--start", "2009-07", "--end", "2009-08", "--hourly")
    for method in ("2019", "strict"):
        assert f"{method} method" in cli("build", "--runner", "inline", "--method", method, "--out", method).err
    suite = open_suite("strict/suite")
    totals = suite.table("agreement").collect().select("compared", "agreeing").sum().row(0)
    assert totals[0] > 1300 and totals[1] / totals[0] > 0.99 and suite.method == "strict"
    assert "unknown" not in suite.testing().collect()["source"]
    assert "strict method" in cli("verify", "strict/suite").out
    assert "2019 to strict" in cli("diff", "2019/suite", "strict/suite").out
    assert cli("release", "1", "--out", "strict", "--allow-synthetic").code == 0
    assert "**strict method**" in (tmp_path / "strict/releases/1/DATASHEET.md").read_text()
    page = (tmp_path / "strict/report/KPIT.html").read_text()
    assert all(text in page for text in ("strict method", "Pittsburgh", "sonic since 2009-07-28", "chart-agreement"))
    assert set(station_statistics(suite, "KPIT")["gust_factor_by_sensor"]["sensor"]) == {"cup", "sonic"}
    assert "Sonic from 2009-07-28" in [
        trace.get("name") for trace in station_charts(suite, "KPIT")["yearly_scale"]["data"]
    ]

    export_suite(suite, tmp_path / "export")
    exported, static = open_suite("export"), Baseline("static", 31, 9)
    assert verify(exported) == [] and diff(suite, exported).is_empty()
    assert score(static, exported, "KPIT", 3) == score(static, suite, "KPIT", 3)


def test_settings_add_and_override_a_stations_facts(raw, tmp_path):
    build(raw, tmp_path, station_info={"KPIT": {"anemometer_m": 8, "name": "<b>"}})
    facts = open_suite(tmp_path / "suite").table("stations").collect()
    assert facts.select("name", "wban", "anemometer_m", "sonic_from").rows() == [
        ("Boston Logan", "94823", 7.92, date(2006, 10, 5)),
        ("<b>", "94823", 8, date(2009, 7, 28)),
    ]


def test_fetch_gets_hourly_years_under_strict(cli, archive, tmp_path):
    speeds = weather(2)
    archive.files["/new/KPIT200401"] = joined(lines_of(speeds))
    archive.files["/hourly/94823-2004"] = reports.ghcnh(reports_of(speeds))
    (tmp_path / "asos-bench.toml").write_text(f'stations = ["KPIT"]\nend = "2004-01"\n{archive.toml()}')
    assert cli("fetch", "--method", "strict", "--no-hourly").out.startswith("1 downloaded, 0 up")
    assert cli("fetch", "--method", "strict").out.startswith("1 downloaded, 1 up")
    assert cli("fetch", "--hourly").out.startswith("0 downloaded, 2 up")
    assert (tmp_path / "raw/KPIT/GHCNh_USW00094823_2004.psv.gz").read_bytes()[:2] == b"\x1f\x8b"
    cli("build", "--runner", "inline")
    assert open_suite("out/suite").table("agreement").collect()["agreeing"].to_list() == [48]


def test_a_suite_stored_in_format_2_opens_whole():
    suite = open_suite(ROOT / "tests/fixtures/synthetic-format-2")
    assert verify(suite) == []
    assert (suite.stations, suite.synthetic, suite.method) == (["KPIT"], True, "strict")
    assert set(suite.training().collect()["source"]) == {"measured", "bridged"}


def test_a_format_1_suite_is_reported_scored_released_and_built_over(cli, raw, tmp_path):
    old = shutil.copytree(ROOT / "tests/fixtures/synthetic-format-1", tmp_path / "out/suite")
    assert cli("score", "--station", "KPIT", "--ola", 1, "--algorithm", "static").code == 0
    assert cli("release", "1", "--allow-synthetic").code == 0 and cli("verify", "out/releases/1").code == 0
    before = digests(old)["training/KPIT.parquet"]
    assert list(build(raw, tmp_path / "out", stations=["KBOS", "KPIT"], test_from="2004-01-02").failures) == []
    shutil.rmtree(old)
    shutil.copytree(ROOT / "tests/fixtures/synthetic-format-1", old)
    for path in raw.glob("*KPIT*"):
        path.write_bytes(b"<html>")
    build(raw, tmp_path / "out", end="2014-12-02")  # As the stored suite was built.
    assert digests(old)["training/KPIT.parquet"] == before and verify(open_suite(old)) == []


@needs_real_data
def test_real_reports_agree_and_give_the_measured_threshold(dallas, real, tmp_path):
    build(dallas, tmp_path, method="strict")
    suite = open_suite(tmp_path / "suite")
    compared, agreeing = suite.table("agreement").collect().select("compared", "agreeing").sum().row(0)
    assert compared > 7000 and agreeing / compared > 0.999
    assert suite.table("windy_thresholds").filter(station="KDAL").collect()["threshold_knots"][-1] == 8
    measured = suite.training("KDAL").filter(source="measured").join(open_suite(real).training("KDAL"), "time_local")
    assert measured.select((pl.col("wind_knots") == pl.col("wind_knots_right")).all()).collect().item()


@needs_real_data
@pytest.mark.slow
def test_hidden_real_wind_is_rebuilt(dallas):
    found = runpy.run_path(ROOT / "benchmarks/gaps.py")["figures"](dallas, "KDAL", "strict", 24)
    assert abs(found["energy_bias"]) < 0.03 and found["error_knots"] <= 2 and 0.9 < found["sigma_ratio"] < 1.1


@needs_real_data
@pytest.mark.parametrize(
    ("case", "reason", "count"),
    [("bracketed-wind", "maintenance", 30), ("bird", "false_gust", 2), ("identical-duplicates", "duplicate", 60)],
)
def test_reported_cases(case, reason, count):
    assert read_station(REAL / "cases" / case, method="strict").dropped["reason"].to_list() == [reason] * count


@needs_real_data
@pytest.mark.parametrize("method", ["2019", "strict"])
def test_reported_gales(method):
    calibration, rounded = (
        read_station(REAL / "cases" / case, method=method).minutes["wind_knots"].max()
        for case in ("calibration", "rounded-daily-maximum")
    )
    assert calibration <= 47 and rounded == 48
