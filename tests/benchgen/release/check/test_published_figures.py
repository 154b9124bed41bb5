"""The published figures, and a suite held against them."""

import csv
import json
import zipfile
from datetime import date, datetime
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchgen import open_suite
from benchgen.model import quiet_hours
from benchgen.model.harvester import Harvester
from benchgen.model.membership import windy_threshold
from benchgen.recipe import Recipe
from benchgen.release.check import published_comparison
from benchgen.release.check.published_comparison import compare_with_published
from benchgen.release.check.published_figures import FIGURES, published_figures
from benchgen.release.check.published_scores import static_scores
from benchgen.scoring import Baseline, Terms, score
from benchgen.suite.base import Suite
from benchgen.suite.legacy.minutes import write_minutes
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES

from samples import REAL, ROOT, needs_real_data

ALL = set(FIGURES)
ENERGY = {"training_gwh", "testing_gwh"}
LINES = {"filtered", "anachronistic", "discarded_percent"}
LAYOUT = {"early_first", "early_last", "late_first"}
SCORES = {"ola1", "ola3", "ola5"}
TRAINING = {"training_gwh", "k", "shape", "scale"}
TESTING = {"testing_gwh"} | SCORES
NAMES = {figure.title: name for name, figure in FIGURES.items()}


@cache
def made_up_minutes(first, last):
    """Synthetic wind that holds for half an hour at a time. Its high speeds are marked as interpolated."""
    local = pl.datetime_range(first, last, "1m", eager=True)
    knots = np.repeat(np.random.default_rng(0).weibull(2, len(local) // 30 + 1) * 9, 30)[: len(local)]
    return pl.DataFrame({"time_local": local, "wind_knots": knots.astype(np.int32)}).with_columns(
        time_utc=pl.col("time_local").dt.offset_by("5h").dt.replace_time_zone("UTC"),
        interpolated=pl.col("wind_knots") > 18,
        gap_minutes=(pl.col("wind_knots") > 18).cast(pl.Int32),
        station=pl.lit("KPIT"),
        direction_deg=pl.lit(None, pl.Int32),
        gust_knots=pl.lit(None, pl.Int32),
    )


def fit_of_2019(training):
    """Table 66's fit, by scipy's own fitting."""
    heights = np.append(np.bincount(training["wind_knots"]), 0) / training.height
    shape, _, scale = stats.weibull_min.fit(heights[: np.flatnonzero(heights == 0)[0]], floc=0)
    return {"shape": f"{shape:.2f}", "scale": f"{scale:.3f}"}


def scores_of(suite):
    """Static's scores at KPIT's published settings, by the public function."""
    settings = {1: (1, 7), 3: (91, 7), 5: (61, 17)}
    runs = {
        ola: score(Baseline("static", *x), suite, "KPIT", ola, terms=Terms(windy_knots=7))
        for ola, x in settings.items()
    }
    return {f"ola{ola}": f"{run.gross_norm:.6f}" for ola, run in runs.items()}


@pytest.fixture(autouse=True)
def kpit(monkeypatch):
    """KPIT's published row, with the fit and the scores of the made-up minutes, since we lack the real ones."""
    table, suite = published_figures(), MadeUp()
    table["KPIT"] |= fit_of_2019(suite.partitions["training"]) | scores_of(suite)
    monkeypatch.setattr(published_comparison, "published_figures", lambda: table)
    return table["KPIT"]


class MadeUp(Suite):
    """Tables that give KPIT's published figures, and a few weeks of minutes."""

    def __init__(self, version=2, **settings):
        super().__init__("made-up", Provenance(stations=["KPIT"], settings=Recipe(**settings)))
        self.version_of_format = version
        self.partitions = {
            "training": made_up_minutes(datetime(2012, 12, 1), datetime(2012, 12, 31, 23, 59)),
            "testing": made_up_minutes(datetime(2013, 1, 1), datetime(2013, 2, 28, 23, 59)),
        }
        months = pl.date_range(date(2004, 1, 1), date(2014, 12, 1), "1mo", eager=True)
        quality = [{"month": month, "lines": 40_000, "kept": 40_000, "provider": "ncei"} for month in months]
        quality[0] |= {"lines": 97_500, "kept": 58_500, "spike": 10, "gale": 7, "duplicate": 7900, "anachronistic": 23}
        quality[0] |= {"no_wind": 30_960, "outside_period": 100}
        totals = {"first_time_local": datetime(2004, 1, 1), "last_time_local": datetime(2014, 12, 31, 23, 59)}
        totals |= {"test_from": date(2013, 1, 1), "synthetic": False}
        totals |= {"mean_knots": float(published_figures()["KPIT"]["mean_knots"]), "sigma_knots_per_minute": 0.8449}
        runs = [
            ("early", datetime(2004, 1, 1), datetime(2005, 1, 28, 9, 4), 500_000),
            ("late", datetime(2008, 1, 1), datetime(2008, 1, 1), 1),
            ("late", datetime(2014, 3, 7, 10, 37), datetime(2014, 12, 31), 400_000),
        ]
        self.data = {
            "stations": [totals],
            "quality": quality,
            "quiet_hours": quiet_hours.to_table({"KPIT": self.provenance.settings.noise_hours("KPIT")}).to_dicts(),
            "layouts": [dict(zip(TABLES["layouts"].names[1:], run, strict=True)) for run in runs],
            "windy_thresholds": [{"lambda": 0.8, "threshold_knots": 8}, {"lambda": 0.9, "threshold_knots": 7}],
            "energy": [
                {"partition": "training", "permanent_kwh": 9_992_927.9667},
                {"partition": "testing", "permanent_kwh": 2_311_737.3833},
            ],
        }

    @property
    def tables(self):
        return list(self.data)

    def _table(self, name):
        table = TABLES[name].in_format(self.version_of_format)
        frame = pl.DataFrame(self.data[name], table.empty().schema)
        return frame.with_columns(station=pl.lit("KPIT")).lazy()

    def has_forecasts(self, station):
        return False

    def _forecasts(self, station):
        raise AssertionError("the published figures have no forecasts")

    def _partition(self, partition, station):
        return self.partitions[partition].lazy()

    def _identity(self):
        return self.data


def by_figure(suite):
    return {NAMES[row[1]]: row[3:] for row in compare_with_published(suite).rows}


def assert_not_judged(suite, expected, words):
    found = {name for name, cells in by_figure(suite).items() if cells[-1] == "n/a"}
    assert found == expected
    assert words in " ".join(compare_with_published(suite).notes)


def source(number):
    path = next(REAL.glob(f"dissertation-tables/table{number}_*.csv"))
    return {row["station"]: row for row in csv.DictReader(path.read_text().splitlines())}


@needs_real_data
def test_the_table_equals_its_sources():
    assert set(published_figures()) == set(source(65))
    for station, ours in published_figures().items():
        membership = open_suite(REAL / "published").rows("membership", station)["not_windy"].to_numpy()
        disorder = source(17).get(station, {"samples": "", "anachronistic": "0"})
        expected = {
            "training_gwh": source(65)[station]["training_gwh"],
            "testing_gwh": source(65)[station]["testing_gwh"],
            "mean_knots": source(22)[station]["mean_knots"],
            "sigma": source(19)[station]["sigma_knots_per_minute"],
            "k": str(windy_threshold(membership)),
            "unique": source(18)[station]["unique_n"].lower(),
            "filtered": disorder["samples"],
            "anachronistic": disorder["anachronistic"],
            "discarded_percent": source(16)[station]["discarded_percent"],
        }
        dates = source(15).get(station)
        for name in ("early_first", "early_last", "late_first"):
            expected[name] = (dates[f"{name}_local"] or "never") if dates else ""
        expected |= {"shape": source(66)[station]["shape_2019"], "scale": source(66)[station]["scale_2019"]}
        for run in csv.DictReader((REAL / "static-scores.csv").read_text().splitlines()):
            if run["station"] == station:
                name = f"ola{run['ola']}"
                expected[name] = run["net_norm_2019"]
                expected |= {f"{name}_knots": run["deploy_knots"], f"{name}_window": run["window_minutes"]}
        assert ours == expected


@pytest.mark.parametrize("version", [1, 2])
def test_a_faithful_build_agrees(version):
    comparison = compare_with_published(MadeUp(version))
    assert [row[-1] for row in comparison.rows] == ["same"] * 17
    assert comparison.meaningful and not comparison.differs
    assert comparison.notes == [
        "Verdict: agrees with the 2019 figures. 17 same, 0 close, 0 explained, "
        "0 different, 0 not judged, at 1 of 30 stations."
    ]


def test_differences_are_ours_less_theirs():
    suite = MadeUp()
    suite.data["energy"][0]["permanent_kwh"] += 10_000
    suite.data["energy"][1]["permanent_kwh"] *= 0.9
    suite.data["layouts"][0]["last_time_local"] = datetime(2005, 1, 28, 9, 3)
    suite.data["layouts"].pop()
    suite.data["windy_thresholds"][1]["threshold_knots"] = 8
    found = by_figure(suite)
    assert found["training_gwh"] == ["10.002927967", "+0.010000000 (+0.10%)", "close"]
    assert found["testing_gwh"][1:] == ["-0.231173738 (-10.00%)", "differs"]
    assert found["early_last"] == ["2005-01-28 09:03", "-1 min", "close"]
    assert found["late_first"] == ["never", "", "differs"]
    assert found["k"] == ["8", "+1", "differs"]
    assert compare_with_published(suite).notes[-1].startswith("Verdict: differs")


@pytest.mark.parametrize(
    ("settings", "expected", "words"),
    [
        ({"method": "strict"}, ALL - LINES, "Verdict: meaningless"),
        ({"harvester": {"recut_in_knots": 30}}, ENERGY, "not the V90"),
        ({"harvester": {"hub_height_m": 80}}, ENERGY, "not the V90"),
        ({"harvester": {"power_kw": [0, 5]}}, ENERGY, "not the V90"),
        ({"harvester": {"ramp_minutes": 5}}, set(), "agrees"),
        ({"start": "2004-01-15"}, ALL - TESTING, "Build from 2004-01-01"),
        ({"end": "2014-11"}, ALL - TRAINING, "Build to 2014-12-31"),
    ],
)
def test_settings_that_void_figures(settings, expected, words):
    assert_not_judged(MadeUp(**settings), expected, words)


@pytest.mark.parametrize(
    ("table", "row", "change", "expected", "words"),
    [
        ("stations", 0, {"synthetic": True}, ALL, "synthetic"),
        ("stations", 0, {"test_from": date(2012, 1, 1)}, TRAINING | TESTING, "--test-from 2013-01-01"),
        ("stations", 0, {"first_time_local": datetime(2003, 1, 1)}, ALL - TESTING, "starts on 2003-01-01"),
        ("stations", 0, {"last_time_local": datetime(2015, 6, 1)}, ALL - TRAINING, "ends on 2015-06-01"),
        ("quality", 5, {"lines": 0, "kept": 0}, ALL - TESTING - LAYOUT, "no record in 2004-06"),
        ("quality", 12, {"lines": 0, "kept": 0}, ALL - TESTING - LAYOUT | {"early_last"}, "no record in 2005-01"),
        ("quality", 110, {"lines": 0, "kept": 0}, ALL - TRAINING - LAYOUT, "no record in 2013-03"),
        ("quality", 122, {"lines": 0, "kept": 0}, ALL - TRAINING - LAYOUT | {"late_first"}, "no record in 2014-03"),
        ("quality", -1, {"provider": "iem"}, ALL - TRAINING - LAYOUT, "IEM's records in 2014-12"),
    ],
)
def test_data_that_voids_figures(table, row, change, expected, words):
    suite = MadeUp()
    suite.data[table][row] |= change
    assert_not_judged(suite, expected, words)


@pytest.mark.parametrize(("anachronistic", "result"), [(0, "explained"), (22, "explained"), (24, "differs")])
def test_only_more_anachronistic_records_differ(anachronistic, result):
    suite = MadeUp()
    suite.data["quality"][0]["anachronistic"] = anachronistic
    comparison = compare_with_published(suite)
    assert by_figure(suite)["anachronistic"][-1] == result
    assert comparison.differs == comparison.notes[-1].startswith("Verdict: differs") == (result == "differs")
    assert ("jumps ahead" in comparison.notes[0]) == (result == "explained")


def test_a_missing_first_month_is_no_other_span_and_asks_for_no_fetch():
    suite = MadeUp()
    suite.data["quality"].pop(0)
    suite.data["stations"][0]["first_time_local"] = datetime(2004, 2, 1)
    assert_not_judged(suite, ALL - TESTING - LAYOUT | {"early_first"}, "no record in 2004-01")
    notes = " ".join(compare_with_published(suite).notes).lower()
    assert "fetch" not in notes and "build" not in notes


def test_missing_months_do_not_excuse_what_they_cannot_cause():
    suite = MadeUp()
    suite.data["quality"][0]["anachronistic"] = 24
    suite.data["layouts"][0]["last_time_local"] = datetime(2006, 1, 1)
    del suite.data["quality"][110], suite.data["quality"][5]
    differing = {name for name, cells in by_figure(suite).items() if cells[-1] == "differs"}
    assert differing == {"anachronistic", "early_last"}
    assert compare_with_published(suite).notes[-1].startswith("Verdict: differs")


def test_the_fit_counts_interpolated_minutes():
    suite = MadeUp()
    suite.partitions["training"] = suite.partitions["training"].filter(~pl.col("interpolated"))
    assert by_figure(MadeUp())["shape"][-1] == "same"
    assert by_figure(suite)["shape"][-1] == "differs"


def test_scores_follow_the_wind():
    suite = MadeUp()
    suite.partitions["testing"] = suite.partitions["testing"].with_columns(pl.col("wind_knots").reverse())
    assert {name for name, cells in by_figure(suite).items() if cells[-1] == "differs"} == SCORES


@pytest.mark.parametrize(
    "settings", [{"allowance_minutes": 600}, {"harvester": {"ramp_minutes": 5}}, {"quiet_hours": "universal"}]
)
def test_scores_are_under_the_terms_of_2019_whatever_the_settings(settings):
    found = by_figure(MadeUp(**settings))
    assert [found[name][-1] for name in SCORES] == ["same"] * 3


@needs_real_data
def test_scores_are_those_of_the_2019_simulator():
    testing = open_suite(REAL / "static-runs").testing().collect()
    runs = [run for run in json.loads((REAL / "static-runs/runs.json").read_text()) if not run["uses_forecast"]]
    assert {run["ola"] for run in runs} == {1, 3, 5}
    for run in runs:
        station, name = run["quiet_hours_of"], f"ola{run['ola']}"
        settings = {f"{name}_knots": run["deploy_knots"], f"{name}_window": run["window_minutes"]}
        ours = static_scores(station, testing, published_figures()[station] | settings)
        assert ours[name] == pytest.approx(run["net_norm_2019"], abs=0.0003)


def test_a_month_that_2019_lacked_too_voids_nothing():
    suite = MadeUp()
    suite.data["quality"][5] |= {"lines": 0, "kept": 0}
    suite.data["quality"][6] |= {"lines": 80_000, "kept": 80_000}
    assert_not_judged(suite, set(), "agrees")


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_synthetic_suite_is_meaningless(version):
    comparison = compare_with_published(open_suite(ROOT / f"tests/fixtures/synthetic-format-{version}"))
    assert {row[-1] for row in comparison.rows} == {"n/a"}
    assert not comparison.meaningful


def test_another_station_has_no_rows():
    suite = MadeUp()
    suite.provenance.stations = ["KDAL"]
    comparison = compare_with_published(suite)
    assert not comparison.rows and not comparison.meaningful
    assert "not among the 30 stations of 2019 (KDAL)" in comparison.notes[0]


def test_without_totals_the_minutes_give_energy_mean_and_k():
    suite = MadeUp()
    suite.data = {}
    for partition, minutes in suite.partitions.items():
        suite.partitions[partition] = minutes.with_columns(wind_knots=30, interpolated=False)
    found = by_figure(suite)
    assert float(found["testing_gwh"][0]) == pytest.approx(59 * 24 * 3000 / 1e6)
    assert (found["mean_knots"][0], found["k"][0]) == ("30.000", "30")


@pytest.fixture(scope="module")
def whole_span():
    return made_up_minutes(datetime(2004, 1, 1), datetime(2014, 12, 31, 23, 59))


def test_a_zip_of_wind_alone_with_a_row_short(cli, tmp_path, kpit, whole_span):
    training = whole_span.filter(pl.col("time_local").dt.year() < 2013)
    testing = whole_span.filter(pl.col("time_local").dt.year() >= 2013)
    write_minutes(tmp_path / "trainingKPIT2004-2012in.csv", training.head(-1))
    write_minutes(tmp_path / "testingKPIT2013-2014in.csv", testing)
    with zipfile.ZipFile(tmp_path / "wind.zip", "w") as archive:
        for path in tmp_path.glob("*.csv"):
            archive.write(path, f"wind/{path.name}")
    suite = MadeUp()
    suite.partitions["testing"] = testing
    kilowatts = Harvester().power_curve()
    kpit |= fit_of_2019(training) | scores_of(suite)
    kpit["training_gwh"] = str(kilowatts[training["wind_knots"].to_numpy()].sum() / 60e6)
    kpit["testing_gwh"] = str(kilowatts[testing["wind_knots"].to_numpy()].sum() / 60e6)
    kpit["mean_knots"] = f"{whole_span['wind_knots'].mean():.2f}"
    ran = cli("verify", "wind.zip", "--published")
    assert "Verdict: agrees" in ran.out and "0 different, 8 not judged" in ran.out, ran.out
    assert ran.code == 0 and "no row in its training file" in ran.err


def test_files_that_run_a_minute_past_the_cut_are_judged(kpit):
    suite = MadeUp()
    suite.data = {}
    suite.partitions["training"] = made_up_minutes(datetime(2012, 12, 1), datetime(2012, 12, 31, 23, 58))
    suite.partitions["testing"] = made_up_minutes(datetime(2012, 12, 31, 23, 59), datetime(2013, 2, 1))
    kpit["unique"] = "1"
    assert_not_judged(suite, ALL - TRAINING - TESTING - {"mean_knots"}, "2019-format files do not record them")


def test_the_exit_code_is_1_only_if_the_verdict_is_differs(cli, tmp_path, whole_span):
    write_minutes(tmp_path / "testingKPIT2013-2014in.csv", whole_span.filter(pl.col("time_local").dt.year() >= 2013))
    ran = cli("verify", ".", "--published")
    assert ran.code == 1 and "Verdict: differs" in ran.out
    assert cli("verify", ".").code == 0
    (tmp_path / "SYNTHETIC.txt").touch()
    ran = cli("verify", ".", "--published")
    assert ran.code == 0 and "Verdict: meaningless" in ran.out


@needs_real_data
def test_membership_files_alone_have_no_span_to_check():
    comparison = compare_with_published(open_suite(REAL / "published"))
    thresholds = [row for row in comparison.rows if NAMES[row[1]] == "k"]
    assert len(thresholds) == 30
    assert all(row[2] == row[3] for row in thresholds)
    assert not comparison.meaningful
