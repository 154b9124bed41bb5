"""``CHANGES.md``: what differs from the release before, and why: the inputs, the settings or the code."""

from collections.abc import Sequence

import polars as pl

from benchgen.plumbing.escaping import markdown_table
from benchgen.plumbing.wording import some
from benchgen.recipe import Recipe
from benchgen.release.check.diff import diff
from benchgen.release.describe.rendering import render
from benchgen.release.series import LastRelease
from benchgen.suite.base import Suite
from benchgen.suite.package import Provenance
from benchgen.suite.schema import PRICE_TABLES
from benchgen.suite.stored import StoredSuite

FILE = "CHANGES.md"
_SETTINGS_FOR_PRICES = {"prices", "stations"}


def page(
    previous: StoredSuite | None,
    damaged: list[str],
    suite: StoredSuite,
    version: str,
    *,
    prices: bool = True,
    last: LastRelease | None = None,
    lost: Sequence[str] = (),
) -> bytes:
    """The text of ``CHANGES.md``.

    ``damaged`` are files of the previous release. If there are any, nothing is compared with it. ``last`` is a later
    release than ``previous`` if its folder is gone, and ``lost`` says what it held that the suite lacks.
    """
    new = suite.provenance
    opening = {"about": new, "version": version, "previous": previous and previous.version, "last": last, "lost": lost}
    if previous is None or damaged:
        return render(FILE, **opening, damaged=some(damaged))
    old = previous.provenance
    found = with_causes(diff(previous, suite), old, new)
    if not prices:
        found = found.filter(~pl.col("part").is_in(PRICE_TABLES))
    before = {source.path: source.sha256 for source in old.inputs}
    after = {source.path: source.sha256 for source in new.inputs}
    return render(
        FILE,
        **opening,
        damaged=None,
        prices=prices,
        old_code=old.code_version,
        settings=changed_settings(old, new),
        cuts=moved_cuts(previous, suite),
        dropped=[station for station in old.stations if station not in new.stations],
        inputs={
            "added": sorted(after.keys() - before.keys()),
            "removed": sorted(before.keys() - after.keys()),
            "changed": [path for path in after if path in before and before[path] != after[path]],
        },
        table=markdown_table(found.columns, found.rows()) if found.height else None,
    )


def changed_settings(old: Provenance, new: Provenance) -> list[str]:
    before, after = old.settings.model_dump(), new.settings.model_dump()
    return [name for name in Recipe.model_fields if before[name] != after[name]]


def moved_cuts(old: Suite, new: Suite) -> list[tuple[str, object, object]]:
    """Each station whose first day of testing has moved, with that day before and after."""
    before, after = (suite.table("stations").select("station", "test_from") for suite in (old, new))
    both = before.join(after, "station", maintain_order="left")
    return both.filter(pl.col("test_from") != pl.col("test_from_right")).collect().rows()


def with_causes(differences: pl.DataFrame, old: Provenance, new: Provenance) -> pl.DataFrame:
    """Add ``cause``. Where several things changed that could each explain a row, all are named."""
    causes = [_cause(station, part, old, new) for station, part in differences.select("station", "part").rows()]
    return differences.with_columns(cause=pl.Series(causes, dtype=pl.String))


def _cause(station: str, part: str, old: Provenance, new: Provenance) -> str:
    if part == "settings":
        return "settings"
    settings = set(changed_settings(old, new))
    in_both = station in old.stations and station in new.stations
    if in_both or not station:
        settings.discard("stations")
    if part in PRICE_TABLES:
        settings &= _SETTINGS_FOR_PRICES
        station = ""
    else:
        settings.discard("prices")
    left_out = "stations" in settings and not in_both
    changed = {
        "inputs": not left_out and _files(old, station) != _files(new, station),
        "settings": bool(settings),
        "code": old.code_version != new.code_version,
    }
    # If none of those changed, the cause is a shared file, such as daily maxima.
    return " or ".join(cause for cause, found in changed.items() if found) or "inputs"


def _files(about: Provenance, station: str) -> set[tuple[str, str]]:
    """The inputs of a station. For "", the inputs of no station, such as prices."""
    return {(source.path, source.sha256) for source in about.inputs if station in (source.stations or [""])}
