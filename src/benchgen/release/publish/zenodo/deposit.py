"""Depositing a release on Zenodo, as a new version of one record. The caller holds the lock on ``out``."""

import hashlib
import html
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError
from benchgen.release.check.verify import verify
from benchgen.release.describe import datasheet, titles
from benchgen.release.publish.zenodo import packing
from benchgen.release.publish.zenodo.client import Client, Deposition, Service
from benchgen.release.publish.zenodo.record import Record, address, md5s, remembered_record
from benchgen.release.publish.zenodo.without_prices import copy_without_prices, has_prices
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite.stored import StoredSuite

SERVICES = {
    "zenodo": Service("Zenodo", "https://zenodo.org", "ZENODO_TOKEN", is_real=True),
    "zenodo-sandbox": Service("Zenodo's sandbox", "https://sandbox.zenodo.org", "ZENODO_SANDBOX_TOKEN", is_real=False),
}
_RECORD_BYTES = 50 * 10**9
_OUR_ZIP = re.compile(r"asos-bench-.+\.zip")


def check_ready(service: str, settings: ReleaseSettings) -> None:
    """Raises InputError if a deposit lacks something. It makes no request."""
    if service not in SERVICES:
        raise InputError(f"{service} is not a service. Choose {' or '.join(SERVICES)}.")
    if not settings.authors:
        raise InputError('Zenodo needs authors. Under [release] in the settings, add authors = ["Family, Given"].')
    if not settings.licence:
        raise InputError(
            "Zenodo needs a licence, or it would apply CC0. Under [release] in the settings, add an SPDX id, "
            'like licence = "CC-BY-4.0".'
        )
    SERVICES[service].token()
    SERVICES[service].api()


def known_url(releases: Path, service: str, settings: ReleaseSettings) -> str | None:
    """The page of all the record's versions, if it is a real one and exists already."""
    number = remembered_record(releases / f"{service}.json") or settings.zenodo_record
    return f"{SERVICES[service].site}/records/{number}" if number and SERVICES[service].is_real else None


def deposit(
    release: StoredSuite,
    service: str,
    settings: ReleaseSettings,
    *,
    publish: bool,
    advance: Callable[[], None] = lambda: None,
) -> str:
    """Returns a sentence for the user. ``advance`` is called after each file. An interrupted run can be repeated."""
    check_ready(service, settings)
    folder = release.store.folder
    version = release.version
    if folder is None or version is None:
        raise InputError(f"{release.location} is not a release on this machine. Make one with asos-bench release.")
    if (size := packing.size_of(folder)) > _RECORD_BYTES:
        raise InputError(
            f"{release.location} is {size / 1e9:.1f} GB, and a Zenodo record holds {_RECORD_BYTES / 1e9:g} GB. Nothing "
            "was sent. Release fewer stations or years, or publish it elsewhere with --to URL."
        )
    if problems := verify(release):
        raise InputError("\n".join([f"{release.location} fails validation, so it is not deposited:", *problems]))
    withheld = has_prices(release) and not settings.prices_to_zenodo
    with closing(Client(SERVICES[service])) as client, _scratch(folder.parent / ".zenodo-upload") as scratch:
        record = Record(client, folder.parent / f"{service}.json", settings.zenodo_record)
        record.refuse_unless_open_to(version)
        if withheld:
            release = copy_without_prices(release, folder, scratch / "copy", settings)
            folder = scratch / "copy"
        metadata = _metadata(release, settings)
        draft = record.draft_for(version, metadata)
        if draft["metadata"].get("version") != version:  # A new version starts with the files of the last.
            for file in draft["files"]:
                client.delete_file(draft, file["id"])
            draft["files"] = []
        record.describe(draft, metadata, [author.name for author in settings.authors if not author.family_and_given])
        _send_release(client, draft, folder, f"asos-bench-{version}", scratch, advance)
        result = client.publish(draft) if publish else client.get(draft["id"])
    return _sentence(result, version, withheld, is_real=SERVICES[service].is_real)


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Its name is fixed, so that what a killed run left is cleared by the next."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _metadata(release: StoredSuite, settings: ReleaseSettings) -> dict[str, Any]:
    paragraphs = (
        titles.description(release),
        f"Unpack every zip in the same place, and check the folder with asos-bench verify. Suite id: {release.id}.",
        f"Method: {titles.DISSERTATION}",
    )
    return {
        "upload_type": "dataset",
        "title": titles.title(release),
        "description": "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs),
        "creators": [_creator(author) for author in settings.authors],
        "access_right": "open",
        "license": str(settings.licence).lower(),
        "version": release.version,
        "publication_date": release.package["created"].partition("T")[0],
    }


def _creator(author: Author) -> dict[str, Any]:
    return author.model_dump(include={"name", "affiliation", "orcid"}, exclude_none=True)


def _send_release(
    client: Client, draft: Deposition, folder: Path, stem: str, scratch: Path, advance: Callable[[], None]
) -> None:
    """Files that the user has added to the draft stay. One zip at a time is on the disk."""
    zips = packing.plan(folder, stem)
    for file in draft["files"]:
        if _OUR_ZIP.fullmatch(file["filename"]) and file["filename"] not in zips:
            client.delete_file(draft, file["id"])
    _send_file(client, draft, folder / datasheet.FILE)
    advance()
    for name, paths in zips.items():
        packing.write_zip(scratch / name, folder, paths, stem)
        _send_file(client, draft, scratch / name)
        (scratch / name).unlink()
        advance()


def _send_file(client: Client, draft: Deposition, path: Path) -> None:
    with path.open("rb") as stream:
        md5 = hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    if md5s(draft).get(path.name) == md5:
        return
    for file in draft["files"]:
        if file["filename"] == path.name:
            client.delete_file(draft, file["id"])
    if client.upload(draft, path) != md5:
        raise InputError(f"{path.name} arrived damaged at {address(draft)}. Repeat the command to send it again.")


def _sentence(result: Deposition, version: str, withheld: bool, *, is_real: bool) -> str:
    sentence = f"Version {version} is {'published' if result['submitted'] else 'a draft'} at {address(result)}"
    if not is_real:
        sentence += ", in the sandbox, which is for trials: its DOIs are not real, and must not be cited"
    elif result["submitted"]:
        sentence += f", with the DOI {result['doi']}"
    elif reserved := result["metadata"].get("prereserve_doi"):
        sentence += f", and will have the DOI {reserved['doi']} once it is published"
    if withheld:
        sentence += "; its prices and leaderboard are withheld, because prices_to_zenodo is not set"
    return sentence + "."
