"""Scoring: how an entrant, a station and an agreement become a result. Read this first.

    entrant -> controller -> commands -> score

Every score comes from ``run``. The command line, ``evaluate`` and ``Training.score`` only loop over it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from benchgen.model.microgrid import Microgrid
from benchgen.scoring.baselines.base import Memo, Trained, Untrained
from benchgen.scoring.baselines.table import trained
from benchgen.scoring.commands import commands_of, is_schedule
from benchgen.scoring.controllers.loading import fit, made, refuse_params, reset
from benchgen.scoring.controllers.neighbours import imports_beside
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands, Score, score_commands


@dataclass(frozen=True)
class Station:
    """The partition to be scored, and what may be learnt from. ``open_station`` makes one from a suite."""

    scenario: Scenario
    load_training: Callable[[], Scenario]
    training_for_fit: Callable[[Agreement], object] | None = None  # None while a fit scores its candidates.
    memo: Memo = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    entrant: Entrant
    scenario: Scenario
    ola: Agreement
    conditions: Conditions
    settings: dict[str, Any]
    commands: Commands
    score: Score


def run(entrant: Entrant, station: Station, ola: Agreement, microgrid: Microgrid | None = None) -> Run:
    scenario = station.scenario
    with imports_beside(entrant.given, is_candidate=station.training_for_fit is None):
        controller = _ready(entrant, station, ola)
        commands = commands_of(controller, scenario, ola, entrant.window_minutes)
    score = score_commands(scenario, ola, commands, microgrid)
    return Run(entrant, scenario, ola, scenario.conditions.under(ola), _settings(entrant, controller), commands, score)


def _ready(entrant: Entrant, station: Station, ola: Agreement) -> Any:
    """The entrant's controller, ready to give commands.

    A baseline is trained. A Python controller is made, fitted and reset. A schedule is ready as it is.
    """
    given = entrant.given
    if isinstance(given, Untrained | Trained) or is_schedule(given):
        refuse_params(entrant.params, "This is no Python controller")
        return trained(given, station.load_training, ola, station.memo) if isinstance(given, Untrained) else given
    controller, has_our_fit = made(given, entrant.params)
    if has_our_fit and station.training_for_fit:
        fit(controller, station.training_for_fit(ola))
    reset(controller)
    return controller


def _settings(entrant: Entrant, controller: Any) -> dict[str, Any]:
    if isinstance(controller, Trained):
        return controller.settings()
    return {} if entrant.window_minutes is None else {"window_minutes": entrant.window_minutes}
