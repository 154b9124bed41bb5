from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError, times
from benchgen import open_suite
from benchgen.model.quiet_hours import NoiseHours
from benchgen.scoring import Terms, ceiling, score, train
from benchgen.scoring.baselines.planner_start import _stop_or_wait
from benchgen.scoring.baselines.planner_training import _induce
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import load_scenario

from samples import needs_real_data
from scenarios import OF_2019, TERMS, made_up, run_on


@pytest.fixture
def suite(synthetic):
    return open_suite(synthetic / "out/suite")


@pytest.mark.parametrize("terms", TERMS)
def test_it_complies_with_every_agreement_through_storms(suite, terms):
    for ola in range(1, 7):
        planner = train("planner", suite, "KPIT", ola, forecast=ola % 2 == 0, terms=Terms(**terms))
        for partition in ("training", "testing"):
            found = score(planner, suite, "KPIT", ola, terms=Terms(**terms), partition=partition)
            assert found.compliant and found.net_norm > 0, (ola, found.violations)


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize("ola", [3, 5])
def test_it_does_not_look_ahead(suite, ola, forecast):
    planner = train("planner", suite, "KPIT", ola, forecast=forecast)
    scenario = load_scenario(suite, "KPIT", "testing", Terms())
    commands = planner.commands(scenario, Agreement(ola))
    turns = np.flatnonzero(np.diff(commands)) + 1
    for last_seen in (*turns[:3], *(turns[:3] - 1)):
        for knots in (0, 25):
            later = pl.int_range(pl.len()) > last_seen
            changed = [pl.when(later).then(knots).otherwise(name).alias(name) for name in ("wind_knots", "f1440")]
            other = planner.commands(scenario.with_minutes(scenario.wind.minutes.with_columns(changed)), Agreement(ola))
            assert np.array_equal(other[: last_seen + 1], commands[: last_seen + 1])


def test_training_reads_no_testing(suite, monkeypatch):
    read, minutes = [], type(suite).minutes
    monkeypatch.setattr(
        type(suite), "minutes", lambda self, name, *rest: read.append(name) or minutes(self, name, *rest)
    )
    for ola in (3, 5):
        train("planner", suite, "KPIT", ola, forecast=True)
    assert read == ["training", "training"]


def test_it_serves_only_the_agreements_it_was_trained_for(suite):
    with pytest.raises(InputError, match="trained for OLA 3"):
        score(train("planner", suite, "KPIT", 3), suite, "KPIT", 5)


def test_the_induction_by_hand():
    """Level 5 takes half of the allowance a day and gains 3. Level 10 takes a quarter and gains 2."""
    levels = _induce(np.array([5.0, 10.0]), np.array([[3.0], [2.0]]), np.array([[0.5], [0.25]]))
    whole, half = levels[1:5, -1], levels[1:3, levels.shape[1] // 2]
    assert (whole[[0, 1, 3]].tolist(), half.tolist()) == ([5, 5, 10], [5, 10])


def test_stopping_finds_the_known_levels_for_uniform_draws():
    """Moser (1956): with n draws to come, take one above 0.5, 0.625, 0.695, 0.742."""
    guesses = np.random.default_rng(0).random(500_000)
    levels = _stop_or_wait(guesses, np.arange(4, len(guesses), 5), 4)
    assert levels[1:] == pytest.approx([0.5, 0.625, 0.695, 0.742], abs=0.02)


def test_under_ola_5_it_waits_out_the_calm_before_a_gale_that_it_foresees(issued):
    """The forecasts are made perfect. A day of calm comes before four days of gale, early in a calm month."""
    planner = train("planner", issued, "KPIT", 5, forecast=True)
    scenario = load_scenario(issued, "KPIT", "testing", Terms())
    begins = datetime(2014, 4, 5)

    def knots_at(time):
        return pl.when(time.is_between(begins, begins + timedelta(days=4))).then(25).otherwise(2)

    valid = pl.col("valid").dt.replace_time_zone(None) - timedelta(hours=5)
    scenario = scenario.with_minutes(scenario.wind.minutes.with_columns(wind_knots=knots_at(pl.col("time_local"))))
    runs = scenario.forecasts.issued.with_columns(knots=knots_at(valid))
    scenario = replace(scenario, forecasts=replace(scenario.forecasts, issued=runs))

    def hours_early(controller):
        return 4 * 24 - controller.commands(scenario, Agreement(5)).argmax() / 60

    assert 0 <= hours_early(planner) <= 12 < hours_early(replace(planner, soon=None))


def test_under_ola_5_it_asks_for_less_as_the_month_runs_out(issued):
    levels = train("planner", issued, "KPIT", 5, forecast=True).levels[0]
    assert levels[0] == -np.inf and (np.diff(levels[1:]) >= 0).all() and levels[1] < levels[-1]


@needs_real_data
@pytest.mark.slow
def test_it_beats_the_2019_baselines_on_real_weather(strict_dallas):
    suite = open_suite(strict_dallas)

    def merit(algorithm, ola, forecast):
        return score(train(algorithm, suite, "KDAL", ola, forecast=forecast), suite, "KDAL", ola).net_norm

    for ola, forecast in ((3, False), (3, True), (5, False)):
        assert merit("planner", ola, forecast) > max(merit(x, ola, forecast) for x in OF_2019)
    # With 21 deployments in all, one seed cannot part it from Fuzzy. benchmarks/forecast_worth.py takes eight.
    assert merit("planner", 5, True) > max(merit("planner", 5, False), merit("fuzzy", 5, True) - 0.01)
    assert merit("planner", 3, False) > 0.9 * ceiling(suite, "KDAL", 3).upper_bound


def test_where_noise_is_allowed_past_midnight_it_counts_a_months_first_minute():
    scenario = made_up([20] * 600, first=times.minute_of(date(2004, 2, 1)) - 100, allowance_minutes=300)
    scenario = replace(scenario, calendar=replace(scenario.calendar, noise_hours=NoiseHours(weekdays="always")))
    found = run_on(scenario, "planner", 3).score
    assert found.violations == [] and found.visible_minutes_by_month[0] > 0 and found.visible_minutes_by_month[1] == 300
