"""What we say of a release on Zenodo, and how that is laid over what its owner has said there."""

import html
from collections.abc import Collection, Mapping
from typing import Any

from benchgen.release.describe import titles
from benchgen.release.publish.zenodo.client import Record
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite.stored import StoredSuite

MARK = "asos-bench upload "
OF_THE_RELEASE = ("title", "description", "version", "publication_date")
_UNLESS_GIVEN = {"resource_type": {"id": "dataset"}, "publisher": "Zenodo"}


class Description:
    """What we say of a release on Zenodo.

    ``facts`` is the metadata that we set. ``zenodo.json`` keeps it as last sent, so its form must not change.
    """

    def __init__(self, release: StoredSuite, settings: ReleaseSettings) -> None:
        paragraphs = (
            titles.description(release),
            f"Unpack every zip in the same place, and check the folder with asos-bench verify. Suite id: {release.id}.",
            f"Method: {titles.DISSERTATION}",
        )
        self.settings = settings
        self.version = str(release.version)
        self.facts: dict[str, Any] = {
            "title": titles.title(release),
            "description": "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs),
            "version": self.version,
            "publication_date": release.package["created"].partition("T")[0],
            "creators": [x.model_dump(exclude={"organisation"}, exclude_none=True) for x in settings.authors],
            "license": str(settings.licence).lower(),
        }

    def laid_over(self, theirs: Mapping[str, Any], facts: Collection[str]) -> dict[str, Any]:
        """The record's metadata, made fit to write back, with the named ``facts`` replaced by ours."""
        metadata = _UNLESS_GIVEN | dict(theirs)
        if rights := theirs.get("rights"):  # Zenodo expands a listed licence, and will not take it back so.
            metadata["rights"] = [{"id": right["id"]} if "id" in right else right for right in rights]
        if notes := theirs.get("additional_descriptions"):  # Version 0.3 put its mark among them.
            metadata["additional_descriptions"] = [note for note in notes if MARK not in note["description"]]
        for fact in facts:
            if fact == "creators":
                metadata["creators"] = [_creator(author) for author in self.settings.authors]
            elif fact == "license":
                custom = {"title": {"en": self.settings.licence}}
                metadata["rights"] = [{"id": self.facts["license"]} if self.settings.licence_url else custom]
            else:
                metadata[fact] = self.facts[fact]
        return metadata

    def has_our_authors(self, theirs: Mapping[str, Any]) -> bool:
        listed = {_name(creator) for creator in theirs.get("creators", ())}
        return all(_name(_creator(author)) in listed for author in self.settings.authors)

    def has_our_licence(self, theirs: Mapping[str, Any]) -> bool:
        """Whether the record has our licence. Any licence of the owner's own counts as our LicenseRef."""
        ours = self.facts["license"] if self.settings.licence_url else None
        return any(right.get("id") == ours for right in theirs.get("rights", ()))


def _creator(author: Author) -> dict[str, Any]:
    who: dict[str, Any] = {"type": "organizational", "name": author.name}
    if names := author.family_and_given:
        who = {"type": "personal", "family_name": names[0], "given_name": names[1]}
        if author.orcid:
            who["identifiers"] = [{"scheme": "orcid", "identifier": author.orcid}]
    return {"person_or_org": who} | ({"affiliations": [{"name": author.affiliation}]} if author.affiliation else {})


def _name(creator: Mapping[str, Any]) -> str:
    who = creator["person_or_org"]
    return str(who.get("family_name") or who.get("name"))


def terms_of(record: Record) -> str:
    """A record's licences and who may see it, in words."""
    rights = record["metadata"].get("rights", ())
    licences = [right.get("id") or " ".join(right.get("title", {}).values()) for right in rights]
    access = record["access"]
    return f"licence: {' and '.join(licences) or 'none'}; record: {access['record']}; files: {access['files']}"
