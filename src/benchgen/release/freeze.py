"""Freezing the suite as a version under ``out/releases``. The caller holds the lock on ``out``."""

import filecmp
import re
import shutil
import stat
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError
from asos_etl.fetch.log import Unfetched
from asos_etl.fetch.settings import FetchSettings
from asos_etl.plumbing import atomic
from benchgen.plumbing.wording import in_brief, some
from benchgen.release import checksums, index, kept_inputs, series
from benchgen.release.check.verify import verify
from benchgen.release.completeness import as_released, unfinished_months
from benchgen.release.describe import changes, datasheet, settings_file
from benchgen.release.describe.citation_files import write_citation_files
from benchgen.release.holdings import Holdings, changed_terms, holdings_of, losses
from benchgen.release.series import LastRelease
from benchgen.release.settings import ReleaseSettings
from benchgen.report.site import write_report
from benchgen.scoring.comparison import leaderboard_file
from benchgen.suite import package
from benchgen.suite.opening import open_stored
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

_VERSION = re.compile(r"[0-9A-Za-z][0-9A-Za-z_+-]*(?:\.[0-9A-Za-z_+-]+)*")
_PUBLISH_INPUTS = "publish_inputs"
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@dataclass(frozen=True)
class ReleaseOptions:
    """What a release may be made from, and what it says of itself.

    ``unfetched`` has the files that the suite needs and that could not be fetched. ``raw`` is its raw folder.
    """

    allow_synthetic: bool = False
    allow_incomplete: bool = False
    settings: ReleaseSettings = field(default_factory=ReleaseSettings)
    unfetched: Mapping[str, Unfetched] = field(default_factory=dict)
    fetch: FetchSettings = field(default_factory=FetchSettings)
    raw: Path | None = None


_USUAL = ReleaseOptions()


def is_version(version: str) -> bool:
    return (
        bool(_VERSION.fullmatch(version))
        and len(version) <= 64
        and version.lower() not in (index.FILE, kept_inputs.FOLDER)
    )


def refuse_unless_allowed(suite: StoredSuite, options: ReleaseOptions) -> None:
    if suite.synthetic and not options.allow_synthetic:
        raise InputError(
            f"{suite.location} holds synthetic data. To release it, labelled as such, add --allow-synthetic."
        )
    if not suite.complete and not options.allow_incomplete:
        if suite.version:
            remedy = "To publish it, labelled as such, add --allow-incomplete."
        else:
            remedy = "Mend that and build again, or add --allow-incomplete to release it labelled as such."
        causes = in_brief(suite.provenance.failures.values())
        raise InputError("\n".join([f"{suite.location} is incomplete:", *causes, remedy]))


def require_valid(suite: StoredSuite) -> None:
    if problems := verify(suite):
        raise InputError("\n".join([f"{suite.location} fails validation, so it is not released:", *problems]))


