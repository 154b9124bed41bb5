"""The speed of the vector environment: python benchmarks/gym_speed.py out/suite KPIT"""

import argparse
import time

import gymnasium
import numpy as np

import benchgen.gym  # noqa: F401

COPIES = 256
STEPS = 50_000  # Over a month, so that every copy ends an episode and starts another.


def steps_per_second(suite_path, station):
    """One-minute steps a second, over all copies, with random actions under OLA 3. Compiling is not timed."""
    envs = gymnasium.make_vec("asos_bench/Harvester-v0", COPIES, suite=suite_path, station=station, ola=3)
    actions = np.random.default_rng(0).integers(2, size=(1000, COPIES))
    envs.reset(seed=0)
    started = time.perf_counter()
    for step in range(STEPS):
        envs.step(actions[step % len(actions)])
    return COPIES * STEPS / (time.perf_counter() - started)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite")
    parser.add_argument("station")
    arguments = parser.parse_args()
    print(f"{steps_per_second(arguments.suite, arguments.station):,.0f} steps a second")
