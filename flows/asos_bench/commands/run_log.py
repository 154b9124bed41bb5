"""The last scheduled run and how it ended, kept in the output folder for ``status``."""

import contextlib
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, Self

from pydantic import AwareDatetime, BaseModel, ValidationError

from asos_etl.plumbing import atomic

FILE = "last-run.json"


class Failure(BaseModel):
    message: str
    since: AwareDatetime


class LastRun(BaseModel):
    """``failures`` are by subject. ``longest_gap`` is the most that there has been between two runs' starts."""

    started: AwareDatetime
    ended: AwareDatetime | None = None
    outcome: Literal["running", "completed", "failed", "crashed"] = "running"
    by_serve: bool = False
    release: str | None = None
    failures: dict[str, Failure] = {}
    longest_gap: timedelta | None = None

    @classmethod
    def read(cls, out: Path) -> Self | None:
        with contextlib.suppress(OSError, ValidationError):
            return cls.model_validate_json((out / FILE).read_bytes())
        return None

    def write(self, out: Path) -> None:
        atomic.write_bytes(out / FILE, self.model_dump_json(indent=1).encode())


def start(out: Path, *, by_serve: bool) -> None:
    """What was failing stays so until the run ends."""
    run = LastRun(started=datetime.now(UTC), by_serve=by_serve)
    if earlier := LastRun.read(out):
        run.failures = earlier.failures
        run.longest_gap = max(run.started - earlier.started, earlier.longest_gap or timedelta())
    run.write(out)


def end(out: Path, failures: Mapping[str, str], release: str | None = None, *, crashed: bool = False) -> None:
    now = datetime.now(UTC)
    run = LastRun.read(out) or LastRun(started=now)
    earlier = run.failures
    run.failures = {
        subject: Failure(message=message, since=earlier[subject].since if subject in earlier else now)
        for subject, message in failures.items()
    }
    run.ended, run.release = now, release
    run.outcome = "failed" if failures else "completed"
    if crashed:
        run.outcome = "crashed"
    run.write(out)
