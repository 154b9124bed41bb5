"""A copy of a release that holds no price, for places where their owners have not allowed them."""

from datetime import datetime
from pathlib import Path

from asos_etl.fetch.settings import FetchSettings
from asos_etl.plumbing import atomic
from benchgen.plumbing.wording import some
from benchgen.release import checksums
from benchgen.release.describe import changes, datasheet, settings_file
from benchgen.release.describe.citation_files import write_citation_files
from benchgen.release.publish.zenodo.inputs import SortedInputs
from benchgen.release.series import releases_in
from benchgen.release.settings import ReleaseSettings
from benchgen.report.site import write_report
from benchgen.suite import package
from benchgen.suite.opening import open_stored
from benchgen.suite.parquet import write_table
from benchgen.suite.schema import PRICE_TABLES
from benchgen.suite.stored import StoredSuite


def has_prices(release: StoredSuite) -> bool:
    tables = [release.table(name) for name in PRICE_TABLES if name in release.tables]
    return any(table.head(1).collect().height for table in tables)


def copy_without_prices(
    release: StoredSuite, source: Path, target: Path, settings: ReleaseSettings, inputs: SortedInputs
) -> StoredSuite:
    """Write a copy of the release with no prices into ``target``.

    ``source`` is the release's folder. Only what is known to hold no price is taken from it: no leaderboard.
    """
    provenance = _provenance(release, inputs)
    unchanged = {}
    for path, table in package.declared_files(provenance).items():
        if table.name in PRICE_TABLES:
            write_table(target / path, table, table.empty(), synthetic=release.synthetic)
        else:
            atomic.link_or_copy(source / path, target / path)
            unchanged[path] = release.hashes[path]
    package.write(target, release.package | package.describe(target, provenance, unchanged))
    copy = open_stored(target)
    version = str(release.version)
    day = datetime.fromisoformat(release.package["created"]).date()
    write_report(copy, target / "report")
    (target / datasheet.FILE).write_bytes(datasheet.page(copy, version, day, settings))
    (target / changes.FILE).write_bytes(_changes(release, source))
    own = release.store.read(settings_file.FILE) or settings_file.page(copy, settings, FetchSettings())
    (target / settings_file.FILE).write_bytes(settings_file.less_prices(own))
    write_citation_files(target, copy, version, day, settings)
    checksums.write(target)
    return copy


def _provenance(release: StoredSuite, inputs: SortedInputs) -> package.Provenance:
    """The provenance of the copy. Messages about price files go too, because they can quote a price."""
    provenance = release.provenance.model_copy(deep=True)
    provenance.notices = [
        f"{package.PRICES_WITHHELD}, because they are their owners'. Its price tables are empty, so the market "
        f"scores are null, and it has no leaderboard. With its prices, the release has the suite id {release.id}."
    ]
    if inputs.mixed:
        provenance.notices.append(
            f"there may be some in {some([source.path for source in inputs.mixed])}, which this copy was built from. "
            "Such inputs are not published with it, and it cannot be reproduced without them."
        )
    provenance.inputs = [source for source in provenance.inputs if source not in inputs.prices]
    provenance.warnings.pop("prices", None)
    if "prices" in provenance.failures:
        provenance.failures["prices"] = "The cause is withheld with the prices."
    return provenance


def _changes(release: StoredSuite, folder: Path) -> bytes:
    """The copy's ``CHANGES.md``.

    The release's own page says by how much prices changed, so this one is made again without them.
    """
    earlier = [x for x in releases_in(folder.parents[1]) if x.package["created"] < release.package["created"]]
    if not earlier:
        return b"# Changes\n\nNo earlier release was at hand to compare this copy with.\n"
    return changes.page(earlier[-1], checksums.damaged_files(earlier[-1]), release, str(release.version), prices=False)
