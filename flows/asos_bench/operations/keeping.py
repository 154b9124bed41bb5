"""Keeping the inputs of releases, before a fetch and after a release. A failure to do so is only a warning."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from asos_bench.display import terminal
from asos_bench.settings import Settings
from asos_etl.errors import InputError
from benchgen.plumbing.jobs import explain
from benchgen.plumbing.wording import some
from benchgen.release import series
from benchgen.release.kept_inputs import KeptInputs
from benchgen.suite.opening import open_stored
from benchgen.suite.stored import StoredSuite


def before_a_fetch(settings: Settings) -> Callable[[Path], None]:
    """Keep what earlier releases need. Returns what to call with each raw file before it is replaced."""
    if not settings.release.keep_inputs:
        return lambda _: None
    kept = KeptInputs(settings.out, settings.raw)
    of_suite = []
    with contextlib.suppress(InputError):
        of_suite = open_stored(settings.out / "suite").provenance.inputs
    with _only_a_warning(settings):
        _take_over(kept, settings)
        kept.tidy(of_suite)
    return partial(kept.set_aside, inputs_of_suite=of_suite)


def after_a_release(release: StoredSuite, settings: Settings) -> None:
    if not settings.release.keep_inputs:
        return
    kept = KeptInputs(settings.out, settings.raw)
    with _only_a_warning(settings):
        if lost := kept.keep(release.provenance.inputs):
            terminal.warn(
                f"{release.location} was built from files that are not in {settings.raw}, or have changed since, so "
                f"they are not kept for reproduce: {some(lost)}."
            )
        _take_over(kept, settings)


def _take_over(kept: KeptInputs, settings: Settings) -> None:
    if (settings.out / "releases").is_dir():
        releases = series.releases_in(settings.out)
        kept.take_over(source for release in releases for source in release.provenance.inputs)


@contextlib.contextmanager
def _only_a_warning(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        terminal.warn(f"The inputs of releases cannot be kept in {settings.out}. {explain(error)}")
