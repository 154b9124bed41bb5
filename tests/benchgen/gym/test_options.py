"""What libraries pass to the environment, and its options."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from benchgen import InputError
from benchgen.gym import as_controller
from benchgen.scoring import score

ID = "asos_bench/Harvester-v0"
FORKING = f"""
import sys, gymnasium, benchgen.gym
suite = benchgen.open_suite(sys.argv[1])
suite.training().collect()
results = []
for mode in ("async", "sync"):
    envs = gymnasium.make_vec("{ID}", 2, mode, suite=suite, station="KPIT", ola=3, step_minutes=900)
    envs.reset(seed=0)
    results.append([envs.step([1, 1])[0].tolist() for _ in range(60)])
    assert benchgen.gym.as_controller(any, envs).step_minutes == 900
    envs.close()
assert results[0] == results[1]
"""


@pytest.fixture
def options(issued):
    return {"suite": issued, "station": "KPIT", "ola": 3, "step_minutes": 600}


def test_forked_workers_give_what_one_process_gives(issued):
    assert subprocess.run([sys.executable, "-c", FORKING, issued.location], timeout=300).returncode == 0


def test_seeds_masks_and_limits_act_as_in_gymnasiums_own_vector_environment(options):
    def history(mode):
        envs = gymnasium.make_vec(ID, 3, mode, **options, max_episode_steps=7, render_mode=None)
        seen = [envs.reset(seed=[5, 1, 9])[0]]
        for number in range(40):
            if number % 9 == 7:
                seen.append(envs.reset(options={"reset_mask": np.array([True, False, number > 20])})[0])
            seen += envs.step(np.array([1, number % 2, 1]))[:4]
        return seen

    assert all(map(np.array_equal, history("vector_entry_point"), history("sync")))


def test_mistakes_are_named(options):
    envs = gymnasium.make_vec(ID, 2, **options)
    mistakes = {"3 seeds": {"seed": [1, 2, 3]}, "first reset": {"options": {"reset_mask": np.array([True, False])}}}
    for message, arguments in (mistakes | {"reset_mask is": {"options": {"reset_mask": [1]}}}).items():
        with pytest.raises(InputError, match=message):
            envs.reset(**arguments)
    with pytest.raises(InputError, match="Choose 'energy' or 'revenue'"):
        gymnasium.make(ID, **options, reward="money")
    with pytest.raises(TypeError, match="no render_mode"), pytest.warns(UserWarning):
        gymnasium.make(ID, **options, render_mode="rgb_array")


def test_scaled_observations_and_revenue_are_those_of_the_scored_controller(issued, options):
    env = gymnasium.make(ID, **options, partition="testing", scale_observations=True, reward="revenue")
    check_env(env.unwrapped, skip_render_check=True)
    shown, told, earned = [], [], 0

    def policy(observation, log):
        log.append(observation)
        return int(observation[4] > -0.5)

    for month in env.unwrapped.months:
        observation, ended = env.reset(options={"month": month})[0], False
        while not ended:
            observation, reward, ended, _, _ = env.step(policy(observation, shown))
            earned += reward
    result = score(as_controller(lambda seen: policy(seen, told), env), issued, "KPIT", 3)
    assert np.array_equal(shown, told) and np.abs(shown).mean() < 1 and np.abs(shown).max() <= 5
    assert earned == pytest.approx(result.revenue, rel=1e-6) and earned > 0
