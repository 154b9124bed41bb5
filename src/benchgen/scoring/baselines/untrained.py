"""A baseline by its name, and its training for a pair of agreements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from asos_etl.errors import InputError
from benchgen.scoring.baselines import grid_search
from benchgen.scoring.baselines.always import ALWAYS, WINDOW_MINUTES
from benchgen.scoring.baselines.of_2019 import ALGORITHMS, Baseline
from benchgen.scoring.baselines.planner import PLANNER, Planner
from benchgen.scoring.baselines.planner_training import train_planner
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario, require_prices

TUNED = "tuned"
BASELINES = (ALWAYS, *ALGORITHMS, TUNED, PLANNER)
WITH_FORECAST_VARIANT = (*ALGORITHMS, PLANNER)  # On the leaderboard.


@dataclass(frozen=True)
class Untrained:
    """A baseline that is yet to be trained on a station. ``fixed`` has the settings that are not to be."""

    algorithm: str
    forecast: bool = False
    dense: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.algorithm not in BASELINES:
            raise InputError(f"There is no algorithm {self.algorithm!r}. Choose {', '.join(BASELINES)}.")
        if self.algorithm == ALWAYS and self.forecast:
            raise InputError("The baseline always takes no forecast.")

    def trained(self, learn: Scenario, pair: Sequence[Agreement]) -> dict[int, Baseline | Planner]:
        """The best for each OLA of the pair, by its number."""
        window = self.fixed.get("window_minutes")
        if self.algorithm == ALWAYS:
            return {ola.number: Baseline(ALWAYS, WINDOW_MINUTES if window is None else window) for ola in pair}
        for ola in pair:
            require_prices(learn, ola)
        if self.algorithm == PLANNER:
            planners = train_planner(learn, pair[0], forecast=self.forecast, window=window)
            return {ola.number: planners[ola.metric] for ola in pair}
        if self.algorithm == TUNED:
            return {ola.number: grid_search.tuned(learn, ola, forecast=self.forecast, fixed=self.fixed) for ola in pair}
        candidates = grid_search.grid(learn, self.algorithm, forecast=self.forecast, dense=self.dense, fixed=self.fixed)
        search = grid_search.search(learn, pair[0], candidates)
        return {ola.number: search.best(ola.metric) for ola in pair}
