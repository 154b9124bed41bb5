"""Cutting and publishing releases, by hand or on a schedule."""

import contextlib
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asos_bench.display import terminal
from asos_bench.errors import UsageError
from asos_bench.settings import Settings
from asos_etl.fetch.log import read_log
from asos_etl.plumbing import atomic
from benchgen import open_suite
from benchgen.locks import locked
from benchgen.release import freeze, index
from benchgen.release.freeze import Conditions
from benchgen.release.missing_downloads import concerning
from benchgen.release.publish import to_store
from benchgen.release.publish.zenodo import deposit
from benchgen.suite.opening import open_stored
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite
from benchgen.wording import some

_HELD_SINCE = ".release-held-since"


def conditions_of(settings: Settings, *, allow_synthetic: bool, allow_incomplete: bool) -> Conditions:
    return Conditions(allow_synthetic, allow_incomplete, settings.release, read_log(settings.raw))


def release(out: Path, version: str, to: str | None, conditions: Conditions, *, for_good: bool = False) -> str:
    """Freeze a version and publish it, or publish one that is already frozen. Returns a sentence for the user.

    On Zenodo it stays a draft, unless it is published ``for_good``.
    """
    if not out.is_dir():
        open_suite(out / "suite")
    conditions = _with_url(conditions, out, version, to)
    with locked(out):
        if to is None:
            return f"Released {_frozen(out, version, conditions, None).location}"
        if to in deposit.SERVICES:
            deposit.check_ready(to, conditions.settings)
            frozen = _frozen_now_or_earlier(out, version, conditions, None)
            with terminal.progress("Uploading to Zenodo", None):
                return deposit.deposit(frozen, to, conditions.settings, publish=for_good)
        destination = Store(to)
        to_store.refuse_if_published(destination, version)
        frozen = _frozen_now_or_earlier(out, version, conditions, destination)
        with terminal.progress("Publishing", None):
            to_store.publish(frozen, destination)
        return f"Released {destination.name(version)}"


def _with_url(conditions: Conditions, out: Path, version: str, to: str | None) -> Conditions:
    """Unless the settings give one, a release's address is where it goes: if that is public, and holds no password."""
    settings, url = conditions.settings, None
    if to in deposit.SERVICES:
        url = deposit.known_url(out / "releases", to, settings)
    elif to and re.fullmatch(r"(?:s3|gs|https?)://[^@?\s]+", to):
        url = f"{to.rstrip('/')}/{version}"
    return replace(conditions, settings=settings.model_copy(update={"url": settings.url or url}))


def _frozen(out: Path, version: str, conditions: Conditions, destination: Store | None) -> StoredSuite:
    with terminal.progress("Validating and freezing", None):
        return freeze.freeze(out, version, conditions, _last_release(out, destination))


def _frozen_now_or_earlier(out: Path, version: str, conditions: Conditions, destination: Store | None) -> StoredSuite:
    target = out / "releases" / version
    if not target.exists():
        return _frozen(out, version, conditions, destination)
    frozen = open_stored(target)
    terminal.note(f"{target} is already frozen. It is published as it is.")
    freeze.refuse_unless_allowed(frozen, conditions)
    freeze.require_valid(frozen)
    return frozen


def _last_release(out: Path, destination: Store | None) -> StoredSuite | None:
    """The later of the last one here and the last one published, since the output folder may be new."""
    last = next(reversed(freeze.releases(out)), None)
    published = index.read_index(destination) if destination else []
    if destination and published and (last is None or published[-1]["created"] > last.package["created"]):
        return open_stored(destination.name(published[-1]["version"]))
    return last


def refuse_zenodo(to: str | None) -> None:
    if to in deposit.SERVICES:
        raise UsageError(f"A schedule does not publish to Zenodo. Run asos-bench release VERSION --to {to} by hand.")


def release_if_changed(out: Path, to: str | None, conditions: Conditions) -> str:
    """Cut a dated release if the data differs from the last one's; or finish publishing the last one."""
    destination = Store(to) if to else None
    with locked(out):
        last = _last_release(out, destination)
        published = index.listed_versions(destination) if destination else set()
        suite = open_suite(out / "suite")
        if last and last.id == suite.id:
            (out / _HELD_SINCE).unlink(missing_ok=True)
            if destination and last.version not in published:
                return release(out, str(last.version), to, replace(conditions, allow_incomplete=True))
            return "No release: the data is that of the last one."
        if not suite.complete and not conditions.allow_incomplete:
            return (
                f"The release is withheld, because the build failed for {', '.join(suite.provenance.failures)}. Mend "
                "that, take the station out of stations in the settings, or serve with --allow-incomplete."
            )
        if hold := _hold(out, conditions):
            return hold
        said = release(out, freeze.next_version(out, published), to, conditions)
        (out / _HELD_SINCE).unlink(missing_ok=True)
        return said


def _hold(out: Path, conditions: Conditions) -> str | None:
    """Wait for a failing download, but neither for one that has failed too long nor for one after another."""
    now = datetime.now(UTC)
    longest = timedelta(days=conditions.settings.hold_days)
    lacks = concerning(open_suite(out / "suite"), conditions.lacks)
    awaited = {name: lack for name, lack in lacks.items() if lack.failing and now < lack.since + longest}
    if not awaited:
        return None
    since = now
    with contextlib.suppress(OSError, ValueError):
        since = datetime.fromisoformat((out / _HELD_SINCE).read_text())
    until = min(since, max(lack.since for lack in awaited.values())) + longest
    if now >= until:
        return None
    atomic.write_bytes(out / _HELD_SINCE, since.isoformat().encode())
    return (
        f"The release is held while {some(list(awaited))} cannot be fetched. From {until:%Y-%m-%d %H:%M} UTC "
        "it goes ahead all the same, and names what is missing."
    )
