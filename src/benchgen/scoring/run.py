"""Scoring: how an entrant, a station and an agreement become a result. Read this first.

    entrant -> controller -> commands -> score

Every score comes from ``run``. The command line, ``evaluate`` and ``Training.score`` only loop over it.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from asos_etl.errors import InputError
from benchgen.model.microgrid import Microgrid
from benchgen.scoring.baselines.base import Memo, Trained, Untrained
from benchgen.scoring.baselines.table import trained
from benchgen.scoring.commands import commands_of, is_schedule
from benchgen.scoring.controllers.fitting import has_fit, is_under_way, why_fit_is_passed_over
from benchgen.scoring.controllers.loading import called, made, name_of, refuse_params, reset
from benchgen.scoring.controllers.neighbours import imports_beside
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands, Score, score_commands


@dataclass(frozen=True)
class Station:
    """The partition to be scored, and what may be learnt from. ``open_station`` makes one from a suite.

    ``fits_under_way`` are the methods that have led to this scoring, if it is of a ``fit``'s candidates.
    ``training_for_fit`` is given those, and the one that is about to be called.
    """

    scenario: Scenario
    load_training: Callable[[], Scenario]
    training_for_fit: Callable[[Agreement, tuple[Any, ...]], object] | None = None
    memo: Memo = field(default_factory=dict)
    fits_under_way: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Run:
    entrant: Entrant
    scenario: Scenario
    ola: Agreement
    conditions: Conditions
    settings: dict[str, Any]
    commands: Commands
    score: Score
    source_sha256: str | None


def run(entrant: Entrant, station: Station, ola: Agreement, microgrid: Microgrid | None = None) -> Run:
    scenario, source, digest = station.scenario, entrant.source(), entrant.sha256()
    with imports_beside(source, is_candidate=bool(station.fits_under_way)) as unhashed:
        controller, doubts = _ready(source or entrant.given, entrant, station, ola)
        commands = commands_of(controller, scenario, ola, entrant.window_minutes)
    if entrant.sha256() != digest:
        raise InputError(f"{entrant.given} changed while it was being read. Score it again.")
    doubts += [f"{path} is imported by a computed name, so the source's hash does not cover it." for path in unhashed]
    commands = commands._replace(warnings=(*commands.warnings, *doubts))
    score = score_commands(scenario, ola, commands, microgrid)
    conditions = scenario.conditions.under(ola)
    return Run(entrant, scenario, ola, conditions, _settings(entrant, controller), commands, score, digest)


def _ready(given: Any, entrant: Entrant, station: Station, ola: Agreement) -> tuple[Any, list[str]]:
    """The entrant's controller, ready to give commands, and any warnings about it.

    A baseline is trained. A Python controller is made, fitted and reset. A schedule is ready as it is.
    """
    if isinstance(given, Untrained | Trained) or is_schedule(given):
        refuse_params(entrant.params, "This is no Python controller")
        is_untrained = isinstance(given, Untrained)
        return trained(given, station.load_training, ola, station.memo) if is_untrained else given, []
    controller, was_made = made(given, entrant.params)
    passed_over = _fit(controller, station, ola, was_made=was_made)
    reset(controller)
    return controller, [passed_over] if passed_over else []


def _fit(controller: Any, station: Station, ola: Agreement, *, was_made: bool) -> str | None:
    """Call the controller's ``fit``, if it has one that is due. Returns a warning if that cannot be done.

    A candidate is left as it is if it was made already, or if its ``fit`` is the one that is trying it.
    """
    under_way = station.fits_under_way
    if not has_fit(controller) or not station.training_for_fit:
        return None
    if under_way and (was_made or is_under_way(controller.fit, under_way)):
        return None
    if reason := why_fit_is_passed_over(controller, was_made=was_made):
        if under_way:  # Nobody reads the warnings in a candidate's score.
            warnings.warn(reason, stacklevel=1)
        return reason
    training = station.training_for_fit(ola, (*under_way, controller.fit))
    called(lambda: controller.fit(training), name_of(controller), "in fit")
    return None


def _settings(entrant: Entrant, controller: Any) -> dict[str, Any]:
    if isinstance(controller, Trained):
        return controller.settings()
    return {} if entrant.window_minutes is None else {"window_minutes": entrant.window_minutes}
