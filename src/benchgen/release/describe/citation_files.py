"""The files by which other tools load and cite a release."""

from datetime import date
from pathlib import Path

from benchgen.release.describe import cff, croissant
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.stored import StoredSuite


def write_citation_files(folder: Path, suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> None:
    """Write ``croissant.json`` and ``CITATION.cff``.

    ``CITATION.cff`` is not valid without authors, so it is written only if the settings name some.
    """
    (folder / croissant.FILE).write_bytes(croissant.render(suite, version, day, settings))
    if settings.authors:
        (folder / cff.FILE).write_bytes(cff.render(suite, version, day, settings))
