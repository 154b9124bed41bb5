"""Depositing a release on Zenodo, as a new version of one record. The caller holds the lock on ``out``."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from asos_etl.errors import InputError
from benchgen.plumbing.wording import some
from benchgen.release.check.verify import verify
from benchgen.release.describe import datasheet
from benchgen.release.publish.zenodo import packing
from benchgen.release.publish.zenodo.as_frozen import as_frozen
from benchgen.release.publish.zenodo.client import Client, Record, checksum, doi_of
from benchgen.release.publish.zenodo.connection import Service
from benchgen.release.publish.zenodo.inputs import SortedInputs, sort_out_prices
from benchgen.release.publish.zenodo.metadata import Description, terms_of
from benchgen.release.publish.zenodo.record import VersionedRecord, remembered_record
from benchgen.release.publish.zenodo.without_prices import copy_without_prices, has_prices
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.package import Input
from benchgen.suite.stored import StoredSuite

SERVICES = {
    "zenodo": Service("Zenodo", "https://zenodo.org", "ZENODO_TOKEN", is_real=True),
    "zenodo-sandbox": Service("Zenodo's sandbox", "https://sandbox.zenodo.org", "ZENODO_SANDBOX_TOKEN", is_real=False),
}
_RECORD_BYTES = 50 * 10**9
_RECORD_FILES = 100


def check_ready(service: str, settings: ReleaseSettings) -> None:
    """Raise InputError if a deposit lacks a setting or a token. It makes no request."""
    if service not in SERVICES:
        raise InputError(f"{service} is not a service. Choose {' or '.join(SERVICES)}.")
    if not settings.authors:
        raise InputError('Zenodo needs authors. Under [release] in the settings, add authors = ["Family, Given"].')
    if not settings.licence:
        raise InputError(
            'Zenodo needs a licence. Under [release] in the settings, add an SPDX id, like licence = "CC-BY-4.0".'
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
    input_files: Mapping[str, Path] | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> str:
    """Send a release to Zenodo, and return a sentence for the user. If it is interrupted, it can be repeated.

    Its inputs go too if their files are given, by their hashes.
    """
    folder = release.store.folder
    version = release.version
    if folder is None or version is None:
        raise InputError(f"{release.location} is not a release on this machine. Make one with asos-bench release.")
    input_files = input_files or {}
    inputs = _sorted_inputs(release, input_files, settings, warn)
    _refuse_if_too_large(folder, inputs.sent)
    if problems := verify(release):
        raise InputError("\n".join([f"{release.location} fails validation, so it is not deposited:", *problems]))
    settings = as_frozen(release, settings).model_copy(update={"publish_inputs": bool(input_files)})
    check_ready(service, settings)
    withheld = not settings.prices_to_zenodo and bool(has_prices(release) or inputs.prices or inputs.mixed)
    with closing(Client(SERVICES[service])) as client, _scratch(folder.parent / ".zenodo-upload") as scratch:
        record = VersionedRecord(client, folder.parent / f"{service}.json", settings.zenodo_record)
        record.refuse_if_published(version)
        if withheld:
            release = copy_without_prices(release, folder, scratch / "copy", settings, inputs)
            folder = scratch / "copy"
        ours = Description(release, settings)
        draft = record.describe(record.draft_for(ours), ours)
        if not doi_of(draft):
            client.reserve_doi(draft)
        if inputs.sent and record.has_a_published_version and not client.files(draft):
            client.link_previous_files(draft)
        _send_files(client, draft, folder, f"asos-bench-{version}", inputs.sent, input_files, scratch)
        record.restore_preview(draft, ours)
        result = record.publish(draft, ours) if publish else client.draft(draft["id"]) or draft
    if fault := ours.against_the_datasheet(result):
        warn(f"The draft {fault}. Put that right on Zenodo before you publish it.")
    said = (
        f"Version {version} is {'published' if publish else 'a draft'} at {client.page_of(result)} ({terms_of(result)})"
    )
    if not SERVICES[service].is_real:
        said += ", in the sandbox, which is for trials: its DOIs are not real, and must not be cited"
    elif publish:
        said += f", with the DOI {doi_of(result)}"
    else:
        said += f", and will have the DOI {doi_of(result)} once it is published"
    if withheld:
        said += "; its prices and leaderboard are withheld, because prices_to_zenodo is not set"
    return said + "."


def _sorted_inputs(
    release: StoredSuite, files: Mapping[str, Path], settings: ReleaseSettings, warn: Callable[[str], None]
) -> SortedInputs:
    if not files:
        return SortedInputs()
    if settings.prices_to_zenodo:
        return SortedInputs(sent=release.provenance.inputs)
    inputs = sort_out_prices(release.provenance, files)
    if inputs.mixed:
        warn(
            f"There may be prices among the other data in {some([source.path for source in inputs.mixed])}. Such "
            "inputs are not sent, so nobody can reproduce this version from Zenodo alone. Unpack them in the raw "
            "folder, remove them, build, and release a new version. Or set prices_to_zenodo, if the owners allow it."
        )
    return inputs


def _refuse_if_too_large(folder: Path, inputs: list[Input]) -> None:
    size = packing.size_of(folder) + packing.size_of_inputs(inputs)
    count = packing.count_of(folder) + len(packing.plan_inputs(inputs))
    if size > _RECORD_BYTES:
        fault = f"is {size / 1e9:.1f} GB, and a Zenodo record holds {_RECORD_BYTES / 1e9:g} GB"
    elif count > _RECORD_FILES:
        fault = f"makes {count} files, and a Zenodo record holds {_RECORD_FILES}"
    else:
        return
    raise InputError(
        f"{folder}{', with its inputs,' if inputs else ''} {fault}. Nothing was sent. "
        "Release fewer stations or years, or publish it elsewhere with --to URL."
    )


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """An empty folder for the block. Its name is fixed, so that what a killed upload left is cleared by the next."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _send_files(
    client: Client,
    draft: Record,
    folder: Path,
    stem: str,
    inputs: list[Input],
    input_files: Mapping[str, Path],
    scratch: Path,
) -> None:
    """Upload the datasheet and the zips, except those that the draft has already.

    Files that the user has added to the draft stay. One zip at a time is on the disk.
    """
    zips = packing.plan(folder, stem)
    zips_of_inputs = packing.plan_inputs(inputs)
    there = client.files(draft)

    def send(file: Path) -> None:
        if there.get(file.name) != checksum(file):
            if file.name in there:
                client.delete_file(draft, file.name)
            client.upload(draft, file)

    for name in there:
        if packing.is_ours(name) and name not in (*zips, *zips_of_inputs, datasheet.FILE):
            client.delete_file(draft, name)
    send(folder / datasheet.FILE)
    for name, paths in zips.items():
        packing.write_zip(scratch / name, folder, paths, stem)
        send(scratch / name)
        (scratch / name).unlink()
    for name, digests in zips_of_inputs.items():
        packing.write_inputs_zip(scratch / name, input_files, digests)
        send(scratch / name)
        (scratch / name).unlink()
