"""Zenodo's records API, as far as a deposit needs it."""

import contextlib
import hashlib
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from benchgen.release.publish.zenodo.connection import Connection, NotFound, Refused

Record = dict[str, Any]

_PAGE_SIZE = 100
_TRANSFERS = 3


class Client(Connection):
    """The requests that a deposit makes.

    A request is repeated if its answer is lost, and the repeat may then be refused. Each method allows for that.
    """

    def draft(self, number: str) -> Record | None:
        """A record's draft, or None if it is published, even while someone edits it."""
        found = self._get(f"records/{number}/draft")
        return None if found is None or found.get("is_published") else found

    def latest(self, number: str) -> Record | None:
        """The latest published version, by the id of any version or by the id that they share."""
        return self._get(f"records/{number}/versions/latest")

    def versions(self, latest: Record) -> list[Record]:
        link = latest.get("links", {}).get("versions")
        return [latest, *self._hits(f"{link}?")] if link else [latest]

    def drafts(self) -> list[Record]:
        """All the user's drafts. The list may lag behind changes."""
        return self._hits("user/records?q=is_published:false&")

    def create(self, metadata: dict[str, Any]) -> Record:
        body = {"access": {"record": "public", "files": "public"}, "files": {"enabled": True}, "metadata": metadata}
        return dict(self.request("POST", "records", body=body, repeatable=False))

    def new_version(self, latest: Record) -> Record:
        """The record's one draft, which is made if there is none."""
        return dict(self.request("POST", f"records/{latest['id']}/versions"))

    def describe(self, draft: Record, metadata: dict[str, Any]) -> None:
        """Replace a draft's metadata and custom fields, whole. Access and DOIs are left out, and so stay."""
        files: dict[str, Any] = {"enabled": True}
        if preview := preview_of(draft):  # The owner's choice is cleared unless it is sent.
            files["default_preview"] = preview
        body = {"metadata": metadata, "custom_fields": draft.get("custom_fields", {}), "files": files}
        self._require_no_errors(self.request("PUT", f"records/{draft['id']}/draft", body=body), draft)

    def reserve_doi(self, draft: Record) -> None:
        try:
            self.request("POST", f"records/{draft['id']}/draft/pids/doi")
        except Refused:
            if not doi_of(self.draft(draft["id"]) or {}):
                raise

    def files(self, draft: Record) -> dict[str, str | None]:
        """Each file's checksum by its name, or None if its upload was never finished."""
        entries = self.request("GET", f"records/{draft['id']}/draft/files")["entries"]
        return {entry["key"]: entry["checksum"] if entry["status"] == "completed" else None for entry in entries}

    def link_previous_files(self, draft: Record) -> None:
        """Give an empty draft all the files of the latest version. If that is refused, they can still be uploaded."""
        with contextlib.suppress(Refused):
            self.request("POST", f"records/{draft['id']}/draft/actions/files-import")

    def upload(self, draft: Record, file: Path) -> None:
        """Send a file. The draft must have no file of its name. A broken transfer is tried again from the start."""
        for attempt in range(1, _TRANSFERS + 1):
            try:
                self._transfer(draft, file)
                return
            except Refused:
                self.delete_file(draft, file.name)
                if attempt == _TRANSFERS:
                    raise

    def delete_file(self, draft: Record, name: str) -> None:
        with contextlib.suppress(NotFound):
            self.request("DELETE", f"records/{draft['id']}/draft/files/{quote(name)}")

    def publish(self, draft: Record) -> Record:
        try:
            return dict(self.request("POST", f"records/{draft['id']}/draft/actions/publish"))
        except Refused:
            latest = self.latest(draft["id"])
            if latest and latest["id"] == draft["id"]:
                return latest
            raise

    def page_of(self, record: Record) -> str:
        return str(record.get("links", {}).get("self_html") or f"{self.service.site}/uploads/{record['id']}")

    def _transfer(self, draft: Record, file: Path) -> None:
        files = f"records/{draft['id']}/draft/files"
        self.request("POST", files, body=[{"key": file.name}])
        self._require_no_errors(self.request("PUT", f"{files}/{quote(file.name)}/content", file=file), draft)
        if self.request("POST", f"{files}/{quote(file.name)}/commit").get("checksum") != checksum(file):
            raise Refused(f"{file.name} arrived damaged at {self.page_of(draft)}. Repeat the command to send it again.")

    def _require_no_errors(self, answer: dict[str, Any], draft: Record) -> None:
        """Raise if an answer lists errors.

        Zenodo drops what it will not take, and answers 200 all the same. A draft with no files yet is no fault.
        """
        errors = answer.get("errors") or []
        if isinstance(errors, str):  # As after a broken transfer.
            errors = [errors]
        faults = [error for error in errors if not (isinstance(error, dict) and error.get("field") == "files.enabled")]
        if faults:
            said = "; ".join(map(str, faults))
            raise Refused(
                f"{self.service.title} did not take all that was sent ({said[:400]}). Nothing is published. "
                f"Check {self.page_of(draft)}, and [release] in the settings. Then repeat the command."
            )

    def _get(self, address: str) -> Record | None:
        try:
            return dict(self.request("GET", address))
        except NotFound:
            return None

    def _hits(self, search: str) -> list[Record]:
        found: list[Record] = []
        for page in count(1):
            hits = self.request("GET", f"{search}size={_PAGE_SIZE}&page={page}")["hits"]["hits"]
            found += hits
            if len(hits) < _PAGE_SIZE:
                break
        return found


def checksum(file: Path) -> str:
    """A file's checksum, as Zenodo gives one."""
    with file.open("rb") as stream:
        return "md5:" + hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def version_of(record: Record) -> str:
    return str(record.get("metadata", {}).get("version") or "")


def doi_of(record: Record) -> str | None:
    doi: str | None = record.get("pids", {}).get("doi", {}).get("identifier")
    return doi


def preview_of(record: Record) -> str | None:
    name: str | None = record.get("files", {}).get("default_preview")
    return name
