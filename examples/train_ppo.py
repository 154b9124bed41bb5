"""Train Stable-Baselines3's PPO under OLA 3, and compare it with the baselines on the testing partition.

Stable-Baselines3 is no requirement of asos-bench. Install it beside it, then try:

    python examples/train_ppo.py --suite out/suite --station KPIT
"""

import argparse

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from benchgen import open_suite
from benchgen.gym import as_controller
from benchgen.scoring import compare, evaluate

OLA = 3
COPIES = 32
# With a decision each hour, a month is short enough for an early deployment to be blamed for a late shortage.
OPTIONS = {"ola": OLA, "step_minutes": 60, "window_minutes": 31, "scale_observations": True}
DISCOUNT = 1.0  # Energy late in the month is worth as much as energy now.


def learn(make_env, steps, seed):
    # Rewards are thousands of kilowatt-hours. Only they are normalised, since as_controller applies no wrapper.
    envs = VecNormalize(DummyVecEnv([make_env] * COPIES), norm_obs=False, gamma=DISCOUNT)
    model = PPO(
        "MlpPolicy",
        envs,
        gamma=DISCOUNT,
        gae_lambda=0.5,  # Judge a decision by the allowance that it leaves, more than by the weather that follows.
        n_steps=64,
        batch_size=512,
        n_epochs=4,
        learning_rate=lambda share_left: 1e-3 * share_left,
        ent_coef=0.03,  # Keep exploring, or it settles on deploying whenever it may.
        seed=seed,
    )
    return model.learn(steps)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--suite", default="out/suite")
    parser.add_argument("--station", default="KPIT")
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # The network is too small to gain from more.
    suite, station = open_suite(arguments.suite), arguments.station

    def make_env():
        return gymnasium.make("asos_bench/Harvester-v0", suite=suite, station=station, **OPTIONS)

    model = learn(make_env, arguments.steps, arguments.seed)
    controller = as_controller(lambda observation: model.predict(observation, deterministic=True)[0], make_env())
    runs = [evaluate(controller, suite, station, OLA, name="PPO")]
    runs += [evaluate(baseline, suite, station, OLA) for baseline in ("always", "tuned", "planner")]
    print(compare(runs).select("rank", "controller", "score", "share_of_ceiling", "difference"))


if __name__ == "__main__":
    main()
