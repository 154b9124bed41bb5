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
        self._frozen_licence = release.licence
        self.version = str(release.version)
        self.facts: dict[str, Any] = {
            "title": titles.title(release),
            "description": "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs),
            "version": self.version,
            "publication_date": release.package["created"].partition("T")[0],
            "creators": [x.model_dump(exclude={"organisation"}, exclude_none=True) for x in settings.authors],
            "license": str(settings.licence).lower(),
        }

    @property
    def custom_licence(self) -> dict[str, Any]:
        """Our licence, in the form for one that Zenodo does not list."""
        link = self.settings.licence_url
        return {"title": {"en": self.settings.licence}} | ({"link": link} if link else {})

    def laid_over(self, theirs: Mapping[str, Any], facts: Collection[str]) -> dict[str, Any]:
        """The record's metadata, made fit to write back, with the named ``facts`` replaced by ours."""
        metadata = _UNLESS_GIVEN | dict(theirs)
        if rights := theirs.get("rights"):
            metadata["rights"] = _cut_back(rights)
        for part in ("creators", "contributors"):
            if people := theirs.get(part):
                metadata[part] = [_with_affiliations_cut_back(person) for person in people]
        if notes := theirs.get("additional_descriptions"):  # Version 0.3 put its mark among them.
            metadata["additional_descriptions"] = [note for note in notes if MARK not in note["description"]]
        for fact in facts:
            if fact == "creators":
                metadata["creators"] = [_creator(author) for author in self.settings.authors]
            elif fact == "license":
                metadata["rights"] = [
                    {"id": self.facts["license"]} if self.settings.licence_url else self.custom_licence
                ]
            else:
                metadata[fact] = self.facts[fact]
        return metadata

    def has_our_authors(self, theirs: Mapping[str, Any]) -> bool:
        listed = {_name(creator) for creator in theirs.get("creators", ())}
        return all(_name(_creator(author)) in listed for author in self.settings.authors)

    def has_our_licence(self, theirs: Mapping[str, Any]) -> bool:
        """Whether the record has our licence, listed or custom. Any of the owner's own counts as our LicenseRef."""
        rights = theirs.get("rights", ())
        if link := self.settings.licence_url:
            return any(right.get("id") == self.facts["license"] or right.get("link") == link for right in rights)
        return any("id" not in right and "spdx.org/" not in right.get("link", "") for right in rights)

    def against_the_datasheet(self, draft: Record) -> str | None:
        """The fault of a draft that lacks the licence which the release was frozen with."""
        if self._frozen_licence and not self.has_our_licence(draft["metadata"]):
            return f"has other terms ({terms_of(draft)}) than the release, whose datasheet names {self._frozen_licence}"
        return None


def _cut_back(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Zenodo expands what was chosen from one of its lists, and takes only the id back."""
    return [{"id": entry["id"]} if "id" in entry else entry for entry in entries]


def _with_affiliations_cut_back(person: dict[str, Any]) -> dict[str, Any]:
    return person | {"affiliations": _cut_back(person["affiliations"])} if "affiliations" in person else person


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
