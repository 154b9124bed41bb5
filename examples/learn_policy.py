"""Learn a policy by the cross-entropy method, score it on the testing partition and plot its run.

Needs the extra gym. Try: python examples/learn_policy.py --suite out/demo/suite --station KPIT --quick
"""

import argparse
from functools import partial

import gymnasium
import numpy as np

import benchgen.report
import benchgen.scoring
from benchgen import open_suite
from benchgen.gym import FIELDS, as_controller

OLA = 3
CANDIDATES = 64
KEPT = 8
MONTHS_EACH = 6
START = np.zeros(3)  # Deploy whenever it is windy.


def policy(weights, observation):
    """Deploy above a level that depends on what is left of the month. Takes one row of each argument, or many."""
    now = dict(zip(FIELDS, observation.T, strict=True))
    margin, patience, stickiness = weights.T
    month_left = now["minutes_left_in_month"] / (31 * 1440)
    level = now["windy_knots"] + margin + patience * month_left - stickiness * now["deploying"]
    return now["average_knots"] >= level


def make_envs(suite, station):
    copies = CANDIDATES * MONTHS_EACH
    return gymnasium.make_vec(
        "asos_bench/Harvester-v0", copies, suite=suite, station=station, ola=OLA, step_minutes=15, window_minutes=31
    )


def mean_kwh(envs, candidates, months):
    """Each candidate's net energy a month. All are tried on the same months."""
    weights = np.repeat(candidates, len(months), axis=0)
    observations, _ = envs.reset(options={"month": np.tile(months, len(candidates))})
    totals = np.zeros(envs.num_envs)
    running = np.ones(envs.num_envs, bool)
    while running.any():
        observations, rewards, terminated, truncated, _ = envs.step(policy(weights, observations))
        totals += rewards * running
        running &= ~(terminated | truncated)
    return totals.reshape(len(candidates), len(months)).mean(axis=1)


def learn(envs, rounds):
    """Draw candidates, keep the best, and draw the next ones around those."""
    random = np.random.default_rng(0)
    centre = START
    spread = np.full(len(START), 3.0)
    for number in range(1, rounds + 1):
        candidates = random.normal(centre, spread, (CANDIDATES, len(START)))
        kwh = mean_kwh(envs, candidates, random.choice(envs.months, MONTHS_EACH))
        best = candidates[np.argsort(kwh)[-KEPT:]]
        centre = best.mean(axis=0)
        spread = best.std(axis=0) + 0.2
        print(f"round {number}: {kwh.mean():,.0f} kWh a month, weights {centre.round(1)}")
    return centre


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="out/suite")
    parser.add_argument("--station", default="KPIT")
    parser.add_argument("--to", default="run.html", help="where to write the plot")
    parser.add_argument("--quick", action="store_true", help="learn for 3 rounds, not 30")
    arguments = parser.parse_args(argv)

    suite = open_suite(arguments.suite)
    envs = make_envs(suite, arguments.station)
    weights = learn(envs, rounds=3 if arguments.quick else 30)
    controller = as_controller(partial(policy, weights), envs)
    results = benchgen.scoring.evaluate(controller, suite, stations=[arguments.station], olas=[OLA], name="learnt")
    print(results.select("station", "ola", "controller", "compliant", "score", "share_of_ceiling"))
    benchgen.report.plot_run(controller, suite, arguments.station, OLA, to=arguments.to)
    print(f"The run is plotted in {arguments.to}")
    return results


if __name__ == "__main__":
    main()
