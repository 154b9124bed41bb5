"""What ``fetch`` could not get, kept in the raw folder so that a build or a release can say why it is missing."""

import contextlib
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from asos_etl.fetch.download import Fetched
from asos_etl.plumbing import atomic

FILE = ".fetch-log.json"


@dataclass(frozen=True)
class Unfetched:
    """A file that could not be fetched.

    It has been ``failing``, or else absent, ever ``since`` a time. If it is ``held``, an earlier copy is here.
    """

    failing: bool
    since: datetime
    note: str
    held: bool

    @property
    def reason(self) -> str:
        cause = f"Its download has failed since {self.since:%Y-%m-%d}" if self.failing else "The archive lacks it"
        return f"{cause} ({self.note})." if self.note else f"{cause}."


_LOG = TypeAdapter(dict[str, Unfetched])


def read_log(raw: Path) -> dict[str, Unfetched]:
    """The files that could not be fetched, by names like "KPIT 2004-01" and "KPIT 2004 (hourly)"."""
    with contextlib.suppress(OSError, ValidationError):
        return _LOG.validate_json((raw / FILE).read_bytes())
    return {}


def update_log(raw: Path, fetched: Iterable[Fetched], forget: Container[str] = ()) -> None:
    """Record what came of a fetch. The files to ``forget`` are no longer waited for."""
    log = {name: entry for name, entry in read_log(raw).items() if name not in forget}
    for result in fetched:
        earlier = log.pop(result.name, None)
        if result.status in ("failed", "absent"):
            failing = result.status == "failed"
            since = earlier.since if earlier and earlier.failing == failing else datetime.now(UTC)
            log[result.name] = Unfetched(failing, since, result.note, result.held)
    atomic.write_bytes(raw / FILE, _LOG.dump_json(dict(sorted(log.items())), indent=1))
