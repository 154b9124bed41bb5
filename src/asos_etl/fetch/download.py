"""Downloading from NCEI's archive.

The archive answers 404 for months that do not exist, and is known to serve empty files and HTML error pages with
status 200. So a download is stored only once it is whole and has been read as the data that was asked for.
"""

import contextlib
import io
import json
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from importlib import metadata
from pathlib import Path
from typing import Literal

import httpx
from isal import igzip

from asos_etl.errors import InputError
from asos_etl.fetch.rechecks import is_due, mark_checked
from asos_etl.fetch.settings import FetchSettings
from asos_etl.fetch.wanted import Wanted
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources
from asos_etl.read.dsi6405 import sniff

STATE_FILE = ".fetch.json"
_DOWNLOAD_BYTES = 64 * 2**20
_REASON_BYTES = 300
_LONGEST_WAIT_SECONDS = 900
_TRANSIENT = (408, 425, 429)

Status = Literal["downloaded", "unchanged", "present", "absent", "failed"]


@dataclass(frozen=True)
class Fetched:
    """``present`` was not asked for, ``unchanged`` was, and ``absent`` is not in the archive.

    A download that failed is ``held`` if an earlier copy is there.
    """

    name: str
    status: Status
    note: str = ""
    held: bool = False


class _RefusalError(Exception):
    """One answer that is not data. An ``outage`` is ``transient``, and so is an error page."""

    def __init__(self, note: str, *, absent: bool = False, outage: bool = False, page: bool = False) -> None:
        super().__init__(note)
        self.note, self.absent, self.outage = note, absent, outage
        self.transient = outage or page


def fetch(
    raw: Path, files: Sequence[Wanted], settings: FetchSettings, advance: Callable[[], None] = lambda: None
) -> list[Fetched]:
    """Bring these files into the raw folder. Raises ``InputError`` if the archive cannot be reached at all."""
    headers = {"User-Agent": f"asos-bench/{metadata.version('asos-bench')}", "Accept-Encoding": "gzip"}
    with httpx.Client(headers=headers, timeout=settings.timeout_seconds, follow_redirects=True) as client:
        downloads = _Downloads(raw, settings, client)
        pool = ThreadPoolExecutor(1 if any(file.from_iem for file in files) else settings.connections)

        def one(file: Wanted) -> Fetched:
            result = downloads.update(file)
            advance()
            return result

        try:
            return list(pool.map(one, files))
        finally:
            downloads.stopped.set()
            pool.shutdown(cancel_futures=True)
            atomic.write_bytes(raw / STATE_FILE, json.dumps(downloads.validators, sort_keys=True).encode())


