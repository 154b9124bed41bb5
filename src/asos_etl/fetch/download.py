"""Downloading from NCEI's archive.

The archive answers 404 for months that do not exist, and is known to serve empty files and HTML error pages with
status 200. So a download is stored only once it is whole and has been read as the data that was asked for.
"""

import contextlib
import json
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Literal

import httpx
from isal import igzip

from asos_etl.errors import InputError
from asos_etl.fetch import transfer
from asos_etl.fetch.outage import OutageWatch
from asos_etl.fetch.rechecks import is_due, mark_checked
from asos_etl.fetch.settings import FetchSettings
from asos_etl.fetch.transfer import RefusalError
from asos_etl.fetch.wanted import RemoteFile
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources
from asos_etl.read.dsi6405 import sniff

STATE_FILE = ".fetch.json"
_WITNESS_SECONDS = 5

Status = Literal["downloaded", "unchanged", "present", "absent", "failed"]


@dataclass(frozen=True)
class Fetched:
    """What came of asking for one file.

    ``present`` was not asked for, ``unchanged`` was, and ``absent`` is not in the archive.

    A download that failed is ``held`` if an earlier copy is there. It failed ``in_an_outage`` if the archive seemed
    to be down, and so the fetch stopped.
    """

    name: str
    status: Status
    note: str = ""
    held: bool = False
    in_an_outage: bool = False

    @property
    def is_here(self) -> bool:
        return self.held or self.status not in ("absent", "failed")


def fetch(
    raw: Path,
    files: Sequence[RemoteFile],
    settings: FetchSettings,
    advance: Callable[[Fetched], None] = lambda _: None,
    before_writing: Callable[[Path], None] = lambda _: None,
) -> list[Fetched]:
    """Bring these files into the raw folder. Raises ``InputError`` if the archive cannot be reached at all.

    ``before_writing`` is told each path that is about to be written, and may keep the file that is there.
    """
    headers = {"User-Agent": f"asos-bench/{metadata.version('asos-bench')}", "Accept-Encoding": "gzip"}
    with httpx.Client(headers=headers, timeout=settings.timeout_seconds, follow_redirects=True) as client:
        downloads = _Downloads(raw, files, settings, client, before_writing)
        pool = ThreadPoolExecutor(1 if any(file.from_iem for file in files) else settings.connections)

        def one(file: RemoteFile) -> Fetched:
            result = downloads.update(file)
            advance(result)
            return result

        try:
            return downloads.checked_for_a_move(files, list(pool.map(one, files)))
        finally:
            downloads.stopped.set()
            pool.shutdown(cancel_futures=True)
            atomic.write_bytes(raw / STATE_FILE, json.dumps(downloads.validators, sort_keys=True).encode())


def is_present(file: RemoteFile, settings: FetchSettings) -> bool:
    """Whether the file is here, and need not be asked for today."""
    return file.held is not None and not is_due(file, settings, date.today())


def not_asked_for(file: RemoteFile, settings: FetchSettings, outage: str) -> Fetched:
    """What comes of a file once the archive seems to be down."""
    if is_present(file, settings):
        return Fetched(file.name, "present")
    return Fetched(file.name, "failed", outage, held=file.held is not None, in_an_outage=True)


