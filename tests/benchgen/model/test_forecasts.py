"""Issued forecasts: what runs expect, which are chosen, and how good the real and the simulated ones are."""

import gzip
import random
from datetime import date

import numpy as np
import polars as pl
import pytest

from asos_etl import times
from asos_etl.read.common.sources import Origin
from asos_etl.read.mos import read_mos
from benchgen import open_suite
from benchgen.model.forecasts.choosing import real_points, simulated_points
from benchgen.model.forecasts.runs import POINTS, as_points, expected_knots, forecast_runs_of
from benchgen.stats.skill import skill_by_lead

from samples import REAL, needs_real_data

FIRST = times.minute_of(date(2014, 1, 1))


def minutes(wind, first=FIRST):
    return pl.DataFrame({"time_local": times.every_minute(first, len(wind)), "wind_knots": wind, "gap_minutes": 0})


@pytest.mark.parametrize("seed", range(20))
def test_what_is_expected_equals_brute_force(seed):
    rng = random.Random(seed)
    runs = {}
    for issued in sorted(rng.sample(range(0, 9000, 360), 8)):
        leads = sorted(rng.sample(range(360, 4321, 180), rng.randint(1, 6)))
        runs[issued] = [(issued + lead, rng.randrange(30)) for lead in leads]
    points = pl.DataFrame([(x, *point, None) for x in runs for point in runs[x]], POINTS, orient="row")
    lead, asked = rng.choice((0, 20, 1440, 3000)), np.arange(0, 14_000, rng.choice((1, 60)))

    def by_hand(now):
        covering = [run for x, run in runs.items() if x + 300 <= now and run[0][0] <= now + lead <= run[-1][0]]
        return np.interp(now + lead, *zip(*covering[-1], strict=True)) if covering else np.nan

    np.testing.assert_allclose(
        expected_knots(forecast_runs_of(points), asked, lead), [by_hand(now) for now in asked], atol=1e-9
    )


@pytest.mark.parametrize("length", [1, 59, 700, 3000, 40_000])
@pytest.mark.parametrize("knots", [0, 12])
def test_any_record_can_be_simulated_and_no_run_passes_its_partition(length, knots):
    partitions = {"training": minutes([knots] * length), "testing": minutes([knots] * 9000, FIRST + length)}
    points = simulated_points(partitions, 300, 0, "KPIT")
    in_training = points.filter(pl.col("issued") + 300 < FIRST + length)
    assert (in_training["valid"] < FIRST + length).all() and points["valid"].max() < FIRST + length + 9000
    assert ((points["issued"] + 300) % 360 == 0).all() and points["knots"].mean() == pytest.approx(knots, abs=1.5)


def test_a_simulation_depends_on_its_seed_and_station_and_not_on_testing():
    wind = np.random.default_rng(0).integers(20, size=60_000)

    def training_runs(testing, seed=0, station="KPIT"):
        partitions = {"training": minutes(wind), "testing": minutes(testing, FIRST + len(wind))}
        return simulated_points(partitions, 300, seed, station).filter(pl.col("issued") + 300 < FIRST + len(wind))

    usual = training_runs(wind)
    assert usual.equals(training_runs([40] * 900_000))
    assert not usual.equals(training_runs(wind, seed=1)) and not usual.equals(training_runs(wind, station="KBOS"))


@needs_real_data
def test_real_runs_at_melbourne_have_their_known_skill():
    files = read_mos([gzip.decompress((REAL / "forecasts/KMLB-mos.csv.gz").read_bytes()).decode()], Origin("KMLB"))
    observed = pl.read_csv(REAL / "forecasts/KMLB-observed.csv", try_parse_dates=True)
    observed = observed.select("knots", minute=pl.col("valid_utc").dt.epoch("s") // 60, usual_knots=0)
    skill = skill_by_lead(real_points(files, "GFS", 0), observed).filter(pl.col("lead_hours").is_in([6, 24, 48]))
    figures = skill.select(pl.col("rmse_knots", "correlation", "deviation_ratio", "error_correlation").round(2))
    assert figures.rows() == [(3.06, 0.77, 0.89, -0.48), (3.34, 0.72, 0.84, -0.57), (3.50, 0.69, 0.83, -0.58)]


@needs_real_data
@pytest.mark.parametrize("partition", ["training", "testing"])
def test_simulated_runs_on_real_wind_are_as_good_as_real_ones_and_do_not_leak(strict_dallas, partition):
    suite = open_suite(strict_dallas)
    frame = suite.minutes(partition, "KDAL").collect()
    pairs = frame.select("wind_knots", "interpolated", said=pl.col("f1440").shift(1440)).filter(interpolated=False)
    wind, said = pairs.drop_nulls().select("wind_knots", "said").to_numpy().T
    assert 0.62 < np.corrcoef(wind, said)[0, 1] < 0.82 and 0.72 < said.std() / wind.std() < 0.95

    runs = forecast_runs_of(as_points(suite.forecasts("KDAL").collect(), 360))
    now = times.first_minute(frame) + np.arange(frame.height)
    from_runs = {f"lead {lead}": expected_knots(runs, now, lead) for lead in (0, 20, 60, 180, 360, 720, 1440, 2880)}
    assert error_with_forecasts_over_without(frame, from_runs) > 0.95


def error_with_forecasts_over_without(frame, from_runs):
    """Of a regression for the measured wind 20 minutes on. It gets every f1440 shown so far that bears on that time."""
    wind, shown = pl.col("wind_knots"), pl.col("f1440")
    past = {f"mean {window}": wind.rolling_mean(window) for window in (1, 5, 20, 60, 360)}
    about_then = {
        f"said of {lead}": shown.shift(1440 - lead) for lead in (-60, -20, -5, 0, 10, 18, 20, 22, 30, 60, 1440)
    }
    smoothed = {f"mean said {lead}": shown.rolling_mean(21).shift(1430 - lead) for lead in (-10, 20)}
    measured = ~pl.col("interpolated") & ~pl.col("interpolated").shift(-20)
    table = frame.select(measured, target=wind.shift(-20), one=1.0, **past, **about_then, **smoothed, **from_runs)
    table = table.filter("interpolated").drop("interpolated").cast(pl.Float64).fill_nan(None).drop_nulls()

    def error(features):
        return np.sqrt(np.linalg.lstsq(features.to_numpy(), table["target"].to_numpy())[1][0])

    return error(table.drop("target")) / error(table.select("one", *past))


@needs_real_data
def test_the_same_regression_finds_the_leak_of_noise(real):
    assert error_with_forecasts_over_without(open_suite(real).training("KDAL").collect(), {}) < 0.7
