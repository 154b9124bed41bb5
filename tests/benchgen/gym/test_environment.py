"""The Gymnasium environment, against the scorer and its watchdog."""

import copy
import doctest
import importlib
import pickle
import sys
from datetime import datetime

import gymnasium
import numpy as np
import polars as pl
import pytest
from gymnasium.utils.env_checker import check_env

import benchgen.gym
from benchgen import InputError, open_suite
from benchgen.gym import FIELDS, as_controller
from benchgen.gym.observations import observation_of
from benchgen.model.simulator import simulate
from benchgen.scoring import Terms, score
from benchgen.scoring.rules.agreements import OLAS, Agreement
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.watchdog import breaches_of

ID = "asos_bench/Harvester-v0"
START = datetime(2013, 10, 31, 9, 13)
STOP = datetime(2013, 11, 1, 18, 2)
TERMS = Terms(allowance_minutes=300, visibility_events=4, windy_knots=5)


@pytest.fixture
def suite(synthetic):
    return open_suite(synthetic / "out/suite")


def alter(suite, monkeypatch, change):
    whole = type(suite).minutes
    monkeypatch.setattr(type(suite), "minutes", lambda *arguments: change(whole(*arguments)))
    return suite


@pytest.fixture
def short(suite, monkeypatch):
    """Training is a day and a half around a month's end, and both of its months are part months."""
    return alter(suite, monkeypatch, lambda minutes: minutes.filter(pl.col("time_local").is_between(START, STOP)))


def make(suite, **settings):
    return gymnasium.make(ID, **{"suite": suite, "station": "KPIT", "ola": 3} | settings)


def make_vec(suite, copies, **settings):
    return gymnasium.make_vec(ID, copies, **{"suite": suite, "station": "KPIT", "ola": 3} | settings)


def play(env, policy):
    """Every month in turn: for each step, the observation before it, its reward and its info."""
    steps = []
    for month in env.unwrapped.months:
        observation, _ = env.reset(options={"month": month})
        ended = False
        while not ended:
            following, reward, terminated, truncated, info = env.step(policy(observation))
            steps.append((observation, reward, info))
            observation = following
            ended = terminated or truncated
    return zip(*steps, strict=True)


def restless(observation):
    """Mostly deploys, at random, but is the same for the same observation."""
    return hash(tuple(observation.tolist())) % 50 != 0


def always(observation):
    return 1


@pytest.mark.filterwarnings("error", "ignore:Noise forecasts leak")
@pytest.mark.parametrize("ola", [1, 3, 5])
def test_it_passes_check_env(suite, ola):
    check_env(make(suite, ola=ola).unwrapped)


@pytest.mark.parametrize("ola", [1, 3, 5])
def test_observations_are_what_a_controller_sees(short, ola):
    env = make(short, ola=ola, window_minutes=range(20, 32))
    observations, _, _ = play(env, restless)
    seen = []
    controller = as_controller(restless, env)

    def spy(now):
        seen.append(now)
        return controller.decide(now)

    score(spy, short, "KPIT", ola, partition="training", window_minutes=range(20, 32))
    np.testing.assert_array_equal(observations, [observation_of(now) for now in seen])
    assert np.all(observations >= env.observation_space.low)
    assert np.all(observations <= env.observation_space.high)
    last = dict(zip(FIELDS, observations[-1], strict=True))
    for name in set(FIELDS) & set(seen[-1]._fields) - {"price", "allowance_left"}:
        assert last[name] == np.float32(getattr(seen[-1], name))


@pytest.mark.parametrize("terms", [None, TERMS])
@pytest.mark.parametrize("step_minutes", [1, 7, 400])
@pytest.mark.parametrize("ola", OLAS)
def test_a_random_policy_is_compliant_and_its_rewards_add_up(short, ola, step_minutes, terms):
    settings = {"ola": ola, "step_minutes": step_minutes, "window_minutes": 31, "terms": terms}
    _, rewards, infos = play(make(short, **settings), restless)
    controller = as_controller(restless, make(short, station="KSTL", **settings))
    result = score(controller, short, "KPIT", ola, partition="training", terms=terms)
    assert result.violations == []
    assert result.lift_kwh > 0
    assert sum(rewards) == pytest.approx(result.harvested_kwh - result.lift_kwh, rel=1e-12, abs=1e-9)
    assert not any(info["violation_minutes"] for info in infos)


def test_a_stormy_month_is_compliant_and_adds_up(suite, monkeypatch):
    scenario = load_scenario(suite, "KPIT", "training", Terms())
    storm = scenario.wind.minutes["time_local"].filter(scenario.wind.site.cut_out)[0]
    alter(suite, monkeypatch, lambda minutes: minutes.filter(pl.col("time_local").dt.month() == storm.month))
    env = make(suite, ola=1, step_minutes=600)
    _, rewards, infos = play(env, always)
    result = score(as_controller(always, env), suite, "KPIT", 1, partition="training")
    assert result.compliant
    assert sum(rewards) == pytest.approx(result.harvested_kwh - result.lift_kwh, rel=1e-12)
    assert any(info["overruled_minutes"] for info in infos)


