"""A boosted model that predicts each minute in ``decide``, against the same model in ``precompute``.

    python benchmarks/precompute.py

Both are whole runs over one SYNTHETIC year of testing, with ``fit``. The second includes the check for a look ahead.
The first takes several minutes.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from benchgen import open_suite
from benchgen.scoring import score

from timing import command, show


def features(minutes):
    return np.column_stack([minutes["wind_knots"], minutes["time_local"].dt.hour()]).astype(float)


class Boosted:
    """It learns the wind of an hour later, and deploys if that will be high."""

    def fit(self, training):
        minutes = training.observed
        self.model = HistGradientBoostingRegressor(max_iter=30, early_stopping=False)
        self.model.fit(features(minutes)[:-60:10], minutes["wind_knots"][60::10])


class EachMinute(Boosted):
    def decide(self, now):
        return self.model.predict(np.array([[now.wind_knots, now.time_local.hour]], float))[0] > 10


class AllAtOnce(Boosted):
    def precompute(self, minutes):
        return self.model.predict(features(minutes))

    def decide(self, now, knots):
        return knots > 10


def timed_run(controller, suite):
    started = time.perf_counter()
    result = score(controller, suite, "KPIT", 5)
    return result, time.perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="asos-bench-precompute-") as folder:
        raw, out = Path(folder, "raw"), Path(folder, "out")
        command("synth", raw, "--stations", "KPIT", "--start", "2013", "--end", "2014")
        command("build", "--raw", raw, "--out", out, "--test-from", "2014-01-01", "--runner", "inline")
        suite = open_suite(out)
        score("always", suite, "KPIT", 5)  # It loads our own compiled code, which neither should pay for.
        (quick, few), (slow, many) = timed_run(AllAtOnce, suite), timed_run(EachMinute, suite)
    show("each minute, and all at once", f"{many:.0f} s and {few:.1f} s: {many / few:.0f}x", "at least 30x")
    show("the scores are equal", str(quick == slow))
