"""The schedule that ``serve`` was given, and how the last run ended: kept in the output folder for ``status``."""

import contextlib
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import ClassVar, Literal, Self

from croniter import croniter
from pydantic import AwareDatetime, BaseModel, ValidationError

from asos_etl.plumbing import atomic
from benchgen.plumbing.locks import is_locked

Outcome = Literal["running", "completed", "failed", "crashed", "cancelled", "stopped"]


class _Stored(BaseModel):
    FILE: ClassVar[str]

    @classmethod
    def read(cls, out: Path) -> Self | None:
        with contextlib.suppress(OSError, ValidationError):
            return cls.model_validate_json((out / cls.FILE).read_bytes())
        return None

    def write(self, out: Path) -> None:
        atomic.write_bytes(out / self.FILE, self.model_dump_json(indent=1).encode())


class Schedule(_Stored):
    """The cron that ``serve`` was given. ``since`` is when ``serve`` was last started with no flow run to make up."""

    FILE = "schedule.json"
    cron: str
    since: AwareDatetime

    def next_run(self, after: datetime) -> datetime:
        """When the next flow run is due. Raises ValueError if the cron is not valid, or never comes."""
        due: datetime = croniter(self.cron, after.astimezone(UTC)).get_next(datetime)
        return due


class Withheld(_Stored):
    """Why a schedule would not release the suite with this id. It stands until that suite is replaced or released."""

    FILE = ".release-withheld.json"
    suite_id: str
    since: AwareDatetime
    message: str


class Failure(BaseModel):
    message: str
    since: AwareDatetime


class LastFlowRun(_Stored):
    """How the latest flow run of ``refresh`` went. ``failures`` are by subject, and ``warnings`` by step.

    ``longest_gap`` is the most that there has been between two runs' starts. It stands in for a schedule where
    something other than ``serve`` starts the runs.
    """

    FILE = "last-run.json"
    started: AwareDatetime
    ended: AwareDatetime | None = None
    outcome: Outcome = "running"
    by_serve: bool = False
    release: str | None = None
    failures: dict[str, Failure] = {}
    warnings: dict[str, list[str]] = {}
    longest_gap: timedelta | None = None


def start(out: Path, *, by_serve: bool) -> None:
    """Record that a flow run has started. What was failing stays so until it ends."""
    run = LastFlowRun(started=datetime.now(UTC), by_serve=by_serve)
    if earlier := LastFlowRun.read(out):
        run.failures, run.warnings = earlier.failures, earlier.warnings
        run.longest_gap = max(run.started - earlier.started, earlier.longest_gap or timedelta())
    run.write(out)


def new_warnings(out: Path, step: str, warnings: list[str]) -> list[str]:
    """Record a step's warnings, and return those that it did not give in the run before."""
    run = LastFlowRun.read(out) or LastFlowRun(started=datetime.now(UTC))
    earlier = set(run.warnings.get(step, ()))
    run.warnings[step] = warnings
    run.write(out)
    return [warning for warning in warnings if warning not in earlier]


def end(out: Path, failures: Mapping[str, str], release: str | None = None, *, outcome: Outcome | None = None) -> None:
    """Record how the flow run ended.

    Failed downloads are not among the ``failures``, since they have a log of their own.
    """
    now = datetime.now(UTC)
    run = LastFlowRun.read(out) or LastFlowRun(started=now)
    earlier = run.failures
    run.failures = {
        subject: Failure(message=message, since=earlier[subject].since if subject in earlier else now)
        for subject, message in failures.items()
    }
    run.ended, run.release = now, release
    run.outcome = outcome or ("failed" if failures else "completed")
    run.write(out)


def cut_short(out: Path, outcome: Literal["cancelled", "stopped"]) -> None:
    """Record that the flow run was ended on purpose. What was failing stays so.

    If it had not yet begun its work, the record is of another flow run, and is left as it is.
    """
    run = LastFlowRun.read(out)
    if run and run.outcome == "running" and not is_locked(out):
        run.ended, run.outcome = datetime.now(UTC), outcome
        run.write(out)


def take_up(schedule: Schedule, out: Path) -> datetime | None:
    """Record the schedule that ``serve`` starts with, and return the time of a flow run that it must make up, if any.

    That is one that fell due while ``serve`` was stopped, or one that was stopped along with it.
    """
    earlier, run = Schedule.read(out), LastFlowRun.read(out)
    if not earlier:
        schedule.write(out)
        return None
    if run and run.outcome == "stopped":
        due = run.started
    else:
        due = earlier.next_run(max(earlier.since, run.started) if run else earlier.since)
    is_missed = due <= schedule.since
    # The earlier time is kept, so that the flow run is still owed if serve stops again before it starts.
    Schedule(cron=schedule.cron, since=earlier.since if is_missed else schedule.since).write(out)
    return due if is_missed else None
