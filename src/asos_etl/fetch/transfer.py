"""One request and its answer: the whole body, or a refusal that says whether to try again."""

import io
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from asos_etl.errors import InputError
from asos_etl.read.common import sources

DOWNLOAD_BYTES = 64 * 2**20
_LEAST_BYTES_A_SECOND = 500  # Any slower, and a month would take three hours.
_REASON_BYTES = 300
_LONGEST_WAIT_SECONDS = 900
_TRANSIENT = (408, 425, 429)
_GLANCE_SECONDS = 0.2


@dataclass
class RefusalError(Exception):
    """One answer that is not data. It is ``gone`` for a 404, and ``absent`` for that or a file with nothing in it.

    An ``outage`` is worth a retry, after any ``wait`` in seconds that was asked for, and so is an error ``page``.
    """

    note: str
    absent: bool = False
    gone: bool = False
    outage: bool = False
    page: bool = False
    wait: float = 0
    answered: bool = True


@dataclass(frozen=True)
class Answer:
    """A good answer to a request.

    ``content`` is None if the file is unchanged. ``conditions`` are the headers with which to ask again.
    """

    content: bytes | None
    conditions: Mapping[str, str]


def get(
    client: httpx.Client, url: str, conditions: Mapping[str, str], patience: float, stopped: threading.Event
) -> Answer:
    """Download one address, giving up if it comes too slowly.

    A client's timeout starts again with each byte, so a thread makes the request while this one watches its pace.
    """
    received = bytearray()
    abandoned = threading.Event()
    outcome = Future[Answer]()

    def request() -> None:
        try:
            outcome.set_result(_request(client, url, conditions, received, abandoned))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=request, daemon=True).start()
    size_then, deadline = 0, time.monotonic() + patience + 1  # A silent server is left to the client's own timeout.
    try:
        while not wait([outcome], _GLANCE_SECONDS).done:
            if stopped.is_set():
                raise RefusalError("interrupted")
            if len(received) - size_then >= _LEAST_BYTES_A_SECOND * patience:
                size_then, deadline = len(received), time.monotonic() + patience
            elif time.monotonic() > deadline:
                slow = f"under {_LEAST_BYTES_A_SECOND} bytes a second came for {patience:g} seconds"
                raise RefusalError(slow, outage=True)
    finally:
        abandoned.set()
    return outcome.result()


def _request(
    client: httpx.Client, url: str, conditions: Mapping[str, str], received: bytearray, abandoned: threading.Event
) -> Answer:
    try:
        with client.stream("GET", url, headers=dict(conditions)) as response:
            if response.status_code == 304 and conditions:
                return Answer(None, conditions)
            _check_status(response)
            for piece in response.iter_raw():
                received += piece
                if len(received) > DOWNLOAD_BYTES or abandoned.is_set():
                    raise RefusalError(f"over the limit of {DOWNLOAD_BYTES // 2**20} MiB")
    except httpx.HTTPError as error:
        answered = not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
        raise RefusalError(str(error) or type(error).__name__, outage=True, answered=answered) from error
    headers = response.headers
    has_length = "content-length" in headers or "transfer-encoding" in headers
    asked_by = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
    next_time = {ask: headers[got] for got, ask in asked_by.items() if got in headers}
    return Answer(_whole_body(bytes(received), has_length), next_time)


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status in (404, 410):
        raise RefusalError("", absent=True, gone=True)
    if status == 422:
        raise RefusalError(f"HTTP 422: {_reason_given(response)}")
    if status != 200:
        seconds = _retry_after(response.headers.get("Retry-After", ""))
        if seconds > _LONGEST_WAIT_SECONDS:
            raise RefusalError(f"HTTP {status}, with a request to wait {seconds / 60:.0f} minutes")
        raise RefusalError(f"HTTP {status}", outage=status in _TRANSIENT or status >= 500, wait=seconds)


def _reason_given(response: httpx.Response) -> str:
    """The start of an answer's body, on one line."""
    start = next(response.iter_bytes(_REASON_BYTES), b"")
    return " ".join(start.decode(errors="replace").split()) or "no reason was given"


def _whole_body(body: bytes, has_length: bool) -> bytes:
    """The body, unpacked, or a refusal if it was cut short.

    It is unpacked here, because the HTTP client takes a gzip stream that is cut short for a whole one.
    """
    stream = sources.unpacked(io.BytesIO(body))
    if isinstance(stream, io.BytesIO):
        if body and not has_length and not body.endswith(b"\n"):
            raise RefusalError("the transfer gave no length, and ended in the middle of a line", outage=True)
        return body
    try:
        with sources.damage_named("the download"):
            content = stream.read(DOWNLOAD_BYTES + 1)
    except InputError:
        raise RefusalError("the compressed transfer was cut short or damaged", outage=True) from None
    if len(content) > DOWNLOAD_BYTES:
        raise RefusalError(f"over the limit of {DOWNLOAD_BYTES // 2**20} MiB once unpacked")
    return content


def _retry_after(header: str) -> float:
    """The seconds that a Retry-After header asks for, in either of its forms."""
    try:
        return int(header) if header.isdigit() else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0
