"""An entry is told all that a baseline reads: ``on_month``, and what ``training`` gives."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import gymnasium
import numpy as np
import polars as pl
import pytest

from benchgen import open_suite
from benchgen.gym import as_controller
from benchgen.model.harvester import Harvester
from benchgen.scoring import Terms, Training, score, trace, train
from benchgen.scoring.baselines import table
from benchgen.scoring.baselines.planner import _level
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.scenario import Scenario, load_scenario
from benchgen.scoring.series.calendar import Calendar
from benchgen.scoring.series.forecasts import Forecasts
from benchgen.scoring.series.market import Market
from benchgen.scoring.series.wind import Wind

from samples import build, write
from scenarios import made_up, run_on

CLOSURES = b"station,start,end,reason\nKPIT,2014-04-18,2014-04-30,birds\nKPIT,2014-01-20,2014-01-31,birds\n"


@pytest.fixture(scope="module")
def closed(synthetic, tmp_path_factory):
    """KPIT with long closures and a taller harvester. Testing is from 10 April to 20 May."""
    home = write(tmp_path_factory.mktemp("closed"), {"raw/closures.csv": CLOSURES})
    (home / "raw/wind").symlink_to(synthetic / "raw")
    settings = {"stations": ["KPIT"], "forecast_model": "issued", "harvester": {"hub_height_m": 80, "ramp_minutes": 15}}
    build(home / "raw", home / "out", test_from=date(2014, 4, 10), end=date(2014, 5, 20), method="strict", **settings)
    return open_suite(home / "out")


@pytest.mark.parametrize("ola", [3, 5])
def test_each_whole_month_comes_before_its_first_minute_and_is_as_the_minutes_turn_out(closed, ola):
    class Watcher:
        def reset(self):
            self.months, self.wrong = [], 0

        def on_month(self, month):
            self.months.append(month)

        def decide(self, now):
            month = self.months[-1]
            self.wrong += month.start.month != now.time_local.month
            self.wrong += month.is_open[-now.minutes_left_in_month] != (now.minutes_until_quiet > 0)
            return False

    watcher = Watcher()
    score(watcher, closed, "KPIT", ola)
    assert [month.start for month in watcher.months] == [datetime(2014, 4, 1), datetime(2014, 5, 1)]
    assert not watcher.wrong and all(month.is_open.dtype == bool for month in watcher.months)
    expected = [17 * 899, 31 * 899] if ola == 3 else [30 * 1440, 31 * 1440]
    assert [month.is_open.sum() for month in watcher.months] == expected


class CallsItsOwn:
    def on_month(self, month):
        self.level = [9, 11][month - 1]

    def decide(self, now):
        self.on_month(now.time_local.month)
        return now.wind_knots > self.level


class Inherits(CallsItsOwn):
    def on_month(self, month):
        self.level = 8 + month


class OtherParameters:
    def on_month(self, number):
        raise AssertionError

    def decide(self, now):
        return True


@pytest.mark.parametrize("older", [CallsItsOwn, Inherits, OtherParameters])
def test_a_method_of_that_name_for_its_own_use_is_left_alone(older):
    found = run_on(made_up([10] * 60), older, 5).score
    assert found.visible_minutes_by_month == [60] and "on_month is taken to be for its own use" in found.warnings[0]


def test_trainings_harvester_gives_a_runs_energy(closed):
    training = Training(closed, "KPIT", 3, Terms())
    run, harvester = trace("always", closed, "KPIT", 3, partition="training"), training.harvester
    wind, height = run["wind_knots"].to_numpy(), run["height"].to_numpy()
    harvesting = training.counted & (height == harvester.ramp_minutes)
    rising = training.counted & (np.diff(height, prepend=0) > 0)
    assert harvester.power_kw[wind][harvesting].sum() / 60 == pytest.approx(run["harvested_kwh"].sum())
    assert harvester.lift_kwh[wind][rising].sum() == pytest.approx(run["lift_kwh"].sum())
    assert not height[~training.is_open].any() and harvester.recut_in_knots < harvester.cut_out_knots < 49


class FromOpenMinutes(Calendar):
    def until_quiet_between(self, start, stop):
        quiet = np.flatnonzero(~np.append(self.noise_hours, np.zeros(50_000, bool)))
        rows = np.arange(start, stop)
        return (quiet[np.searchsorted(quiet, rows)] - rows).astype(np.int16)


@pytest.mark.parametrize("ola", [2, 3, 5])
def test_every_baseline_can_be_trained_from_what_fit_is_given(issued, ola):
    given = Training(issued, "KPIT", ola, Terms())
    model, minutes = given.harvester, given.minutes
    limits = {name: getattr(model, name) for name in ("ramp_minutes", "cut_out_knots", "recut_in_knots")}
    wind = Wind(minutes, Harvester(power_kw=tuple(model.power_kw), **limits))
    vars(wind)["site"] = wind.site._replace(lift_kwh=model.lift_kwh, counted=given.counted)
    rebuilt = Scenario(
        station=given.station,
        conditions=Conditions("", "training"),
        terms=given.terms,
        wind=wind,
        calendar=FromOpenMinutes(minutes, given.is_open),
        market=Market(minutes, given.prices),
        forecasts=Forecasts(minutes, given.terms.forecast_horizon_minutes, False, given.forecasts),
        not_windy=given.not_windy,
        allowance=given.allowance_minutes,
    )
    for name, row in table.BASELINES.items():
        ours = train(name, issued, "KPIT", ola, forecast=row.takes_forecast)
        theirs = table.trained(table.untrained(name, forecast=row.takes_forecast), lambda: rebuilt, Agreement(ola), {})
        assert score(theirs, issued, "KPIT", ola) == score(ours, issued, "KPIT", ola), name


class PlannerAsAnEntry:
    """The planner of OLAs 3-4 in plain Python. Other tests hold its outlook to what has been seen so far."""

    def __init__(self, planner, outlook_at, ramp):
        self.planner, self.outlook_at, self.ramp = planner, outlook_at, ramp
        self.window_minutes, self.wanted = planner.window_minutes, False

    def on_month(self, month):
        self.is_open = month.is_open

    def decide(self, now):
        planner, settings = self.planner, self.planner.settings()
        if now.time_local.minute % 5 == 1 and now.minutes_until_quiet:
            days_left = 5 * self.is_open[-now.minutes_left_in_month :: 5].sum() / planner.day_minutes
            level = _level(planner.levels[now.time_local.month - 1], days_left, 1 - now.visible_minutes / 8760)
            if now.deploying:
                self.wanted = self.outlook_at(now) >= level - settings["margin_knots"]
            else:
                is_worth_it = now.minutes_until_quiet > 3 * self.ramp
                self.wanted = is_worth_it and self.outlook_at(now) >= level + settings["margin_knots"]
        raised = min(now.height + 1, self.ramp)
        has_time = now.allowance_left >= raised and now.minutes_until_quiet >= raised
        is_windy = now.average_knots >= now.windy_knots - now.deploying
        return bool(self.wanted and has_time and is_windy and not now.cut_out)


def test_with_closures_an_entry_can_do_just_as_the_planner_does(closed):
    planner, scenario = train("planner", closed, "KPIT", 3), load_scenario(closed, "KPIT", "testing", Terms())
    outlook = planner.outlook.at(scenario, np.arange(len(scenario)))
    entry = PlannerAsAnEntry(
        planner, lambda now: outlook[(now.time_local - datetime(2014, 4, 10)) // timedelta(minutes=1)], 15
    )
    ours, theirs = (trace(given, closed, "KPIT", 3)["command"] for given in (planner, entry))
    assert ours.equals(theirs)
    unaware = planner.commands(replace(scenario, calendar=replace(scenario.calendar, closures=())), Agreement(3))
    assert not ours[: 8 * 1440].equals(pl.Series(unaware[: 8 * 1440]))  # Before the closure begins.


@pytest.mark.parametrize("scale", [False, True])
def test_the_environment_can_show_the_open_minutes_left(closed, scale):
    options = {"partition": "testing", "step_minutes": 600, "forecast_leads": [60], "scale_observations": scale}
    env = gymnasium.make(
        "asos_bench/Harvester-v0", suite=closed, station="KPIT", ola=3, open_minutes_left=True, **options
    )
    shown, told = [], []
    for month in env.unwrapped.months:
        observation, ended = env.reset(options={"month": month})[0], False
        while not ended:
            shown.append(observation)
            observation, _, terminated, truncated, _ = env.step(0)
            ended = terminated or truncated
    score(as_controller(lambda seen: told.append(seen) or 0, env), closed, "KPIT", 3)
    assert np.array_equal(shown, told) and all(map(env.observation_space.contains, shown))
    assert env.unwrapped.fields[-2:] == ("forecast_60", "open_minutes_left") and (scale or shown[0][-1] == 8 * 899)
