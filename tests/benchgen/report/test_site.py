import shutil
from collections import Counter
from datetime import date
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from asos_etl import InputError
from asos_etl.stations import listed
from benchgen import open_suite
from benchgen.model.harvester import Harvester
from benchgen.report import station_charts, station_statistics
from benchgen.report.site import write_report
from benchgen.report.station_map import station_map
from benchgen.report.statistics import COMPASS
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.scoring.comparison.station_job import score_station
from benchgen.suite.legacy.export import export_suite

import by_hand
from samples import build, joined, line, month, write
from scenarios import leaderboard_job

HOSTILE = "</pre></script><script>window.hacked = 1</script><img src=//127.0.0.1:9/x>"


def test_the_figures_equal_plain_queries(synthetic):
    suite = open_suite(synthetic / "out/suite")
    found = station_statistics(suite, "KPIT")
    minutes = pl.concat([suite.training("KPIT"), suite.testing("KPIT")], how="diagonal").collect()
    wind, time = pl.col("wind_knots"), pl.col("time_local").dt
    measured = minutes.filter(~pl.col("interpolated")).with_columns(
        sector=((pl.col("direction_deg") / 22.5 + 0.5).floor() % 16).cast(int)
    )
    months = measured.group_by(time.truncate("1mo"), maintain_order=True).agg(
        mean=wind.mean(),
        top=wind.max(),
        gust=pl.col("gust_knots").max(),
        sector=pl.col("sector").filter(wind > 0).mode().min(),
    )
    assert found["monthly"]["mean_knots"].to_list() == pytest.approx(months["mean"].to_list())
    assert found["monthly"].select("max_knots", "max_gust_knots", "prevailing").rows() == [
        (a, b, COMPASS[c]) for *_, a, b, c in months.rows()
    ]
    assert found["daily_cycle"]["mean_knots"][15] == pytest.approx(
        measured.filter(time.hour() == 15)["wind_knots"].mean()
    )
    north = measured.filter(wind.is_between(5, 9), sector=0).height / measured.height
    assert found["rose"].filter(direction="N", from_knots=5)["share"][0] == pytest.approx(north)
    gust = measured.filter(wind_knots=10)["gust_knots"].mean()
    assert found["gust_factor"].filter(wind_knots=10)["gust_factor"][0] == pytest.approx((gust + 0.5) / 10.5)
    assert found["gaps"]["minutes"][0] == minutes["gap_minutes"].max()
    assert found["schedule"]["minutes"].sum() == minutes["ola5"].sum()
    errors = minutes.select(
        (pl.col("f1440") - wind.shift(-1440)).filter(~pl.col("interpolated").shift(-1440))
    ).to_series()
    assert found["forecast_error"].filter(error_knots=-1)["minutes"][0] == (errors == -1).sum()

    speeds = minutes["wind_knots"].to_numpy()
    power = np.where(by_hand.cut_outs(Harvester(), speeds), 0, Harvester().power_curve()[speeds])
    power[minutes["interpolated"].to_numpy()] = np.nan
    for within, rise, fall in found["ramps"].select("within_minutes", "rise_kw", "fall_kw").rows():
        changes = np.concatenate([power[lag:] - power[:-lag] for lag in range(1, within + 1)])
        assert (rise, fall) == (np.nanmax(changes), -np.nanmin(changes))


def test_charts_are_valid_plotly_and_gaps_are_gaps(out):
    suite = open_suite(out / "suite")
    charts = station_charts(suite, "kpit")
    assert len([go.Figure(chart) for chart in charts.values()]) == 13
    mean = charts["series"]["data"][1]
    assert [time[:10] for time, y in zip(mean["x"], mean["y"], strict=True) if y is None][::648] == [
        "2004-01-04",
        "2004-01-31",
    ]
    assert station_statistics(suite, "KPIT")["monthly"]["month"].to_list() == [date(2004, 1, 1), date(2004, 2, 1)]


def test_unchanged_stations_are_not_redone_and_removed_ones_go(raw, out):
    def drawn():
        return write_report(open_suite(out / "suite"), out / "report").stations_drawn

    assert (drawn(), drawn()) == (["KBOS", "KPIT"], [])
    build(write(raw, {"64050KPIT200403.dat": month("KPIT", 3)}), out)
    assert drawn() == ["KPIT"]
    build(raw, out, stations="KPIT")
    assert drawn() == [] and not (out / "report/KBOS.html").exists()


def test_someone_elses_page_is_not_overwritten(out):
    with pytest.raises(InputError, match="not a report"):
        write_report(open_suite(out / "suite"), write(out / "site", {"index.html": b"mine"}))


