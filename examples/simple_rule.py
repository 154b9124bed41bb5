"""A short rule for OLA 5, which needs issued forecasts: start when the latest run is windy enough for the time left.

asos-bench score examples/simple_rule.py --suite out/demo --stations all --olas 5
"""

import numpy as np
import polars as pl

from benchgen.scoring import compiled


@compiled
class SimpleRule:
    def __init__(self, level=1000.0):
        self.level, self.cubed, self.ramp = level, 0.0, 20

    def fit(self, training):
        usual = training.forecasts.group_by("issued").agg((pl.col("knots") ** 3.0).mean())["knots"].mean()
        levels = [usual * tenths / 10 for tenths in range(9, 23)]
        self.level = max(levels, key=lambda level: training.score(SimpleRule(level)).rank)

    def on_forecast(self, run):
        self.cubed = np.mean(np.array(run.knots) ** 3)

    def decide(self, now):
        if now.deploying or now.visible_minutes:
            return now.deploying and min(now.allowance_left, now.minutes_left_in_month) > self.ramp
        spare = (now.minutes_left_in_month - now.allowance_left) / 35_000
        return spare <= 0 or self.cubed > self.level * spare**0.25
