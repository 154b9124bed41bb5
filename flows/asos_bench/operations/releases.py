"""Cutting a release, and publishing it."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

from asos_bench.display import terminal
from asos_bench.operations import keeping
from asos_bench.operations.download_plan import still_wanted
from asos_bench.settings import Settings
from benchgen import InputError, open_suite
from benchgen.plumbing.locks import locked
from benchgen.plumbing.wording import some
from benchgen.release import freeze, series
from benchgen.release.freeze import ReleaseOptions
from benchgen.release.kept_inputs import KeptInputs
from benchgen.release.publish import to_store
from benchgen.release.publish.zenodo import deposit
from benchgen.suite.opening import open_stored
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


def options_of(settings: Settings, *, allow_synthetic: bool, allow_incomplete: bool) -> ReleaseOptions:
    unfetched = {}
    with contextlib.suppress(InputError):  # A version that is frozen already can be published with no suite.
        unfetched = still_wanted(settings, open_suite(settings.out / "suite"))
    return ReleaseOptions(allow_synthetic, allow_incomplete, settings.release, unfetched, settings.fetch, settings.raw)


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
        is_frozen = (out / "releases" / version).exists()
        if to in deposit.SERVICES:
            if not is_frozen:  # A frozen release may bring its own authors and licence.
                deposit.check_ready(to, options.settings)
        elif to:
            destination = Store(to)
            to_store.refuse_if_published(destination, version)
        kept = KeptInputs(out, settings.raw)
        if to and is_frozen:
            frozen = _frozen_earlier(out / "releases" / version, options)
        else:
            if options.settings.publish_inputs:  # The datasheet will say that they are published, so none may be lost.
                kept.files(open_stored(out / "suite").provenance.inputs)
            with terminal.progress("Validating and freezing", None):
                frozen = freeze.freeze(out, version, options, series.last_release(out, destination), terminal.warn)
        keeping.after_a_release(frozen, settings)
        with_inputs = to and (options.settings.publish_inputs or freeze.promises_inputs(frozen))
        inputs = kept.files(frozen.provenance.inputs) if with_inputs else None
        if to in deposit.SERVICES:
            with terminal.progress("Uploading to Zenodo", None):
                said = deposit.deposit(
                    frozen, to, options.settings, publish=for_good, input_files=inputs, warn=terminal.warn
                )
        elif destination:
            with terminal.progress("Publishing", None):
                to_store.publish(frozen, destination, inputs)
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
