"""Finding the one Zenodo record of an output folder, and the draft in it that a version goes into."""

import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.release.publish.zenodo.client import Client, Deposition, NotFound

_MARK = "asos-bench upload "


class _Memory(BaseModel):
    """``record`` is the id that all versions share, and ``deposition`` is the id of the last one worked on.

    ``mark`` is written before the record is made, and into its first draft. If the answer is lost, it finds the draft.
    ``sent`` is the metadata that was last written to that deposition from here.
    """

    record: int | None = None
    deposition: int | None = None
    mark: str | None = None
    sent: dict[str, Any] | None = None


class Record:
    """``file`` remembers the record between runs. ``configured`` is the setting ``zenodo_record``."""

    def __init__(self, client: Client, file: Path, configured: int | None) -> None:
        self._client = client
        self._file = file
        self._configured = configured
        self._memory = self._recall()
        self._versions = self._find_versions()
        self._published = [found for found in self._versions if found["submitted"]]

    def refuse_unless_open_to(self, version: str) -> None:
        for found in self._published:
            if _version(found) == version:
                raise InputError(
                    f"Version {version} is published at {address(found)}, and a version is never overwritten. "
                    "Choose a new one."
                )
        for found in self._versions:
            if not found["submitted"]:
                self._refuse_another_draft(found, version)

    def draft_for(self, version: str, metadata: dict[str, Any]) -> Deposition:
        """The draft that is there, or else a new one. ``metadata`` is for a record's first."""
        drafts = [found for found in self._versions if not found["submitted"]]
        if drafts:
            draft = drafts[0]
        elif self._published:
            draft = self._client.new_version(self._published[-1])
        else:
            mark = self._memory.mark or _MARK + uuid.uuid4().hex
            self._remember(_Memory(mark=mark))
            draft = self._client.create(metadata | {"notes": mark})
        sent = self._memory.sent if draft["id"] == self._memory.deposition else None
        self._remember(_Memory(record=int(draft["conceptrecid"]), deposition=draft["id"], sent=sent))
        draft = self._client.get(draft["id"])  # A search's results can be stale or abridged.
        self._refuse_another_draft(draft, version)
        return draft

    def describe(self, draft: Deposition, ours: dict[str, Any], organisations: Collection[str]) -> None:
        """A write replaces all the metadata. So the draft keeps what it has, but for what has changed at this end."""
        theirs = dict(draft["metadata"])
        theirs.pop("prereserve_doi", None)
        is_first = str(theirs.get("notes")).startswith(_MARK)
        if is_first or _version(draft) != ours["version"]:
            theirs.pop("notes" if is_first else "doi", None)
            self._remember(self._memory.model_copy(update={"sent": {}}))
        sent = ours if self._memory.sent is None else self._memory.sent
        if changed := {key: value for key, value in ours.items() if sent.get(key) != value}:
            merged = theirs | changed
            self._client.describe(draft, merged)
            names = dict(enumerate(creator["name"] for creator in merged["creators"]))
            if marked := {place: name for place, name in names.items() if name in organisations}:
                self._client.mark_organisations(draft, marked)
        self._remember(self._memory.model_copy(update={"sent": ours}))

    def _refuse_another_draft(self, draft: Deposition, version: str) -> None:
        if _version(draft) == version or self._is_untouched(draft):
            return
        raise InputError(
            f"{address(draft)} is an unpublished draft of version {_version(draft) or '(none given)'}, and a record "
            "has one draft at a time. Publish or discard it there, then repeat the command."
        )

    def _is_untouched(self, draft: Deposition) -> bool:
        """Whether it has nothing but what a new draft inherits from the latest version."""
        latest = self._published[-1] if self._published else {}
        if _version(draft) not in ("", _version(latest)):
            return False
        return md5s(draft).items() <= md5s(latest).items()

    def _find_versions(self) -> list[Deposition]:
        """Oldest first. There are none if the record has yet to be made."""
        memory = self._memory
        number = memory.record or self._configured
        if number is None:
            drafts = self._client.search(status="draft") if memory.mark else []
            return [draft for draft in drafts if draft["metadata"].get("notes") == memory.mark]
        known = self._get(memory.deposition or number)
        record = int(known["conceptrecid"]) if known else number
        self._refuse_another_record(record)
        versions = {}
        for found in self._client.search(q=f"conceptrecid:{record}"):
            if int(found["conceptrecid"]) == record:
                versions[found["id"]] = found
        if known:
            versions[known["id"]] = known  # The search lags behind changes.
        if not versions:
            remedy = f"To start a new record, delete {self._file}." if memory.record else "Correct zenodo_record."
            raise InputError(f"{self._client.service.title} has no record {number} of this token's owner. {remedy}")
        return [versions[key] for key in sorted(versions)]

    def _refuse_another_record(self, record: int) -> None:
        if self._memory.record is None or self._configured in (None, record):
            return
        named = self._get(self._configured)
        if named is None or int(named["conceptrecid"]) != record:
            raise InputError(
                f"zenodo_record is {self._configured}, but earlier releases went to record {record}. "
                f"Remove the setting, or delete {self._file} to change records."
            )

    def _get(self, number: int | None) -> Deposition | None:
        try:
            return None if number is None else self._client.get(number)
        except NotFound:
            return None

    def _recall(self) -> _Memory:
        if not self._file.exists():
            return _Memory()
        try:
            return _Memory.model_validate_json(self._file.read_bytes())
        except ValidationError:
            raise InputError(
                f"{self._file} is damaged. Delete it, and set zenodo_record under [release] to the record's id."
            ) from None

    def _remember(self, memory: _Memory) -> None:
        atomic.write_bytes(self._file, memory.model_dump_json(exclude_none=True).encode() + b"\n")
        self._memory = memory


def remembered_record(file: Path) -> int | None:
    with suppress(OSError, ValidationError):
        return _Memory.model_validate_json(file.read_bytes()).record
    return None


def address(deposition: Deposition) -> str:
    return str(deposition["links"]["html"])


def md5s(deposition: Deposition) -> dict[str, str]:
    """By file name. A file whose upload was cut short may have none."""
    found = {}
    for file in deposition.get("files", []):
        checksum = file.get("checksum") or ""
        found[file["filename"]] = checksum.removeprefix("md5:")
    return found


def _version(deposition: Deposition) -> str:
    return str(deposition.get("metadata", {}).get("version") or "")
