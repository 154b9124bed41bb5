"""Scoring one controller on many stations and agreements."""

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from benchgen.plumbing.jobs import cores, default_workers, explain
from benchgen.plumbing.progress import progress_if_slow
from benchgen.scoring.commands import Scorable
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.scoring.comparison.station_job import Results, ScoringJob, needs_training_minutes, score_station
from benchgen.scoring.controllers.loading import Params
from benchgen.scoring.controllers.source import names_python_file
from benchgen.scoring.entrants import Entrant, entrant_of
from benchgen.scoring.rules.agreements import OLAS, Agreement
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite
from benchgen.suite.store import Store


def evaluate(
    controller: Scorable,
    suite: Suite,
    stations: str | Iterable[str] | None = None,
    olas: int | Iterable[int] | None = None,
    *,
    name: str | None = None,
    window_minutes: Windows | None = None,
    terms: Terms | None = None,
    partition: str = "testing",
    params: Params | None = None,
    executor: Executor | None = None,
) -> pl.DataFrame:
    """Score a controller on many stations and agreements, with the stations side by side.

    Args:
        controller: Anything that ``score`` takes. Each run gets a fresh one, so an instance is copied. A path may hold
            ``{station}`` and ``{ola}``. A baseline that is given by name, like ``"planner"`` or ``"aging + forecast"``,
            is trained for each station and agreement.
        suite: What ``open_suite`` returns.
        stations: Call signs. The default is every station that has the minutes.
        olas: Agreements, 1 to 6. The default is all, less (with a warning) those that a station lacks the prices for.
        name: What the ``controller`` column holds; not a baseline's name. The default is the controller's own.
        window_minutes: As for ``score``. A baseline that is given by name is trained with this window.
        terms: The terms of the runs. The default is ``Terms()``.
        partition: ``"testing"`` or ``"training"``.
        params: Keyword arguments for the constructor of a controller that is given as a class or a file.
        executor: Any ``concurrent.futures`` executor, which is left open. The default is threads, which start a
            process each for a controller that is given as a file. Give plain Python that way, to use every core.

    Returns:
        A row for each station and agreement, with the leaderboard's columns: ``station``, ``ola``, ``controller``,
        ``compliant``, ``score``, ``net_norm``, ``share_of_ceiling``, ``from_schedule``, the other scores, and the
        monthly figures that ``compare`` resamples.

    Raises:
        InputError: An argument is invalid, or a station fails as it would in ``score``. The message names the station.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import evaluate
        >>> runs = evaluate("static", open_suite("out/suite"), olas=[5])
        >>> runs.select("station", "ola", "controller", "compliant").rows()
        [('KPIT', 5, 'static', True), ('KSTL', 5, 'static', True)]
    """
    entrant = entrant_of(controller, name=name, window_minutes=window_minutes, params=params)
    jobs = plan_jobs([entrant], suite, stations, olas, partition, terms=[terms or Terms()])
    results = _score_stations(jobs, executor)
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=2)
    return as_frame(results.rows, suite.id)


def plan_jobs(
    entrants: Sequence[Entrant],
    suite: Suite,
    stations: str | Iterable[str] | None,
    olas: int | Iterable[int] | None,
    partition: str = "testing",
    **options: Any,
) -> list[ScoringJob]:
    """A job for each station, with these ``options`` of ``ScoringJob``. The stations and OLAs are checked first.

    A controller's file is read here, once for all of them. It gets processes of its own, and
    a job for each agreement too if there are more cores than stations.
    """
    needed = [partition, "training"] if needs_training_minutes(entrants) else [partition]
    numbers, names = _numbers(OLAS if olas is None else olas), _stations(suite, stations, needed)
    folder = Store(suite.location).folder
    common: dict[str, Any] = {
        "suite": str(folder.absolute()) if folder else suite.location,
        "entrants": [entrant.read_once(names, numbers) for entrant in entrants],
        "olas": numbers,
        "skips_unpriced": olas is None,
        "partition": partition,
    }
    jobs = [ScoringJob(station=station, **common | options) for station in names]
    if not any(names_python_file(entrant.given) for entrant in entrants):
        return jobs
    if len(jobs) < cores():
        jobs = [replace(job, olas=[ola]) for job in jobs for ola in job.olas]
    return [replace(job, wants_own_process=len(jobs) > 1) for job in jobs]


def workers_for(jobs: Sequence[ScoringJob]) -> int:
    """The default number of workers for these jobs.

    A user's Python is slow, so it gets every core, despite the memory that takes.
    """
    return cores() if jobs[0].wants_own_process else default_workers()


def _numbers(olas: int | Iterable[int]) -> list[int]:
    listed = olas if isinstance(olas, Iterable) else [olas]
    numbers = {int(Agreement(ola).number) for ola in listed}
    if not numbers:
        raise InputError("olas is empty. Give agreements from 1 to 6, or leave it out for all.")
    return sorted(numbers)


def _stations(suite: Suite, asked: str | Iterable[str] | None, partitions: Sequence[str]) -> list[str]:
    if asked is None or (isinstance(asked, str) and asked == "all"):
        wanted = suite.stations
        for partition in partitions:
            suite.minutes(partition, None)  # It refuses a partition that is unknown, or that no station has.
            wanted = [station for station in wanted if suite.has_minutes(partition, station)]
    else:
        listed = [asked] if isinstance(asked, str) else asked
        wanted = sorted({suite.call_sign(station) for station in listed})
    if not wanted or "" in wanted:
        raise InputError(f"There is no station to score. Choose from: {', '.join(suite.stations)}.")
    for station in wanted:
        for partition in partitions:
            suite.minutes(partition, station)  # It refuses a station that lacks them.
    return wanted


def _score_stations(jobs: Sequence[ScoringJob], executor: Executor | None) -> Results:
    results = Results()
    with ExitStack() as stack:
        advance = stack.enter_context(progress_if_slow("Scoring", len(jobs)))
        pool = executor or stack.enter_context(ThreadPoolExecutor(workers_for(jobs)))
        futures = [pool.submit(score_station, job) for job in jobs]
        for future in futures:
            stack.callback(future.cancel)  # After a failure, what has not started is not waited for.
        for job, future in zip(jobs, futures, strict=True):
            try:
                results.add(future.result())
                advance()
            except (InputError, OSError) as error:
                raise InputError(f"{job.station}: {explain(error)}") from error
            except Exception as error:
                error.add_note(f"This happened while {job.entrants[0].name} was scored on {job.station}.")
                raise
    return results
