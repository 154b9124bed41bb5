"""What controllers, the planner and the environment see of issued forecasts, and what scores say of them."""

from dataclasses import replace
from datetime import timedelta

import gymnasium
import numpy as np
import polars as pl
import pytest

from asos_etl import InputError
from benchgen import open_suite
from benchgen.gym import FIELDS, as_controller
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.scoring import Baseline, Terms, compare, evaluate, score, train
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import load_scenario


class Listener:
    def __init__(self):
        self.runs, self.fresh, self.lags, self.said = [], False, set(), []

    def on_forecast(self, run):
        self.runs.append(run)
        self.fresh = True

    def decide(self, now):
        if self.fresh:
            self.lags.add(now.time_local - self.runs[-1].issued)
        self.fresh = False
        if now.forecast_knots is not None:
            self.said.append(abs(self.runs[-1].expected(now, 1440) or now.forecast_knots) - now.forecast_knots)
        return False


def test_a_run_comes_in_the_minute_when_it_is_available_and_agrees_with_the_column(issued):
    listener = Listener()
    result = score(listener, issued, "KPIT", 5)
    assert listener.lags == {timedelta(hours=5)} and len(listener.runs) == 61 * 4
    assert len(listener.said) > 80_000 and np.abs(listener.said).max() <= 0.5
    run = listener.runs[0]
    assert (run.real, run.expected(run.available), run.expected(run.issued, 72 * 60)) == (False, None, run.knots[-1])
    assert (result.forecasts, result.warnings) == ("simulated", [])


@pytest.mark.parametrize("ola", [3, 5])
def test_the_planner_reads_whole_runs_and_none_before_it_is_available(issued, ola):
    planner = train("planner", issued, "KPIT", ola, forecast=True)
    scenario = load_scenario(issued, "KPIT", "testing", Terms())
    commands = planner.commands(scenario, Agreement(ola))
    rows = np.arange(len(scenario))
    outlook = planner.outlook.at(scenario, rows)

    def changed(which):
        knots = pl.when(which).then(60).otherwise("knots").alias("knots")
        return replace(
            scenario, forecasts=replace(scenario.forecasts, issued=scenario.forecasts.issued.with_columns(knots))
        )

    for row in (3600, 36_000):  # Runs come out at these rows.
        other = changed(pl.col("available") >= scenario.wind.minutes["time_utc"][row])
        assert np.flatnonzero(planner.outlook.at(other, rows) != outlook)[0] == row
        assert np.array_equal(planner.commands(other, Agreement(ola))[:row], commands[:row])
    far_ends = changed(pl.col("valid") - pl.col("issued") > timedelta(hours=60))
    assert not np.allclose(planner.outlook.at(far_ends, rows), outlook)


def test_the_environment_shows_at_its_leads_what_a_controller_is_told(issued):
    options = {"suite": issued, "station": "KPIT", "ola": 3, "partition": "testing", "step_minutes": 7}
    env = gymnasium.make("asos_bench/Harvester-v0", **options, forecast_leads=[0, 20, 1440, 4000])
    assert env.unwrapped.fields == (*FIELDS, "forecast_0", "forecast_20", "forecast_1440", "forecast_4000")
    shown = []
    for month in env.unwrapped.months:
        observation, ended = env.reset(options={"month": month})[0], False
        while not ended:
            shown.append(observation)
            observation, _, ended, _, _ = env.step(0)
    told = []
    score(as_controller(lambda seen: told.append(seen) or 0, env), issued, "KPIT", 3)
    assert np.array_equal(shown, told) and all(map(env.observation_space.contains, shown[::50]))
    assert np.min(shown, axis=0)[-1] == -1 < np.max(shown, axis=0)[-1]


def test_noise_is_named_and_warned_of_only_where_it_was_had(synthetic):
    suite = open_suite(synthetic / "out")
    blind = score(Baseline("static", 31, 9), suite, "KPIT", 3)
    assert (blind.forecasts, blind.warnings) == ("none", [])
    with pytest.warns(UserWarning, match="leak the future"):
        seeing = score(Baseline("static", 31, 9, forecast=True), suite, "KPIT", 3)
    assert (seeing.forecasts, seeing.warnings) == ("noise", [LEAK_WARNING])
    with pytest.warns(UserWarning) as caught:
        runs = evaluate(type("Deaf", (), {"on_forecast": print, "decide": lambda *_: False}), suite, "KPIT", 5)
    assert ["never called" in str(caught[0].message), str(caught[1].message)] == [True, LEAK_WARNING]
    assert compare(runs)["forecasts"].to_list() == compare(runs.drop("forecasts"))["forecasts"].to_list() == ["noise"]
    with pytest.raises(InputError, match="Build with --forecast-model issued"):
        gymnasium.make("asos_bench/Harvester-v0", suite=suite, station="KPIT", ola=3, forecast_leads=[60])
