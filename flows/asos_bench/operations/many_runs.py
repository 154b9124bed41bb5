"""Scoring many stations on a runner."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from asos_bench.display import terminal
from benchgen import open_suite
from benchgen.plumbing.jobs import Runner, explain
from benchgen.scoring.comparison.leaderboard_file import LeaderboardFile
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.scoring.comparison.station_job import Results, ScoringJob, score_station


@dataclass
class Scored:
    """The result of scoring many stations. ``table`` is None if no run was made. ``failures`` are by station."""

    table: pl.DataFrame | None
    warnings: list[str]
    failures: dict[str, str]


def score_stations(kind: str, jobs: Sequence[ScoringJob], runner: Runner) -> Scored:
    suite_id = open_suite(jobs[0].suite).id
    is_split = len({job.station for job in jobs}) < len(jobs)
    by_label = {f"{job.station}-{job.olas[0]}" if is_split else job.station: job for job in jobs}
    results, failures = Results(), dict[str, str]()
    for label, done in sorted(dict(runner(kind, score_station, by_label)).items()):
        if isinstance(done, Exception):
            station = by_label[label].station
            failures.setdefault(station, f"{station}: {explain(done)}")
        else:
            results.add(done)
    return Scored(as_frame(results.rows, suite_id) if results.rows else None, results.warnings, failures)


def update_leaderboard(file: LeaderboardFile, jobs: Sequence[ScoringJob], runner: Runner) -> Scored:
    """Score the baselines and enter them. The result's table is then the whole leaderboard."""
    scored = score_stations("baselines", jobs, runner)
    if scored.table is not None:
        scored.table = file.add(scored.table, terminal.note, terminal.warn)
    return scored