class _Downloads:
    def __init__(self, raw: Path, settings: FetchSettings, client: httpx.Client) -> None:
        self.settings, self.client = settings, client
        self.stopped = threading.Event()
        self.answered = False
        self.not_before = 0.0
        self.validators: dict[str, dict[str, str]] = {}  # By URL: the headers of a conditional request.
        with contextlib.suppress(OSError, ValueError, TypeError):
            self.validators = dict(json.loads((raw / STATE_FILE).read_bytes()))

    def update(self, file: Wanted) -> Fetched:
        if file.held and not is_due(file, self.settings, date.today()):
            return Fetched(file.name, "present")
        refusals: list[_RefusalError] = []
        for url in file.urls:
            surely_absent = bool(refusals) and refusals[0].absent
            try:
                result = self._with_retries(url, file, doubtful=surely_absent)
            except _RefusalError as refusal:
                refusals.append(refusal)
                continue
            mark_checked(file, in_full=surely_absent or not refusals)
            return result
        if not self.answered:
            raise InputError(
                f"The archive at {httpx.URL(file.urls[0]).host} cannot be reached "
                f"({refusals[0].note}). Check the network, the proxy and the [fetch] settings, then run the command "
                "again. To try asos-bench offline, use asos-bench synth."
            )
        first, *others = refusals
        # Only an outage of the fallback leaves it open whether a file that the first address lacks exists.
        if first.absent and not any(other.outage for other in others):
            mark_checked(file, in_full=True)
            return Fetched(file.name, "unchanged" if file.held else "absent", first.note)
        note = "; ".join(dict.fromkeys(refusal.note for refusal in refusals if refusal.note))
        return Fetched(file.name, "failed", note, held=file.held is not None)

    def _with_retries(self, url: str, file: Wanted, *, doubtful: bool) -> Fetched:
        """Where it is ``doubtful`` that the file exists, an error page is taken for a no."""
        attempt = 0
        while True:
            while (wait := self.not_before - time.monotonic()) > 0 and not self.stopped.wait(wait):
                pass
            if self.stopped.is_set():
                raise _RefusalError("interrupted")
            try:
                return self._attempt(url, file)
            except _RefusalError as refusal:
                # With no answer yet from anywhere, the network is the likely cause, and waiting long will not help.
                retries = self.settings.retries if self.answered else min(self.settings.retries, 1)
                worth_retrying = refusal.outage if doubtful else refusal.transient
                if not worth_retrying or attempt >= retries:
                    raise
            finally:
                if file.from_iem:
                    self.not_before = max(self.not_before, time.monotonic() + self.settings.iem_pause_seconds)
            self.stopped.wait(self.settings.backoff_seconds * 2**attempt)
            attempt += 1

    def _attempt(self, url: str, file: Wanted) -> Fetched:
        content = bytearray()
        try:
            with self.client.stream("GET", url, headers=self.validators.get(url) if file.held else None) as response:
                self.answered = True
                if response.status_code == 304 and file.held:
                    return Fetched(file.name, "unchanged")
                self._check_status(response)
                for piece in response.iter_raw():
                    content += piece
                    if len(content) > _DOWNLOAD_BYTES or self.stopped.is_set():
                        raise _RefusalError(f"over the limit of {_DOWNLOAD_BYTES // 2**20} MiB")
        except httpx.HTTPError as error:
            self.answered |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
            raise _RefusalError(str(error) or type(error).__name__, outage=True) from error
        has_length = "content-length" in response.headers or "transfer-encoding" in response.headers
        result = _store(_whole_body(bytes(content), has_length), file)
        conditions = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        self.validators[url] = {
            ask: response.headers[got] for ask, got in conditions.items() if got in response.headers
        }
        return result

    def _check_status(self, response: httpx.Response) -> None:
        status = response.status_code
        if status in (404, 410):
            raise _RefusalError("", absent=True)
        if status == 422:
            raise _RefusalError(f"HTTP 422: {_reason_given(response)}")
        if status != 200:
            wait = _retry_after(response.headers.get("Retry-After", ""))
            if wait > _LONGEST_WAIT_SECONDS:
                raise _RefusalError(f"HTTP {status}, with a request to wait {wait / 60:.0f} minutes")
            self.not_before = max(self.not_before, time.monotonic() + wait)  # For every connection, not just this one.
            raise _RefusalError(f"HTTP {status}", outage=status in _TRANSIENT or status >= 500)


def _reason_given(response: httpx.Response) -> str:
    """The start of an answer's body, on one line."""
    start = next(response.iter_bytes(_REASON_BYTES), b"")
    return " ".join(start.decode(errors="replace").split()) or "no reason was given"


def _whole_body(body: bytes, has_length: bool) -> bytes:
    """It is unpacked here, because the HTTP client takes a gzip stream that is cut short for a whole one."""
    stream = sources.unpacked(io.BytesIO(body))
    if isinstance(stream, io.BytesIO):
        if body and not has_length and not body.endswith(b"\n"):
            raise _RefusalError("the transfer gave no length, and ended in the middle of a line", outage=True)
        return body
    try:
        with sources.damage_named("the download"):
            content = stream.read(_DOWNLOAD_BYTES + 1)
    except InputError:
        raise _RefusalError("the compressed transfer was cut short or damaged", outage=True) from None
    if len(content) > _DOWNLOAD_BYTES:
        raise _RefusalError(f"over the limit of {_DOWNLOAD_BYTES // 2**20} MiB once unpacked")
    return content


def _retry_after(header: str) -> float:
    """Seconds, from either of the header's forms."""
    try:
        return int(header) if header.isdigit() else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0


def _store(content: bytes, file: Wanted) -> Fetched:
    kind = sniff.not_page_1(content)
    if kind == sniff.EMPTY and file.from_iem:  # With no data, it sends a header.
        raise _RefusalError("IEM answered with nothing, as it does when its database fails", outage=True)
    if kind in (sniff.EMPTY, sniff.HTML, sniff.LFS_POINTER):
        raise _RefusalError(f"the archive's file is {kind}", absent=kind == sniff.EMPTY, page=kind == sniff.HTML)
    try:
        good = file.count(content)
    except InputError as error:
        raise _RefusalError(str(error)) from error
    if not good:
        raise _RefusalError("the archive's file has no usable record of this station and time", absent=True)
    if file.held:
        with contextlib.suppress(InputError), file.held.open("rb") as stream, sources.damage_named(str(file.held)):
            old = sources.unpacked(stream).read(_DOWNLOAD_BYTES)
            if old == content:
                return Fetched(file.name, "unchanged")
            if file.count(old) > good:
                return Fetched(file.name, "unchanged", "the archive's file has shrunk, so the stored one is kept")
    atomic.write_bytes(file.path, igzip.compress(content, mtime=0))
    return Fetched(file.name, "downloaded")