def test_2019_files_and_a_dead_calm_can_be_reported(out, tmp_path):
    export_suite(open_suite(out / "suite"), tmp_path / "old")
    (tmp_path / "old/trainingKBOS2004-2004in.csv").unlink()
    assert write_report(open_suite(tmp_path / "old"), tmp_path / "report").stations_drawn == ["KBOS", "KPIT"]
    assert "hold nothing about dropped lines" in (tmp_path / "report/KPIT.html").read_text()
    build(write(tmp_path / "calm", {"x": joined(line(n, 0) for n in range(1500))}), tmp_path)
    assert write_report(open_suite(tmp_path / "suite"), tmp_path / "report").stations_drawn == ["KPIT"]


def check_the_overview(page, folder):
    def shown():
        return page.locator(".sortable tbody tr:visible th").all_text_contents()

    page.set_viewport_size({"width": 1280, "height": 1000})
    page.goto((folder / "index.html").as_uri())
    page.get_by_role("button", name="State").click()
    assert shown() == ["KSTL", "KPIT"]
    for _ in range(2):
        page.get_by_role("button", name="Energy").click()
    energies = page.locator(".sortable tbody tr > :nth-child(10)").all_text_contents()
    assert int(energies[0].replace(",", "")) > int(energies[1].replace(",", ""))
    for typed, wanted in (("pa", ["KPIT"]), ("louis mo", ["KSTL"]), ("nowhere", [])):
        page.locator("#filter").fill(typed)
        assert shown() == wanted
    page.locator("#chart-map").get_by_text("Coverage").click(force=True)
    page.wait_for_function("document.getElementById('chart-map').data[1].marker.color.every(share => share > 80)")
    page.locator("#chart-map .point").first.click(force=True)
    page.wait_for_url("**/KPIT.html")


def test_every_listed_station_is_on_the_map():
    rows = {
        x: dict(info, station=x, mean_measured_knots=8, capacity_factor=None, net=1) for x, info in listed().items()
    }
    chart = station_map(rows)
    dots, layout = chart["data"][1], chart["layout"]
    assert len(dots["x"]) == len(rows)
    for axis in "xy":
        low, high = layout[f"{axis}axis"]["range"]
        assert low < min(dots[axis]) and max(dots[axis]) < high


def test_in_a_browser(synthetic, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    raw = shutil.copytree(synthetic / "raw", tmp_path / "raw")
    first = raw / "asos-1min-pg1-KPIT-201310.dat"
    write(raw, {f"<img src=x>/{first.name}": f"{HOSTILE}\n".encode() + first.read_bytes()})
    first.unlink()
    build(raw, tmp_path)
    suite = open_suite(tmp_path / "suite")
    rows = score_station(leaderboard_job(suite.location, "KPIT", olas=[5])).rows
    write_report(suite, tmp_path / "report", as_frame(rows, ""))
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ]
        page, errors, requests = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(), [], []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        for width in (1280, 390):
            page.set_viewport_size({"width": width, "height": 800})
            for name, count, words in (
                ("index", 6, "Stations"),
                ("leaderboard", 1, "fuzzy + forecast"),
                ("KPIT", 14, HOSTILE),
            ):
                page.goto((tmp_path / f"report/{name}.html").as_uri())
                assert page.locator(".chart").count() == count
                for chart in page.locator(".chart").all():
                    chart.locator(".js-line, .point, .heatmaplayer image").first.wait_for(state="attached")
                assert width < 1280 or "sideways" not in "".join(
                    page.locator("main > .more, .sortable > .more").all_text_contents()
                )
                assert words in page.locator("main").text_content()
                assert "SYNTHETIC" in page.locator(".synthetic").inner_text()
                assert page.evaluate(
                    "[window.hacked, document.images.length, document.documentElement.scrollWidth]"
                ) == [None, 0, width]
        check_the_overview(page, tmp_path / "report")
    assert errors == []
    assert all(url.startswith(((tmp_path / "report").as_uri(), "data:", "blob:")) for url in requests)


def test_the_rises_are_counted_in_sigmas_with_the_dropped_spike_apart(tmp_path):
    speeds = {minute: 5 + minute % 2 + 3 * (minute % 50 == 0) for minute in range(5000) if minute % 97}
    lines = [line(minute, 45 if minute == 3001 else speed) for minute, speed in speeds.items()]
    build(write(tmp_path / "raw", {"a.dat": joined(lines)}), tmp_path)
    suite = open_suite(tmp_path)
    sigma = suite.rows("stations", "KPIT")["sigma_knots_per_minute"][0]
    del speeds[3001]
    rises = [(speeds[b] - speeds[a]) / (b - a) / sigma for a, b in pairwise(speeds)]
    expected = [(size, count, 0) for size, count in sorted(Counter(int(x) for x in rises if x > 0).items())]
    assert station_statistics(suite, "KPIT")["rises"].rows() == [*expected, (int((45 - 8) / sigma), 0, 1)]
    layout = station_charts(suite, "KPIT")["rises"]["layout"]
    assert layout["yaxis"]["type"] == "log" and layout["shapes"][0]["x0"] == 20
