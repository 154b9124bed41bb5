"""Finding the one Zenodo record of an output folder, and the draft in it that a version goes into."""

import json
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.release.publish.zenodo import packing
from benchgen.release.publish.zenodo.client import Client, Record, preview_of, version_of
from benchgen.release.publish.zenodo.connection import Invalid
from benchgen.release.publish.zenodo.metadata import MARK, OF_THE_RELEASE, Description, terms_of


class _State(BaseModel):
    """What is remembered of the record between deposits.

    ``record`` is the id that all versions share, and ``deposition`` is the id of the last one worked on.

    ``mark`` is written before the record is made, and into its first draft. If the answer is lost, it finds the draft.
    ``sent`` has our facts as they were last written from here, and ``published`` the versions known to be so.
    The licence is in doubt if a record that was made elsewhere has one, and the settings give another.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    record: str | None = None
    deposition: str | None = None
    mark: str | None = None
    sent: dict[str, Any] = {}
    published: list[str] = []
    licence_in_doubt: bool = False


class VersionedRecord:
    """A record with all its versions. ``file`` remembers it between deposits. ``configured`` is ``zenodo_record``."""

    def __init__(self, client: Client, file: Path, configured: int | None) -> None:
        self._client = client
        self._file = file
        self._state = _recall(file)
        self._draft, self._latest = self._find(str(configured) if configured else None)

    @property
    def has_a_published_version(self) -> bool:
        return self._latest is not None

    def refuse_if_published(self, version: str) -> None:
        if self._latest is None:
            return
        published = {*self._state.published, *map(version_of, self._client.versions(self._latest))}
        self._state.published = sorted(published)
        if version in published:
            raise InputError(
                f"Version {version} is published in the record at {self._client.page_of(self._latest)}, and a version "
                "is never overwritten. Choose a new one."
            )

    def draft_for(self, ours: Description) -> Record:
        """The draft that is there, or else a new one."""
        draft = self._draft
        if draft is None and self._latest:
            draft = self._client.new_version(self._latest)
        elif draft is None:
            self._state.mark = self._state.mark or MARK + uuid.uuid4().hex
            self._save()
            facts = [fact for fact in ours.facts if fact != "license"]  # Zenodo may not list it. See ``_write``.
            draft = self._client.create(ours.laid_over({}, facts) | {"title": self._state.mark})
        self._state.record, self._state.deposition, self._state.mark = draft["parent"]["id"], draft["id"], None
        self._save()
        if version_of(draft) != ours.version and not self._is_unused(draft):
            raise InputError(
                f"{self._client.page_of(draft)} is an unpublished draft of version {version_of(draft) or '(none)'}, "
                "and a record has one draft at a time. Publish or discard it there, then repeat the command."
            )
        return draft

    def describe(self, draft: Record, ours: Description) -> Record:
        """Write what is ours to change, and return the draft as it should now be."""
        changed = self._to_send(draft, ours)
        metadata = ours.laid_over(draft["metadata"], changed)
        is_inherited = version_of(draft) != ours.version and "license" not in self._state.sent
        in_doubt = is_inherited or self._state.licence_in_doubt
        self._state.licence_in_doubt = in_doubt and not ours.has_our_licence(metadata)
        if changed:
            self._state.sent |= dict.fromkeys(changed)  # If the request fails, they are sent again next time.
            self._save()
            metadata = self._write(draft, metadata, ours, changed)
        self._state.sent = dict(ours.facts)
        self._save()
        return draft | {"metadata": metadata}

    def restore_preview(self, before: Record, ours: Description) -> None:
        """Put back the owner's choice of a file to preview, which Zenodo forgets when that file is replaced."""
        preview = preview_of(before)
        if not preview or preview not in self._client.files(before):
            return
        found = self._client.draft(before["id"])
        if found and not preview_of(found):
            self._client.describe(found | {"files": before["files"]}, ours.laid_over(found["metadata"], facts=()))

    def publish(self, expected: Record, ours: Description) -> Record:
        """Publish the draft.

        It cannot be undone, so the draft is read once more, and must have the licence and access that it should.
        """
        found = self._client.draft(expected["id"]) or expected
        terms, page = terms_of(found), self._client.page_of(found)
        if terms != terms_of(expected):
            fault = f"has changed meanwhile ({terms}, where it had {terms_of(expected)})"
        elif not found["metadata"].get("rights"):
            fault = "has no licence"
        elif self._state.licence_in_doubt:
            fault = f"has terms from the last version ({terms}), but the settings give {ours.settings.licence}"
        elif against := ours.against_the_datasheet(found):
            fault = against
        else:
            return self._client.publish(found)
        raise InputError(
            f"The draft at {page} {fault}, so it is not published. Put that right, and repeat the command."
        )

    def _write(self, draft: Record, metadata: dict[str, Any], ours: Description, changed: list[str]) -> dict[str, Any]:
        """Write the metadata, and return it as written. A licence that Zenodo does not list goes as a custom one."""
        try:
            self._client.describe(draft, metadata)
        except Invalid:
            if "license" not in changed:
                raise
            metadata = metadata | {"rights": [ours.custom_licence]}
            self._client.describe(draft, metadata)
        return metadata

    def _to_send(self, draft: Record, ours: Description) -> list[str]:
        """The facts to write into the draft.

        A setting is sent if it has changed at this end. Otherwise what the owner has put on the site stays.
        """
        theirs, sent = draft["metadata"], self._state.sent
        if MARK in json.dumps(theirs):
            return list(ours.facts)
        changed = {fact for fact, value in ours.facts.items() if sent.get(fact, value) != value}
        if version_of(draft) != ours.version:
            changed.update(OF_THE_RELEASE)
            if "creators" not in sent and not ours.has_our_authors(theirs):
                changed.add("creators")
            if not theirs.get("rights"):
                changed.add("license")
        return sorted(changed)

    def _is_unused(self, draft: Record) -> bool:
        """Whether it has nothing but what a new version inherits."""
        if version_of(draft) not in ("", version_of(self._latest or {})):
            return False
        return all(map(packing.is_ours, self._client.files(draft)))

    def _find(self, configured: str | None) -> tuple[Record | None, Record | None]:
        """The record's draft, if it is known, and its latest published version."""
        state = self._state
        number = state.record or configured
        if number is None:
            drafts = self._client.drafts() if state.mark else []
            marked = [draft for draft in drafts if str(state.mark) in json.dumps(draft)]
            return self._client.draft(marked[0]["id"]) if marked else None, None
        if state.record and configured not in (None, state.record):
            self._refuse_another_record(str(configured))
        draft = self._client.draft(state.deposition or number)
        latest = self._client.latest(draft["parent"]["id"] if draft else number)
        if draft is None and latest is None:
            own = [found for found in self._client.drafts() if found["parent"]["id"] == number]
            draft = self._client.draft(own[0]["id"]) if own else None
        if draft is None and latest is None:
            remedy = f"To start a new record, delete {self._file}." if state.record else "Correct zenodo_record."
            raise InputError(f"{self._client.service.title} has no record {number} of this token's owner. {remedy}")
        return draft, latest

    def _refuse_another_record(self, configured: str) -> None:
        named = self._client.latest(configured) or self._client.draft(configured)
        if named is None or named["parent"]["id"] != self._state.record:
            raise InputError(
                f"zenodo_record is {configured}, but earlier releases went to record {self._state.record}. "
                f"Remove the setting, or delete {self._file} to change records."
            )

    def _save(self) -> None:
        atomic.write_bytes(self._file, self._state.model_dump_json(exclude_defaults=True).encode() + b"\n")


def _recall(file: Path) -> _State:
    if not file.exists():
        return _State()
    try:
        return _State.model_validate_json(file.read_bytes())
    except ValidationError:
        raise InputError(
            f"{file} is damaged. Delete it, and set zenodo_record under [release] to the record's id."
        ) from None


def remembered_record(file: Path) -> str | None:
    with suppress(OSError, InputError):
        return _recall(file).record
    return None
