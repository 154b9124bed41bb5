"""Scoring controllers against the agreements, the baselines and the ceilings."""

from benchgen.model.microgrid import Diesel, Microgrid
from benchgen.scoring.api import Ceiling, ceiling, score, train
from benchgen.scoring.baselines import Baseline
from benchgen.scoring.comparison import compare
from benchgen.scoring.controllers import Controller, Minute
from benchgen.scoring.course import Terms
from benchgen.scoring.evaluation import evaluate
from benchgen.scoring.planner import Planner
from benchgen.scoring.scores import Score
from benchgen.scoring.tracing import trace
from benchgen.scoring.watchdog import Violation

__all__ = [
    "Baseline",
    "Ceiling",
    "Controller",
    "Diesel",
    "Microgrid",
    "Minute",
    "Planner",
    "Score",
    "Terms",
    "Violation",
    "ceiling",
    "compare",
    "evaluate",
    "score",
    "trace",
    "train",
]