@pytest.mark.parametrize("ola", [1, 3, 5])
def test_without_enforcement_the_watchdogs_minutes_are_reported(short, ola):
    scenario = load_scenario(short, "KPIT", "training", TERMS)
    commands = np.repeat(np.random.default_rng(0).random(len(scenario)) < 0.6, 30)[: len(scenario)]
    commands[scenario.calendar.edges[1] - 30 : scenario.calendar.edges[1]] = False
    orders = iter(commands)
    _, rewards, infos = play(make(short, ola=ola, terms=TERMS, enforce=False), lambda _: next(orders))
    run = simulate(scenario.wind.site, commands, scenario.calendar.edges)
    breaches = breaches_of(scenario, Agreement(ola), commands, run.height, np.ones(2, int))
    broken = np.any([mask for mask, _ in breaches.values()], axis=0)
    np.testing.assert_array_equal([info["violation_minutes"] for info in infos], broken)
    assert not any(info["overruled_minutes"] for info in infos)
    assert sum(rewards) == pytest.approx(run.harvested_kwh.sum() - run.lift_kwh.sum())


def test_the_vector_equals_single_ones_through_autoresets(short):
    envs = make_vec(short, 3, step_minutes=97)
    assert isinstance(envs, benchgen.gym.HarvesterVectorEnv)
    singles = [make(short, step_minutes=97) for _ in range(3)]
    observations, info = envs.reset(seed=1, options={"month": ["2013-10", "2013-11", "2013-10"]})
    rewards, terminated, truncated = np.zeros((3, 3))
    actions = None
    envs.action_space.seed(0)
    endings = set()
    for _ in range(60):
        for index, env in enumerate(singles):
            if "month" in info and info["_month"][index]:
                observation, _ = env.reset(options={"month": info["month"][index]})
                expected = [0, False, False]
            else:
                observation, *expected, single_info = env.step(actions[index])
                assert single_info["overruled_minutes"] == info["overruled_minutes"][index]
            np.testing.assert_array_equal(observations[index], observation)
            assert [rewards[index], terminated[index], truncated[index]] == expected
            endings.add(tuple(expected[1:]))
        actions = envs.action_space.sample()
        observations, rewards, terminated, truncated, info = envs.step(actions)
    assert endings == {(False, False), (True, False), (False, True)}


def test_draws_are_seeded_and_skip_a_month_in_which_nothing_counts(suite, monkeypatch):
    source = pl.when(pl.col("time_local").dt.month() == 11).then(pl.lit("unknown")).otherwise(pl.lit("measured"))
    alter(suite, monkeypatch, lambda minutes: minutes.with_columns(source=source))
    envs = make_vec(suite, 50, step_minutes=50_000)
    drawn = envs.reset(seed=3)[1]["month"].tolist()
    assert set(drawn) == set(envs.months) - {"2013-11"}
    assert envs.reset(seed=3)[1]["month"].tolist() == drawn
    envs.reset(options={"month": "2013-11"})
    assert not envs.step(np.ones(50))[1].any()


def test_a_controller_can_be_run_again_copied_and_pickled(short):
    controller = as_controller(restless, make_vec(short, 2, step_minutes=7))
    first = score(controller, short, "KPIT", 3, partition="training")
    assert len(pickle.dumps(controller)) < 2000
    for again in (controller, copy.deepcopy(controller), pickle.loads(pickle.dumps(controller))):
        assert score(again, short, "KPIT", 3, partition="training") == first


@pytest.mark.parametrize(
    "settings", [{"ola": 7}, {"step_minutes": 0}, {"step_minutes": 1.5}, {"suite": None}, {"terms": {}}]
)
def test_bad_settings_are_refused(suite, settings):
    with pytest.raises(InputError):
        make(**{"suite": suite} | settings)


def test_bad_calls_are_refused(suite):
    env = make(suite, step_minutes=50_000).unwrapped
    with pytest.raises(InputError, match="Call reset"):
        env.step(0)
    for options in ({"month": "1999-01"}, {"months": "2013-11"}, {"month": env.months}):
        with pytest.raises(InputError):
            env.reset(options=options)
    env.reset()
    for action in (2, 0.5, None, "deploy", [0, 1]):
        with pytest.raises(InputError, match="Give"):
            env.step(action)
    env.step(1)
    with pytest.raises(InputError, match="has ended"):
        env.step(1)
    with pytest.raises(InputError, match="make_vec"):
        as_controller(always, suite)


def test_without_gymnasium_the_import_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "benchgen.gym")
    with pytest.raises(ImportError, match=r"asos-bench\[gym\]"):
        importlib.import_module("benchgen.gym")


@pytest.mark.parametrize("name", ["HarvesterEnv", "HarvesterVectorEnv", "as_controller"])
def test_the_examples_run(name, synthetic, monkeypatch):
    monkeypatch.chdir(synthetic)
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(getattr(benchgen.gym, name), name, globs={}):
        runner.run(test)
    assert runner.tries
    assert not runner.failures
