"""The published figures, and a suite held against them."""

import csv
from datetime import date, datetime

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.model.membership import windy_threshold
from benchgen.recipe import Recipe
from benchgen.release.check.published_figures import FIGURES, compare_with_published, published_figures
from benchgen.suite.base import Suite
from benchgen.suite.legacy.tables import read_membership
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES

from samples import REAL, ROOT, needs_real_data

ALL = set(FIGURES)
ENERGY = {"training_gwh", "testing_gwh"}
LINES = {"filtered", "anachronistic", "discarded_percent"}
NAMES = {figure.title: name for name, figure in FIGURES.items()}


class MadeUp(Suite):
    """Tables that give KPIT's published figures."""

    def __init__(self, version=2, **settings):
        super().__init__("made-up", Provenance(stations=["KPIT"], settings=Recipe(**settings)))
        self.version_of_format = version
        self.partitions = {}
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
        membership = read_membership(next(REAL.glob(f"published/training{station}*.out")))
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
        assert ours == expected


@pytest.mark.parametrize("version", [1, 2])
def test_a_faithful_build_agrees(version):
    comparison = compare_with_published(MadeUp(version))
    assert [row[-1] for row in comparison.rows] == ["same"] * 12
    assert comparison.meaningful
    assert comparison.notes == [
        "Verdict: agrees with the 2019 figures. 12 same, 0 close, 0 different, 0 not judged, at 1 of 30 stations."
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
        ({"start": "2004-01-15"}, ALL - {"testing_gwh"}, "Build from 2004-01-01"),
    ],
)
def test_settings_that_void_figures(settings, expected, words):
    assert_not_judged(MadeUp(**settings), expected, words)


@pytest.mark.parametrize(
    ("table", "row", "change", "expected", "words"),
    [
        ("stations", 0, {"synthetic": True}, ALL, "synthetic"),
        ("stations", 0, {"test_from": date(2012, 1, 1)}, ENERGY | {"k"}, "--test-from 2013-01-01"),
        ("stations", 0, {"first_time_local": datetime(2005, 1, 1)}, ALL - {"testing_gwh"}, "starts on 2005-01-01"),
        ("stations", 0, {"last_time_local": datetime(2015, 6, 1)}, ALL - {"training_gwh", "k"}, "ends on 2015-06-01"),
        ("quality", 5, {"lines": 0, "kept": 0}, ALL - {"testing_gwh"}, "no record in 2004-06"),
        ("quality", -1, {"provider": "iem"}, ALL - {"training_gwh", "k"}, "IEM's records in 2014-12"),
    ],
)
def test_data_that_voids_figures(table, row, change, expected, words):
    suite = MadeUp()
    suite.data[table][row] |= change
    assert_not_judged(suite, expected, words)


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


def test_without_totals_the_minutes_give_energy_and_mean():
    suite = MadeUp()
    suite.data = {"windy_thresholds": suite.data["windy_thresholds"]}
    spans = {"training": (date(2004, 1, 1), date(2012, 12, 31)), "testing": (date(2013, 1, 1), date(2014, 12, 31))}
    for partition, span in spans.items():
        days = pl.datetime_range(*span, "1d", eager=True).to_frame("time_local")
        suite.partitions[partition] = days.with_columns(wind_knots=30, interpolated=False)
    assert_not_judged(suite, ALL - ENERGY - {"mean_knots", "k"}, "2019-format files do not record them")
    assert by_figure(suite)["testing_gwh"][0] == "0.036500000"
    assert by_figure(suite)["mean_knots"][0] == "30.000"


@needs_real_data
def test_membership_files_alone_have_no_span_to_check():
    comparison = compare_with_published(open_suite(REAL / "published"))
    thresholds = [row for row in comparison.rows if NAMES[row[1]] == "k"]
    assert len(thresholds) == 30
    assert all(row[2] == row[3] for row in thresholds)
    assert not comparison.meaningful