class _Downloads:
    def __init__(
        self,
        raw: Path,
        files: Sequence[RemoteFile],
        settings: FetchSettings,
        client: httpx.Client,
        before_writing: Callable[[Path], None],
    ) -> None:
        self.settings, self.client, self.before_writing = settings, client, before_writing
        self.stopped = threading.Event()
        self.watch = OutageWatch(files, self._answers)
        self.outage = ""  # Once the archive seems to be down: a note that says so.
        self.answered = False
        self.served = False  # Whether any file has come, or is known to be unchanged.
        self.vanished: list[RemoteFile] = []
        self.not_before = 0.0
        self.validators: dict[str, dict[str, str]] = {}  # By URL: the headers of a conditional request.
        with contextlib.suppress(OSError, ValueError, TypeError):
            self.validators = dict(json.loads((raw / STATE_FILE).read_bytes()))

    def update(self, file: RemoteFile) -> Fetched:
        if is_present(file, self.settings):
            return Fetched(file.name, "present")
        result = self._ask_for(file)
        if result.status != "failed":
            self.watch.succeeded()
        return result

    def checked_for_a_move(self, files: Sequence[RemoteFile], results: list[Fetched]) -> list[Fetched]:
        """The results, with failures where the archive seems to have moved.

        An archive that has moved answers 404 to everything, even for files that came from it. Those then fail.
        """
        by_name = {result.name: result for result in results}
        ours = [file for file in files if file.held == file.path and by_name[file.name].status == "present"]
        if (
            ours
            and not (self.served or self.outage)
            and (self.vanished or any(result.status == "absent" for result in results))
        ):
            newest = max(ours, key=lambda file: file.ends)
            with contextlib.suppress(InputError):
                by_name[newest.name] = self._ask_for(newest)
        for file in [] if self.served else self.vanished:
            note = (
                f"{file.urls[0]} has vanished, and the archive served no other file. If it has moved, give its new "
                "address under [fetch] in the settings"
            )
            by_name[file.name] = Fetched(file.name, "failed", note, held=True)
        return [by_name[result.name] for result in results]

    def _ask_for(self, file: RemoteFile) -> Fetched:
        refusals: list[RefusalError] = []
        for url in file.urls:
            surely_absent = bool(refusals) and refusals[0].absent
            try:
                result = self._with_retries(url, file, doubtful=surely_absent)
            except RefusalError as refusal:
                refusals.append(refusal)
                continue
            mark_checked(file, in_full=surely_absent or not refusals)
            return result
        if self.outage:
            return not_asked_for(file, self.settings, self.outage)
        if not self.answered:
            raise InputError(
                f"The archive at {httpx.URL(file.urls[0]).host} cannot be reached "
                f"({refusals[0].note}). Check the network, the proxy and the [fetch] settings, then run the command "
                "again. To try asos-bench offline, use asos-bench synth."
            )
        first, *others = refusals
        # Only an outage of the fallback leaves it open whether a file that the first address lacks exists.
        if first.absent and not any(other.outage for other in others):
            if file.held == file.path and first.gone:
                self.vanished.append(file)
                return Fetched(file.name, "unchanged", "the archive no longer has it, so the stored one is kept")
            mark_checked(file, in_full=True)
            return Fetched(file.name, "unchanged" if file.held else "absent", first.note)
        note = "; ".join(dict.fromkeys(refusal.note for refusal in refusals if refusal.note))
        return Fetched(file.name, "failed", note, held=file.held is not None)

    def _with_retries(self, url: str, file: RemoteFile, *, doubtful: bool) -> Fetched:
        """Ask one address for a file, again and again while that may help.

        If the first address lacked the file (``doubtful``), an error page counts as absent and is not retried.
        """
        attempt = 0
        while True:
            self._wait_for_a_turn()
            try:
                return self._attempt(url, file)
            except RefusalError as refusal:
                if not refusal.absent:
                    self._stop_if_down(url, file, refusal)
                # With no answer yet from anywhere, the network is the likely cause, and waiting long will not help.
                retries = self.settings.retries if self.answered else min(self.settings.retries, 1)
                worth_retrying = refusal.outage if doubtful else refusal.outage or refusal.page
                if not worth_retrying or attempt >= retries:
                    raise
            self.stopped.wait(self.settings.backoff_seconds * 2**attempt)
            attempt += 1

    def _wait_for_a_turn(self) -> None:
        while (wait := self.not_before - time.monotonic()) > 0 and not self.stopped.wait(wait):
            pass
        if self.stopped.is_set():
            raise RefusalError("interrupted")

    def _stop_if_down(self, url: str, file: RemoteFile, refusal: RefusalError) -> None:
        if not self.stopped.is_set() and self.watch.is_down_after_failure_of(file):
            self.outage = f"the archive at {httpx.URL(url).host} seems to be down ({refusal.note})"
            self.stopped.set()

    def _answers(self, file: RemoteFile) -> bool:
        """Whether the archive serves this file, or says that it lacks it, at the first try. Nothing is stored."""
        for url in file.urls[:2]:
            try:
                self._wait_for_a_turn()
                answer = self._get(url, file, {}, min(self.settings.timeout_seconds, _WITNESS_SECONDS))
                _judged(answer.content or b"", file)
                return True
            except RefusalError as refusal:
                if refusal.absent and url == file.urls[0]:  # The fallback lacks many months in any case.
                    return True
        return False

    def _get(self, url: str, file: RemoteFile, conditions: Mapping[str, str], patience: float) -> transfer.Answer:
        """Make one request. Any pause that must follow it holds for every connection."""
        pause = self.settings.iem_pause_seconds if file.from_iem else 0
        try:
            answer = transfer.get(self.client, url, conditions, patience, self.stopped)
            self.answered = True
            return answer
        except RefusalError as refusal:
            self.answered |= refusal.answered
            pause = max(pause, refusal.wait)
            raise
        finally:
            self.not_before = max(self.not_before, time.monotonic() + pause)

    def _attempt(self, url: str, file: RemoteFile) -> Fetched:
        conditions = self.validators.get(url, {}) if file.held and not file.cut_short else {}
        answer = self._get(url, file, conditions, self.settings.timeout_seconds)
        result = Fetched(file.name, "unchanged") if answer.content is None else _judged(answer.content, file)
        if answer.content is not None and result.status == "downloaded":
            self.before_writing(file.path)
            atomic.write_bytes(file.path, igzip.compress(answer.content, mtime=0))
        # A file that is in doubt is asked for in full next time, so that the doubt is told again.
        self.validators[url] = {} if result.note else dict(answer.conditions)
        self.served = True
        return result


def _judged(content: bytes, file: RemoteFile) -> Fetched:
    """What to do with the content that came. It is ``downloaded`` if it should be stored."""
    kind = sniff.not_page_1(content)
    if kind == sniff.EMPTY and file.from_iem:  # With no data, it sends a header.
        raise RefusalError("IEM answered with nothing, as it does when its database fails", outage=True)
    if kind in (sniff.EMPTY, sniff.HTML, sniff.LFS_POINTER):
        raise RefusalError(f"the archive's file is {kind}", absent=kind == sniff.EMPTY, page=kind == sniff.HTML)
    try:
        good = file.count(content)
    except InputError as error:
        raise RefusalError(str(error)) from error
    if not good:
        raise RefusalError("the archive's file has no usable record of this station and time", absent=True)
    note = ""
    if not file.is_whole(content):
        note = "the archive's file is cut short in the middle of a line, so it will be asked for again"
    if file.held:
        with contextlib.suppress(InputError), file.held.open("rb") as stream, sources.damage_named(str(file.held)):
            old = sources.unpacked(stream).read(transfer.DOWNLOAD_BYTES)
            if old == content:
                return Fetched(file.name, "unchanged", note)
            if (had := file.count(old)) > good:
                shrunk = f"the archive's file has shrunk from {had:,} usable records to {good:,}"
                return Fetched(file.name, "unchanged", f"{shrunk}, so the stored one is kept")
    return Fetched(file.name, "downloaded", note)
