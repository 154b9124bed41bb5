"""One station's part of many runs: a loop over ``run``, which gives rows of the results table."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from asos_etl.errors import InputError
from benchgen.plumbing.progress import report
from benchgen.plumbing.worker import in_this_threads_worker
from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import needs_training
from benchgen.scoring.comparison.kept_rows import KeptRows
from benchgen.scoring.comparison.known_ceilings import Ceilings
from benchgen.scoring.comparison.results_table import Row, run_row, with_share
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.one_run import open_station
from benchgen.scoring.rules.agreements import OLAS, Agreement
from benchgen.scoring.rules.ceiling import best_possible
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.run import Station, run
from benchgen.suite.opening import open_suite


@dataclass(frozen=True, kw_only=True)
class ScoringJob:
    """The runs to make at one station: every entrant, under every agreement and each of the ``terms``.

    It holds paths and not the suite's data, so any worker can do it.
    """

    suite: str
    station: str
    entrants: Sequence[Entrant]
    olas: Sequence[int] = OLAS
    skips_unpriced: bool = True  # Whether to leave out, with a warning, an OLA that the station has no prices for.
    terms: Sequence[Terms] = (Terms(),)
    partition: str = "testing"
    ceiling_window: int | None = None  # With one, the ceilings get rows too.
    cache: Path | None = None
    wants_own_process: bool = False  # Threads share one interpreter, so users' Python gains nothing from them.


@dataclass
class Results:
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Results") -> None:
        self.rows += other.rows
        self.warnings = list(dict.fromkeys([*self.warnings, *other.warnings]))


def needs_training_minutes(entrants: Sequence[Entrant]) -> bool:
    return any(isinstance(entrant.given, Untrained) and needs_training(entrant.given) for entrant in entrants)


def score_station(job: ScoringJob) -> Results:
    if job.wants_own_process and threading.current_thread() is not threading.main_thread():
        return in_this_threads_worker(score_station, replace(job, wants_own_process=False))
    suite, ceilings, results = open_suite(job.suite), Ceilings(), Results()
    for terms in job.terms:
        station = open_station(suite, job.station, job.partition, terms)
        scenarios = [station.scenario, *([station.load_training()] if needs_training_minutes(job.entrants) else [])]
        kept = KeptRows(job.cache, scenarios)
        for ola in map(Agreement, job.olas):
            reasons = [reason for scenario in scenarios if (reason := scenario.missing_prices(ola))]
            if reasons and job.skips_unpriced:
                results.add(Results(warnings=reasons))
            else:
                results.add(_under_one_agreement(job, station, ola, ceilings, kept))
    return results


def _under_one_agreement(
    job: ScoringJob, station: Station, ola: Agreement, ceilings: Ceilings, kept: KeptRows
) -> Results:
    def ceiling_row(window: int | None) -> Row:
        return kept.get(partial(ceilings.row, station.scenario, ola, window), ola, window)

    report(f"{job.station}, OLA {ola.number}")
    results = Results()
    for entrant in job.entrants:
        is_swept = len(job.entrants) > 1 and bool(entrant.params)
        place = f"OLA {ola.number}, {entrant.name}" if is_swept else f"OLA {ola.number}"
        row = kept.get(partial(_entrant_row, entrant, station, ola, place), ola, entrant)
        results.add(Results([row], row["warnings"]))
    highest = ceiling_row(None)
    if job.ceiling_window:
        results.rows += [highest] if ola.limits_changes else [highest, ceiling_row(job.ceiling_window)]
    best = best_possible(ola, highest["net_norm"], highest["upper_bound"])
    return Results([with_share(row, best) for row in results.rows], results.warnings)


def _entrant_row(entrant: Entrant, station: Station, ola: Agreement, place: str) -> Row:
    try:
        return run_row(run(entrant.for_one_run(station.scenario.station, ola.number), station, ola))
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
