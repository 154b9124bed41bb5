"""Learn from the ola5 column when to deploy under OLA 5, and tune on a split. It needs scikit-learn.

asos-bench score examples/learn_from_ola5.py --suite out/demo --stations all --olas 5
"""

import numpy as np
import polars as pl
from sklearn.ensemble import HistGradientBoostingClassifier

from benchgen.scoring import compiled

EVERY = 30  # Minutes. Neighbouring minutes teach the model little more.


def features(observed):
    """Means of the cubed wind over the past hours and, by the day-ahead forecast, over the coming ones."""
    wind, forecast = pl.col("wind_knots") ** 3.0, pl.col("f1440").fill_null(pl.col("wind_knots")) ** 3.0
    means = [speed.rolling_mean(60 * hours, min_samples=1) for speed in (wind, forecast) for hours in (1, 6, 24)]
    return observed.select(mean.alias(str(number)) for number, mean in enumerate(means)).to_numpy()


@compiled
class Learnt:
    def fit(self, training):
        months = training.minutes["time_local"].dt.strftime("%Y-%m").unique(maintain_order=True)
        earlier, later = training.split(months[len(months) // 2])
        self.ramp = training.harvester.ramp_minutes
        self.learn(earlier)
        ranks = {}
        for level in (0.2, 0.3, 0.4, 0.5, 0.6, 0.7):
            self.level = level
            ranks[level] = later.score(self).rank
        self.level = max(ranks, key=ranks.get)
        self.learn(training)

    def learn(self, training):
        self.model = HistGradientBoostingClassifier(max_iter=30, max_depth=3, early_stopping=False)
        self.model.fit(features(training.observed)[::EVERY], training.minutes["ola5"][::EVERY])

    def precompute(self, minutes):
        chances = self.model.predict_proba(features(minutes)[::EVERY])[:, 1]
        return np.repeat(chances, EVERY)[: minutes.height]

    def decide(self, now, chance):
        if now.deploying or now.visible_minutes:
            return now.deploying and min(now.allowance_left, now.minutes_left_in_month) > self.ramp
        return chance > self.level or now.minutes_left_in_month <= now.allowance_left
