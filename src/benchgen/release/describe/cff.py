"""``CITATION.cff``: how to cite a release, in the Citation File Format 1.2.0."""

import re
from datetime import date

import yaml

from benchgen.release.describe import titles
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite.stored import StoredSuite

FILE = "CITATION.cff"
# The format refuses an id that is newer than its list of 2021. These are on it, and any other goes by its URL.
_OLD_LICENCE = re.compile(
    r"CC-BY(-NC)?(-SA|-ND)?-[34]\.0|CC0-1\.0|ODbL-1\.0|ODC-By-1\.0|PDDL-1\.0|MIT|Apache-2\.0|BSD-[23]-Clause"
)
_DISSERTATION = {
    "type": "thesis",
    "title": titles.DISSERTATION_TITLE,
    "authors": [{"family-names": "Gadola", "given-names": "Guy"}],
    "year": "2019",
    "thesis-type": "PhD dissertation",
    "institution": {"name": "University of Pittsburgh"},
}


def render(suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> bytes:
    citation: dict[str, object] = {
        "cff-version": "1.2.0",
        "message": "If you use this suite, please cite it and the dissertation under references.",
        "type": "dataset",
        "title": titles.title(suite),
        "abstract": titles.description(suite),
        "version": version,
        "date-released": day.isoformat(),
    }
    if settings.licence and _OLD_LICENCE.fullmatch(settings.licence):
        citation["license"] = settings.licence
    elif settings.licence_url:
        citation["license-url"] = settings.licence_url
    if settings.url and settings.url.startswith("http"):
        citation["url"] = settings.url
    citation["authors"] = [entry(author) for author in settings.authors]
    citation["identifiers"] = [{"type": "other", "value": suite.id, "description": "The suite id."}]
    citation["references"] = [_DISSERTATION]
    # All text is quoted. PyYAML would leave a version like 1e3 bare, and readers of YAML 1.2 take that for a number.
    return yaml.safe_dump(citation, default_style='"', sort_keys=False, allow_unicode=True).encode()


def entry(author: Author) -> dict[str, str]:
    """An author, as the format lists one. The format gives an organisation no affiliation."""
    fields: dict[str, str | None] = {"name": author.name}
    if author.family_and_given:
        family, given = author.family_and_given
        fields = {"family-names": family, "given-names": given, "affiliation": author.affiliation}
    return {name: value for name, value in (fields | {"orcid": author.orcid_url}).items() if value}


def authors_in(content: bytes) -> list[Author]:
    """The authors that a file of ours lists."""
    authors = []
    for listed in yaml.safe_load(content)["authors"]:
        is_organisation = "name" in listed
        name = listed["name"] if is_organisation else f"{listed['family-names']}, {listed['given-names']}"
        authors.append(
            Author(
                name=name,
                affiliation=listed.get("affiliation"),
                orcid=listed.get("orcid"),
                organisation=is_organisation,
            )
        )
    return authors