def freeze(
    out: Path,
    version: str,
    options: ReleaseOptions = _USUAL,
    last: LastRelease | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> StoredSuite:
    """Make the suite a release under ``out/releases``, and return that.

    Files are copied from the suite, so nothing done to it can reach a release.

    Releases share the files that are unchanged, so all their files are read-only. It is held against
    ``last``, or else the last release under ``out``.
    """
    target = out / "releases" / version
    earlier = series.indexed_releases(out)
    if target.exists():
        raise InputError(f"{target} exists, and a version is never overwritten. Choose a new version.")
    if version in index.listed_versions(Store(target.parent)):
        raise InputError(f"{version} was released before, as {target.parent / index.FILE} shows. Choose a new version.")
    suite = open_stored(out / "suite")
    require_valid(suite)
    suite.provenance = as_released(suite, options.unfetched, options.settings)
    refuse_unless_allowed(suite, options)
    unfinished = unfinished_months(suite, options.raw)
    for station, sentence in unfinished.items():
        suite.provenance.warnings.setdefault(station, []).append(sentence)
    for sentence in in_brief(unfinished.values()):
        warn(sentence)
    last = last or series.last_release(out)
    previous = last.at_hand if last else None
    damaged = checksums.damaged_files(previous) if previous else []
    if previous and damaged:
        warn(f"{previous.location} is damaged ({some(damaged)}), so {changes.FILE} does not compare their data.")
    holdings = holdings_of(suite, options.settings.licence)
    lost = _held_against(last, holdings, warn) if last else []
    now = datetime.now(UTC)
    with atomic.new_folder(target) as folder:
        for path in suite.hashes:
            (folder / path).parent.mkdir(exist_ok=True)
            shutil.copyfile(out / "suite" / path, folder / path)
        board = leaderboard_file.LeaderboardFile(out / leaderboard_file.FILE, suite).read()
        if board is not None:
            leaderboard_file.write(folder / leaderboard_file.FILE, board, suite)
        report = write_report(suite, out / "report", board)
        (folder / "report").mkdir()
        for name in report.files:
            shutil.copyfile(out / "report" / name, folder / "report" / name)
        (folder / datasheet.FILE).write_bytes(datasheet.page(suite, version, now.date(), options.settings))
        (folder / changes.FILE).write_bytes(changes.page(previous, damaged, suite, version, last=last, lost=lost))
        (folder / settings_file.FILE).write_bytes(settings_file.page(suite, options.settings, options.fetch))
        write_citation_files(folder, suite, version, now.date(), options.settings)
        described = package.describe(folder, suite.provenance, suite.hashes)
        about = {"version": version, "created": now.isoformat(timespec="microseconds")}
        promise = {_PUBLISH_INPUTS: True} if options.settings.publish_inputs else {}
        package.write(folder, about | _licences(options.settings) | promise | described)
        checksums.write(folder)
        if earlier and earlier[-1].store.folder:
            _share_unchanged(earlier[-1].store.folder, folder)
        for file in filter(Path.is_file, folder.rglob("*")):
            file.chmod(file.stat().st_mode & ~_WRITABLE)
    release = open_stored(target)
    series.remember(out, about["created"], holdings)
    index.add_to_index(Store(target.parent), release)
    return release


def promises_inputs(release: StoredSuite) -> bool:
    """Whether the release's datasheet says that its inputs are published with it."""
    return bool(release.package.get(_PUBLISH_INPUTS))


def _held_against(last: LastRelease, holdings: Holdings, warn: Callable[[str], None]) -> list[str]:
    """Warn of what is lost or changed since the last release, and return the losses."""
    if last.holdings is None:
        warn(f"The last release, {last.version}, is gone or damaged, so any loss since then goes unseen.")
        return []
    lost = losses(last.holdings, holdings)
    for sentence in in_brief([*lost, *changed_terms(last.holdings, holdings)]):
        warn(f"Since {last.version}: {sentence}")
    return lost


def _licences(settings: ReleaseSettings) -> dict[str, Any]:
    """The licence, as a data package gives it."""
    licence = {"name": settings.licence} | ({"path": settings.licence_url} if settings.licence_url else {})
    return {"licenses": [licence]} if settings.licence else {}


def _share_unchanged(earlier: Path, folder: Path) -> None:
    """Link each file that the earlier release has too.

    Bytes are compared, and not listed hashes, so that damage to an earlier release is not passed on.
    """
    for path in list(folder.rglob("*")):
        twin = earlier / path.relative_to(folder)
        if twin.is_file() and filecmp.cmp(twin, path, shallow=False):
            with atomic.new_file(path) as aside:
                atomic.link_or_copy(twin, aside)


def next_version(out: Path, published: Collection[str]) -> str:
    """Today's date, like 2027.01.31, with a number after it for a second release on one day."""
    day = f"{datetime.now(UTC):%Y.%m.%d}"
    taken = {*index.listed_versions(Store(out / "releases")), *published}
    numbered = [f"{day}.{count}" for count in range(1, len(taken) + 2)]
    names = [day, *numbered]
    return next(name for name in names if name not in taken and not (out / "releases" / name).exists())
