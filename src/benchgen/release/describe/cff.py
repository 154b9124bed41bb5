"""``CITATION.cff``: how to cite a release, in the Citation File Format 1.2.0."""

import re
from datetime import date

from benchgen.release.describe import titles
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite.stored import StoredSuite

FILE = "CITATION.cff"
# The format refuses an id that is newer than its list of 2021. These are on it, and any other goes by its URL.
_OLD_LICENCE = re.compile(
    r"CC-BY(-NC)?(-SA|-ND)?-[34]\.0|CC0-1\.0|ODbL-1\.0|ODC-By-1\.0|PDDL-1\.0|MIT|Apache-2\.0|BSD-[23]-Clause"
)


def render(suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> bytes:
    lines = [
        "cff-version: 1.2.0",
        "message: If you use this suite, please cite it and the dissertation under references.",
        "type: dataset",
        f"title: {_quoted(titles.title(suite))}",
        f"abstract: {_quoted(titles.description(suite))}",
        f"version: {_quoted(version)}",
        f"date-released: {_quoted(day.isoformat())}",
    ]
    if settings.licence and _OLD_LICENCE.fullmatch(settings.licence):
        lines.append(f"license: {_quoted(settings.licence)}")
    elif settings.licence_url:
        lines.append(f"license-url: {_quoted(settings.licence_url)}")
    if settings.url and settings.url.startswith("http"):
        lines.append(f"url: {_quoted(settings.url)}")
    lines.append("authors:")
    for author in settings.authors:
        lines += _author_lines(author)
    lines += [
        "identifiers:",
        "  - type: other",
        f"    value: {_quoted(suite.id)}",
        "    description: The suite id.",
        "references:",
        "  - type: thesis",
        f"    title: {_quoted(titles.DISSERTATION_TITLE)}",
        "    authors:",
        "      - family-names: Gadola",
        "        given-names: Guy",
        "    year: 2019",
        "    thesis-type: PhD dissertation",
        "    institution:",
        "      name: University of Pittsburgh",
    ]
    return ("\n".join(lines) + "\n").encode()


def _author_lines(author: Author) -> list[str]:
    """The format gives an organisation no affiliation."""
    if author.family_and_given:
        family, given = author.family_and_given
        lines = [f"  - family-names: {_quoted(family)}", f"    given-names: {_quoted(given)}"]
        if author.affiliation:
            lines.append(f"    affiliation: {_quoted(author.affiliation)}")
    else:
        lines = [f"  - name: {_quoted(author.name)}"]
    if author.orcid_url:
        lines.append(f"    orcid: {_quoted(author.orcid_url)}")
    return lines


def _quoted(text: str) -> str:
    """A YAML string that is read back as exactly this text."""
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    if not character.isprintable():
        return f"\\U{ord(character):08x}"
    return character
