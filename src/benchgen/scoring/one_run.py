"""A run at one station of a suite, as the public functions ask for it."""

import warnings
from functools import cache
from typing import Any

from benchgen.model.microgrid import Microgrid
from benchgen.plumbing.progress import progress_if_slow
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario, load_scenario
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.run import Run, Station, run
from benchgen.scoring.training import Training
from benchgen.suite.base import Suite


def open_station(suite: Suite, name: str, partition: str, terms: Terms) -> Station:
    """Load one station's partition for scoring. Its training partition is read only when a run needs it."""
    scenario = load_scenario(suite, name, partition, terms)

    @cache
    def load_training() -> Scenario:
        return scenario if partition == "training" else load_scenario(suite, name, "training", terms)

    def training_for_fit(ola: Agreement, fits: tuple[Any, ...]) -> Training:
        return Training(suite, scenario.station, ola.number, terms, fits)

    return Station(scenario, load_training, training_for_fit)


def run_and_warn(
    entrant: Entrant,
    suite: Suite,
    station: str,
    ola: int,
    terms: Terms | None,
    partition: str,
    microgrid: Microgrid | None = None,
) -> Run:
    agreement = Agreement(ola)
    with progress_if_slow("Scoring"):
        result = run(entrant, open_station(suite, station, partition, terms or Terms()), agreement, microgrid)
    for warning in result.score.warnings:
        warnings.warn(warning, stacklevel=3)
    return result
