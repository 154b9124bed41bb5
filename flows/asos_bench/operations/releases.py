"""Cutting and publishing releases, by hand or on a schedule."""

import contextlib
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asos_bench.display import terminal
from asos_bench.errors import UsageError
from asos_bench.operations.download_plan import still_wanted
from asos_bench.operations.downloads import keep_inputs
from asos_bench.settings import Settings
from asos_etl.plumbing import atomic
from benchgen import InputError, open_suite
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import some
from benchgen.release import freeze, index
from benchgen.release.completeness import as_released
from benchgen.release.freeze import ReleaseOptions
from benchgen.release.publish import to_store
from benchgen.release.publish.zenodo import deposit
from benchgen.suite.opening import open_stored
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

_HELD_SINCE = ".release-held-since"


def options_of(settings: Settings, *, allow_synthetic: bool, allow_incomplete: bool) -> ReleaseOptions:
    unfetched = {}
    with contextlib.suppress(InputError):  # A version that is frozen already can be published with no suite.
        unfetched = still_wanted(settings, open_suite(settings.out / "suite"))
    return ReleaseOptions(allow_synthetic, allow_incomplete, settings.release, unfetched)


def release(
    settings: Settings, version: str, to: str | None, options: ReleaseOptions, *, for_good: bool = False
) -> str:
    """Freeze a version and publish it, or publish one that is already frozen. Returns what to tell the user.

    On Zenodo it stays a draft, unless it is published ``for_good``.
    """
    out = settings.out
    if not out.is_dir():
        open_suite(out / "suite")
    options = _with_url(options, out, version, to)
    with locked(out):
        destination = None
        if to in deposit.SERVICES:
            deposit.check_ready(to, options.settings)
        elif to:
            destination = Store(to)
            to_store.refuse_if_published(destination, version)
        if to and (out / "releases" / version).exists():
            frozen = _frozen_earlier(out / "releases" / version, options)
        else:
            with terminal.progress("Validating and freezing", None):
                frozen = freeze.freeze(out, version, options, _last_release(out, destination), terminal.warn)
        keep_inputs(settings, published=frozen if to else None)
        if to in deposit.SERVICES:
            with terminal.progress("Uploading to Zenodo", None):
                said = deposit.deposit(frozen, to, options.settings, publish=for_good)
        elif destination:
            with terminal.progress("Publishing", None):
                to_store.publish(frozen, destination)
            said = f"Released {destination.name(version)}"
        else:
            said = f"Released {frozen.location}"
    if frozen.complete:
        return said
    return f"{said} (INCOMPLETE: something failed for {some(list(frozen.provenance.failures))})"


def _with_url(options: ReleaseOptions, out: Path, version: str, to: str | None) -> ReleaseOptions:
    """The options, with the release's address filled in.

    Unless the settings give one, a release's address is where it goes: if that is public, and holds no password.
    """
    settings, url = options.settings, None
    if to in deposit.SERVICES:
        url = deposit.known_url(out / "releases", to, settings)
    elif to and re.fullmatch(r"(?:s3|gs|https?)://[^@?\s]+", to):
        url = f"{to.rstrip('/')}/{version}"
    return replace(options, settings=settings.model_copy(update={"url": settings.url or url}))


def _frozen_earlier(target: Path, options: ReleaseOptions) -> StoredSuite:
    frozen = open_stored(target)
    terminal.note(f"{target} is already frozen. It is published as it is.")
    freeze.refuse_unless_allowed(frozen, options)
    freeze.require_valid(frozen)
    return frozen


def _last_release(out: Path, destination: Store | None) -> StoredSuite | None:
    """The later of the last release here and the last one published, since the output folder may be new."""
    last = next(reversed(freeze.releases(out)), None)
    published = index.read_index(destination) if destination else []
    if destination and published and (last is None or published[-1]["created"] > last.package["created"]):
        return open_stored(destination.name(published[-1]["version"]))
    return last


def refuse_zenodo(to: str | None) -> None:
    if to in deposit.SERVICES:
        raise UsageError(f"A schedule does not publish to Zenodo. Run asos-bench release VERSION --to {to} by hand.")


def release_if_changed(settings: Settings, to: str | None, options: ReleaseOptions) -> str:
    """Cut a dated release if the data differs from the last one's, or is now complete; or finish publishing the last.

    A failed build withholds it. A failing download only holds it for a time, and it is then labelled incomplete.
    """
    out = settings.out
    destination = Store(to) if to else None
    even_if_incomplete = replace(options, allow_incomplete=True)
    with locked(out):
        last = _last_release(out, destination)
        published = index.listed_versions(destination) if destination else set()
        suite = open_suite(out / "suite")
        is_complete = as_released(suite, options.unfetched, options.settings).complete
        if last and last.id == suite.id and (last.complete or not is_complete):
            (out / _HELD_SINCE).unlink(missing_ok=True)
            if destination and last.version not in published:
                return release(settings, str(last.version), to, even_if_incomplete)
            return "No release: the data is that of the last one."
        if not suite.complete and not options.allow_incomplete:
            return (
                f"The release is withheld, because the build failed for {', '.join(suite.provenance.failures)}. Mend "
                "that, take the station out of stations in the settings, or serve with --allow-incomplete."
            )
        if hold := _hold(out, options):
            return hold
        said = release(settings, freeze.next_version(out, published), to, even_if_incomplete)
        (out / _HELD_SINCE).unlink(missing_ok=True)
        return said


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
