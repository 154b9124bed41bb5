"""Whether a schedule releases the suite as it now is, waits, or leaves it to a person."""

import contextlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from asos_bench.errors import UsageError
from asos_bench.operations import flow_run_log
from asos_bench.operations.releases import release
from asos_bench.settings import Settings
from asos_etl.plumbing import atomic
from benchgen import Suite, open_suite
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import in_brief, some
from benchgen.release import freeze, index, series
from benchgen.release.completeness import as_released
from benchgen.release.freeze import ReleaseOptions
from benchgen.release.holdings import holdings_of, losses
from benchgen.release.publish.zenodo import deposit
from benchgen.release.series import LastRelease
from benchgen.suite.store import Store

_HELD_SINCE = ".release-held-since"


@dataclass(frozen=True)
class Decision:
    """What a schedule did about a release. One that is held goes ahead in time; one that is withheld needs a person."""

    state: Literal["Released", "Unchanged", "Held", "Withheld"]
    message: str
    version: str | None = None  # The one that was released.


def refuse_zenodo(to: str | None) -> None:
    if to in deposit.SERVICES:
        raise UsageError(f"A schedule does not publish to Zenodo. Run asos-bench release VERSION --to {to} by hand.")


def release_if_changed(settings: Settings, to: str | None, options: ReleaseOptions) -> Decision:
    """Cut a dated release if the data differs from the last one's, or is now complete; or finish publishing the last.

    A failed build withholds it, and so does a loss. A failing download only holds it for a time, and it is then
    labelled incomplete.
    """
    out = settings.out
    destination = Store(to) if to else None
    even_if_incomplete = replace(options, allow_incomplete=True)
    with locked(out):
        last = series.last_release(out, destination)
        published = index.listed_versions(destination) if destination else set()
        suite = open_suite(out / "suite")
        is_complete = as_released(suite, options.unfetched, options.settings).complete
        if last and last.suite_id == suite.id and (last.complete or not is_complete):
            (out / _HELD_SINCE).unlink(missing_ok=True)
            if not destination or last.version in published:
                return Decision("Unchanged", "No release: the data is that of the last one.")
            if not last.is_gone:
                return Decision("Released", release(settings, last.version, to, even_if_incomplete), last.version)
        if not suite.complete and not options.allow_incomplete:
            return Decision(
                "Withheld",
                f"The release is withheld, because the build failed for {', '.join(suite.provenance.failures)}. Mend "
                "that, take the station out of stations in the settings, or serve with --allow-incomplete.",
            )
        if hold := _hold(out, options):
            return Decision("Held", hold)
        if last and (loss := _loss(last, suite, settings, to)):
            flow_run_log.Withheld(suite_id=suite.id, since=datetime.now(UTC), message=loss).write(out)
            return Decision("Withheld", loss)
        version = freeze.next_version(out, published)
        said = release(settings, version, to, even_if_incomplete)
        (out / _HELD_SINCE).unlink(missing_ok=True)
        return Decision("Released", said, version)


def _loss(last: LastRelease, suite: Suite, settings: Settings, to: str | None) -> str | None:
    """Say what the suite has lost since the last release, and the two ways on. None if it has lost nothing."""
    lost = losses(last.holdings, holdings_of(suite, settings.release.licence)) if last.holdings else []
    if not lost:
        return None
    location = last.at_hand.location if last.at_hand and not last.is_gone else f"FOLDER_OF_{last.version}"
    return (
        f"The release is withheld, because data that {last.version} had is lost. {' '.join(in_brief(lost))} To get "
        f"the inputs back, restore {settings.raw} from the raw folder that {last.version} was built from. If its "
        f"inputs were kept or published, asos-bench reproduce {location} --to DIR makes that folder again, as DIR/raw. "
        f"To go on regardless, release by hand: asos-bench release VERSION{f' --to {to}' if to else ''}"
    )


def _hold(out: Path, options: ReleaseOptions) -> str | None:
    """Delay a release while a download fails. The delay is limited, even if other downloads fail in turn."""
    now = datetime.now(UTC)
    longest = timedelta(days=options.settings.hold_days)
    awaited = {name: file for name, file in options.unfetched.items() if file.failing and now < file.since + longest}
    if not awaited:
        return None
    since = now
    with contextlib.suppress(OSError, ValueError):
        since = datetime.fromisoformat((out / _HELD_SINCE).read_text())
    until = min(since, max(file.since for file in awaited.values())) + longest
    if now >= until:
        return None
    atomic.write_bytes(out / _HELD_SINCE, since.isoformat().encode())
    return (
        f"The release is held while {some(list(awaited))} cannot be fetched. From {until:%Y-%m-%d %H:%M} UTC "
        "it goes ahead all the same, and names what is missing."
    )
