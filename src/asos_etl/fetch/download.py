"""Downloading from NCEI's archive.

The archive answers 404 for months that do not exist, and is known to serve empty files and HTML error pages with
status 200. So a download is stored only once it is whole and has been read as the data that was asked for.
"""

import contextlib
import json
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from email.utils import parsedate_to_datetime
from importlib import metadata
from pathlib import Path
from typing import Literal

import httpx
from isal import igzip

from asos_etl.errors import InputError
from asos_etl.fetch.settings import FetchSettings
from asos_etl.fetch.wanted import Wanted
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources
from asos_etl.read.dsi6405 import sniff

STATE_FILE = ".fetch.json"
_DOWNLOAD_BYTES = 64 * 2**20
_LONGEST_WAIT_SECONDS = 900
_TRANSIENT = (408, 425, 429, 500, 502, 503, 504)

Status = Literal["downloaded", "unchanged", "present", "absent", "failed"]


@dataclass(frozen=True)
class Fetched:
    """``present`` was not asked for, ``unchanged`` was, and ``absent`` is not in the archive."""

    name: str
    status: Status
    note: str = ""


class _RefusalError(Exception):
    """One answer that is not data."""

    def __init__(self, note: str, *, absent: bool = False, transient: bool = False) -> None:
        super().__init__(note)
        self.note, self.absent, self.transient = note, absent, transient


def fetch(
    raw: Path, files: Sequence[Wanted], settings: FetchSettings, advance: Callable[[], None] = lambda: None
) -> list[Fetched]:
    """Bring these files into the raw folder. Raises ``InputError`` if the archive cannot be reached at all."""
    agent = {"User-Agent": f"asos-bench/{metadata.version('asos-bench')}"}
    with httpx.Client(headers=agent, timeout=settings.timeout_seconds, follow_redirects=True) as client:
        downloads = _Downloads(raw, settings, client)
        pool = ThreadPoolExecutor(settings.connections)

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
        own, path = file.path, file.held
        settled = file.ends + timedelta(days=self.settings.recent_days)
        # Our own copy is final only if it was last checked after the month had stopped growing.
        checked = date.fromtimestamp(own.stat().st_mtime) if path == own else date.today()
        if path and checked >= settled:
            return Fetched(file.name, "present")
        refusals = []
        for url in file.urls:
            try:
                result = self._with_retries(url, file)
            except _RefusalError as refusal:
                refusals.append(refusal)
                continue
            if result.status == "unchanged" and path == own and date.today() >= settled:
                os.utime(own)
            return result
        if not self.answered:
            raise InputError(
                f"The archive at {httpx.URL(file.urls[0]).host} cannot be reached "
                f"({refusals[0].note}). Check the network, the proxy and the [fetch] settings, then run the command "
                "again. To try asos-bench offline, use asos-bench synth."
            )
        note = "; ".join(dict.fromkeys(refusal.note for refusal in refusals if refusal.note))
        if all(refusal.absent for refusal in refusals):
            return Fetched(file.name, "unchanged" if path else "absent", note)
        return Fetched(file.name, "failed", note)

    def _with_retries(self, url: str, file: Wanted) -> Fetched:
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
                if not refusal.transient or attempt >= retries:
                    raise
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
                for piece in response.iter_bytes():
                    content += piece
                    if len(content) > _DOWNLOAD_BYTES or self.stopped.is_set():
                        raise _RefusalError(f"over the limit of {_DOWNLOAD_BYTES // 2**20} MiB")
        except httpx.HTTPError as error:
            self.answered |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
            raise _RefusalError(str(error) or type(error).__name__, transient=True) from error
        if (
            content
            and not content.endswith(b"\n")
            and not {"content-length", "transfer-encoding"} & set(response.headers)
        ):
            raise _RefusalError("the transfer gave no length, and ended in the middle of a line", transient=True)
        result = _store(bytes(content), file)
        conditions = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        self.validators[url] = {
            ask: response.headers[got] for ask, got in conditions.items() if got in response.headers
        }
        return result

    def _check_status(self, response: httpx.Response) -> None:
        status = response.status_code
        if status in (404, 410):
            raise _RefusalError("", absent=True)
        if status != 200:
            wait = _retry_after(response.headers.get("Retry-After", ""))
            if wait > _LONGEST_WAIT_SECONDS:
                raise _RefusalError(f"HTTP {status}, with a request to wait {wait / 60:.0f} minutes")
            self.not_before = max(self.not_before, time.monotonic() + wait)  # For every connection, not just this one.
            raise _RefusalError(f"HTTP {status}", transient=status in _TRANSIENT)


def _retry_after(header: str) -> float:
    """Seconds, from either of the header's forms."""
    try:
        return int(header) if header.isdigit() else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0


def _store(content: bytes, file: Wanted) -> Fetched:
    kind = sniff.not_page_1(content)
    if kind in (sniff.EMPTY, sniff.HTML, sniff.LFS_POINTER):
        raise _RefusalError(f"the archive's file is {kind}", absent=kind == sniff.EMPTY, transient=kind == sniff.HTML)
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
