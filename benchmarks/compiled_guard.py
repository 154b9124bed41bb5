"""What it costs to check compiled runs against plain Python: python benchmarks/compiled_guard.py out/suite KPIT

Each controller is scored with the guard and without it, in turn. The figures are of CPU time, and include the
candidates that ``fit`` scores. Compiling is left out, since it would hide the cost.
"""

import argparse
import re
import runpy
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

from benchgen import open_suite
from benchgen.scoring import compiled, score
from benchgen.scoring.controllers.compiling.guard import Guard

from timing import show

ROOT = Path(__file__).parents[1]
SECONDS = 30  # Each controller is scored again and again for this long, and three times at least.


@compiled
class Smoother:
    """Changes a tuple in every minute, and another attribute only in strong wind."""

    def __init__(self, weight=0.1):
        self.weight, self.state, self.strong_minutes = weight, (0, 0), 0

    def fit(self, training):
        self.weight = max((0.02, 0.05, 0.1, 0.2), key=lambda weight: training.score(Smoother(weight)).rank)

    def decide(self, now):
        quick, slow = self.state
        self.state = (quick + self.weight * (now.wind_knots - quick), slow + 0.01 * (quick - slow))
        self.strong_minutes += now.wind_knots > 25
        return quick > 12 and slow > 10


@compiled
class Filter:
    """Has a loop, so it is very slow in plain Python."""

    def __init__(self):
        self.speeds, self.weights = np.zeros(30), np.linspace(0, 1 / 15, 30)

    def decide(self, now):
        total = 0.0
        for lag in range(29):
            self.speeds[lag] = self.speeds[lag + 1]
            total += self.speeds[lag] * self.weights[lag]
        self.speeds[29] = now.wind_knots
        return total > 12


@compiled
class Table:
    """Holds an array of a megabyte, which the guard must copy and compare."""

    def __init__(self):
        self.seen = np.zeros((1000, 126))

    def decide(self, now):
        self.seen[now.minutes_left_in_month // 45, now.wind_knots] += 1
        return now.wind_knots > 12


def controllers():
    tutorial = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)[0], tutorial)
    simple_rule = runpy.run_path(str(ROOT / "examples/simple_rule.py"))["SimpleRule"]
    return [(compiled(tutorial["Patient"]), 3), (Smoother, 3), (Filter, 3), (Table, 3), (simple_rule, 5)]


def unguarded(_guard, advance, _deploy, _month, state, stop):
    return advance(state, stop)


def cpu_seconds(*arguments):
    started = time.process_time()
    score(*arguments)
    return time.process_time() - started


def cost_of_guard(*arguments):
    """The time that the guard adds to ``score(*arguments)``, as a share of the time without it."""
    score(*arguments)
    ratios, until = [], time.process_time() + SECONDS
    while len(ratios) < 3 or time.process_time() < until:
        with patch.object(Guard, "run", unguarded):
            without = cpu_seconds(*arguments)
        ratios.append(cpu_seconds(*arguments) / without)
    return median(ratios) - 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", help="a suite with issued forecasts")
    parser.add_argument("station")
    options = parser.parse_args()
    suite = open_suite(options.suite)
    for controller, ola in controllers():
        cost = cost_of_guard(controller, suite, options.station, ola)
        show(f"the guard's cost for {controller.__name__}", f"{cost:.2f} of the run", "under 0.2")
