"""``status``: how the schedule, the suite and the releases stand, and whether anything needs a person."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from asos_bench.operations.download_plan import still_wanted
from asos_bench.operations.flow_run_log import LastFlowRun, Schedule, Withheld
from asos_bench.settings import Settings
from benchgen import InputError, Suite, open_suite
from benchgen.plumbing.locks import is_locked
from benchgen.release import index
from benchgen.release.completeness import cuts_not_accepted
from benchgen.suite import package
from benchgen.suite.store import Store

_HOUR, _DAY, _MONTH = timedelta(hours=1), timedelta(days=1), timedelta(days=31)
_LEAST_FREE_BYTES = 10**9


@dataclass(frozen=True)
class Problem:
    subject: str
    message: str
    since: datetime | None = None


@dataclass(frozen=True)
class Status:
    """All that ``status`` reports.

    ``disk_bytes`` is by part, and counts a shared file under the first part that has it.
    """

    last_run: dict[str, Any] | None
    newest_months: dict[str, str]
    problems: list[Problem]
    latest_release: dict[str, Any] | None
    disk_bytes: dict[str, int]
    free_bytes: int


def status_of(settings: Settings) -> Status:
    """How the output folder stands. It takes no lock and writes nothing, so it can be asked at any time."""
    out = settings.out
    run = LastFlowRun.read(out)
    if run and run.outcome == "running" and not is_locked(out):
        run.outcome = "crashed"
    problems = list(_run_problems(run)) if run else []
    problems += _schedule_problems(Schedule.read(out), run, out)
    releases = index.read_index(Store(out / "releases"))
    newest = {}
    try:
        suite = open_suite(out / "suite")
        newest = _newest_months(suite)
        problems += _suite_problems(suite, settings)
        withheld = Withheld.read(out)
        is_released = bool(releases) and releases[-1].get("suite_id") == suite.id
        if withheld and withheld.suite_id == suite.id and not is_released:
            problems.append(Problem("release", withheld.message, withheld.since))
    except InputError as error:
        if not is_locked(out):
            problems.append(Problem("suite", str(error)))
    free = shutil.disk_usage(out if out.exists() else Path()).free
    if free < _LEAST_FREE_BYTES:
        problems.append(Problem("disk", f"Only {free / 1e6:,.0f} MB is free under {out}."))
    return Status(
        run.model_dump(include={"started", "ended", "outcome", "release"}) if run else None,
        newest,
        _each_once(problems),
        _about(releases[-1], out) if releases else None,
        _disk_used(settings),
        free,
    )


def _about(release: dict[str, Any], out: Path) -> dict[str, Any]:
    """What is told of a release, from its entry in the index."""
    is_here = (out / "releases" / release["version"]).is_dir()
    return {name: release.get(name) for name in ("version", "created", "complete")} | {"here": is_here}


def _run_problems(run: LastFlowRun) -> Iterator[Problem]:
    age = datetime.now(UTC) - run.started
    for subject, failure in run.failures.items():
        yield Problem(subject, failure.message, failure.since)
    if run.outcome == "crashed":
        yield Problem("run", "The last run stopped without finishing. The next will carry on.", run.started)
    if run.outcome == "running" and age > _DAY:
        yield Problem("run", "The last run has not ended after a day.", run.started)


def _schedule_problems(schedule: Schedule | None, run: LastFlowRun | None, out: Path) -> Iterator[Problem]:
    now = datetime.now(UTC)
    if schedule and run and not run.by_serve and run.started > schedule.since and not is_locked(out / "prefect"):
        schedule = None  # Something else has taken over from serve.
    if (schedule or (run and run.by_serve)) and not is_locked(out / "prefect"):
        since = (run.ended or run.started) if run else None
        yield Problem("schedule", "asos-bench serve is not running. Start it again.", since)
    elif run and run.outcome == "running":
        return
    elif schedule:
        due = schedule.next_run(run.started if run else schedule.since)
        if run and run.ended:
            due = max(due, run.ended)  # A run that falls due during another waits for it.
        if now > due + _HOUR:
            yield Problem("schedule", f"A run was due by the schedule {schedule.cron!r}, and none has started.", due)
    elif run and now - run.started > max(2 * (run.longest_gap or _MONTH), _DAY):
        yield Problem("schedule", f"No run has started for {(now - run.started).days} days.", run.started)


def _newest_months(suite: Suite) -> dict[str, str]:
    stations = suite.table("stations").select("station", pl.col("last_time_local").dt.strftime("%Y-%m"))
    return dict(stations.collect().rows())


def _suite_problems(suite: Suite, settings: Settings) -> Iterator[Problem]:
    built = datetime.fromtimestamp((settings.out / "suite" / package.FILE).stat().st_mtime, UTC)
    for name, file in still_wanted(settings, suite).items():
        if file.failing:
            yield Problem(name, f"{name} could not be fetched: {file.note}", file.since)
    about = suite.provenance
    for subject, message in (about.failures | cuts_not_accepted(about, settings.release)).items():
        yield Problem(subject, message, built)


def _each_once(problems: list[Problem]) -> list[Problem]:
    """Only the first problem of each subject."""
    first: dict[str, Problem] = {}
    for problem in problems:
        first.setdefault(problem.subject, problem)
    return list(first.values())


def _disk_used(settings: Settings) -> dict[str, int]:
    parts = {"raw": settings.raw} | {x: settings.out / x for x in ("suite", "cache", "report", "releases", "prefect")}
    seen: set[tuple[int, int]] = set()
    used = dict.fromkeys(parts, 0)
    for part, root in parts.items():
        for folder, _, names in os.walk(root):
            for name in names:
                with contextlib.suppress(OSError):  # A build may take it away meanwhile.
                    file = Path(folder, name).lstat()
                    if (file.st_dev, file.st_ino) not in seen:
                        seen.add((file.st_dev, file.st_ino))
                        used[part] += file.st_size
    return used
