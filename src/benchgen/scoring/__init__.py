"""Scoring controllers against the agreements, the baselines and the ceilings."""

from benchgen.model.microgrid import Diesel, Microgrid
from benchgen.scoring import pickled_names
from benchgen.scoring.api import ceiling, score, train
from benchgen.scoring.baselines.of_2019 import Baseline
from benchgen.scoring.baselines.planner import Planner
from benchgen.scoring.commands import Scorable
from benchgen.scoring.comparison.evaluation import evaluate
from benchgen.scoring.comparison.means import compare
from benchgen.scoring.controllers.compiling.decorator import compiled
from benchgen.scoring.controllers.forecast_run import ForecastRun
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.controllers.minute import Minute
from benchgen.scoring.controllers.month import Month
from benchgen.scoring.controllers.protocol import Controller
from benchgen.scoring.rules.ceiling import Ceiling
from benchgen.scoring.rules.scores import Score
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.watchdog import Violation
from benchgen.scoring.rules.windows import Windows
from benchgen.scoring.tracing import trace
from benchgen.scoring.training import HarvesterModel, Training

__all__ = [
    "Baseline",
    "Ceiling",
    "Controller",
    "Diesel",
    "ForecastRun",
    "HarvesterModel",
    "Microgrid",
    "Minute",
    "Month",
    "Params",
    "Planner",
    "Scorable",
    "Score",
    "Terms",
    "Training",
    "Violation",
    "Windows",
    "ceiling",
    "compare",
    "compiled",
    "evaluate",
    "score",
    "trace",
    "train",
]


pickled_names.register()
