"""Zenodo's deposit API: its requests, its passing faults and its token."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from itertools import count
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import quote

import httpx

from asos_etl.errors import InputError

Deposition = dict[str, Any]

_DEPOSITIONS = "deposit/depositions"
_ATTEMPTS = 6
_PAGE_SIZE = 100
_RATE_WINDOW_SECONDS = 60
_LONGEST_WAIT_SECONDS = 3600
_FULL_RECORD = {"Accept": "application/vnd.inveniordm.v1+json"}
_PASSING = (408, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_REPEAT = "Repeat the command later; it carries on where it stopped."


class NotFound(InputError):
    """Zenodo has no such thing, or no longer has it."""


class DraftExists(InputError):
    """Zenodo makes no new version while a draft with files is there."""


@dataclass(frozen=True)
class Service:
    title: str
    site: str
    token_variable: str
    is_real: bool

    def token(self) -> str:
        token = os.environ.get(self.token_variable, "").strip()
        if not re.fullmatch(r"[\w.~+/=-]+", token, re.ASCII):
            cause = "does not hold a token" if token else "is not set"
            raise InputError(
                f"{self.token_variable} {cause}. Set it to a token with the scopes deposit:write and deposit:actions, "
                f"from {self.site}/account/settings/applications/."
            )
        return token

    def api(self) -> httpx.URL:
        address = os.environ.get("ZENODO_API_URL") or f"{self.site}/api"
        try:
            url = httpx.URL(address)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme == "https" or (url.scheme == "http" and url.host in _LOOPBACK):
            return url
        raise InputError("ZENODO_API_URL is neither an https address nor one on this machine. Correct it or unset it.")


class Client:
    """Redirects are not followed, and nor are links to other hosts, so the token reaches the service alone."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self._token = service.token()
        self._api = service.api()
        self._http = httpx.Client(
            base_url=self._api,
            headers={"Authorization": f"Bearer {self._token}", "User-Agent": f"asos-bench/{version('asos-bench')}"},
            timeout=httpx.Timeout(300, connect=30),
            trust_env=self._api.host not in _LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def get(self, number: int) -> Deposition:
        return dict(self._request("GET", f"{_DEPOSITIONS}/{number}"))

    def search(self, **query: str) -> list[Deposition]:
        """The user's depositions that match, in all their versions."""
        found: list[Deposition] = []
        for page in count(1):
            parameters = httpx.QueryParams({**query, "all_versions": "true", "size": _PAGE_SIZE, "page": page})
            listed = self._request("GET", f"{_DEPOSITIONS}?{parameters}")
            found += listed
            if len(listed) < _PAGE_SIZE:
                break
        return found

    def create(self, metadata: dict[str, Any]) -> Deposition:
        return dict(self._request("POST", _DEPOSITIONS, body={"metadata": metadata}, repeatable=False))

    def new_version(self, latest: Deposition) -> Deposition:
        """The record's one draft, which is made if there is none."""
        try:
            answer = self._request("POST", f"{_DEPOSITIONS}/{latest['id']}/actions/newversion")
        except DraftExists:  # An attempt whose answer was lost has made it.
            return self._draft_after(latest)
        return dict(self._request("GET", answer["links"]["latest_draft"]))

    def _draft_after(self, latest: Deposition) -> Deposition:
        link = self.get(latest["id"])["links"].get("latest_draft")
        found = [self._request("GET", link)] if link else []
        for deposition in found + self.search(q=f"conceptrecid:{latest['conceptrecid']}"):
            if not deposition["submitted"] and deposition["conceptrecid"] == latest["conceptrecid"]:
                return dict(deposition)
        raise InputError(f"{self.service.title} has a draft of this record, but does not list it yet. {_REPEAT}")

    def describe(self, draft: Deposition, metadata: dict[str, Any]) -> None:
        self._request("PUT", f"{_DEPOSITIONS}/{draft['id']}", body={"metadata": metadata})

    def mark_organisations(self, draft: Deposition, names: Mapping[int, str]) -> None:
        """By their places among the creators. The deposit API makes each a person, so this uses the records API."""
        address = f"records/{draft['id']}/draft"
        record = self._request("GET", address, headers=_FULL_RECORD)
        for place, name in names.items():
            record["metadata"]["creators"][place]["person_or_org"] = {"type": "organizational", "name": name}
        self._request("PUT", address, body=record, headers=_FULL_RECORD)

    def upload(self, draft: Deposition, file: Path) -> str:
        """Returns the MD5 of what arrived."""
        answer = self._request("PUT", f"{draft['links']['bucket']}/{quote(file.name)}", file=file)
        return str(answer["checksum"]).removeprefix("md5:")

    def delete_file(self, draft: Deposition, file_id: str) -> None:
        try:
            self._request("DELETE", f"{_DEPOSITIONS}/{draft['id']}/files/{file_id}")
        except NotFound:
            return  # An attempt whose answer was lost has deleted it.

    def publish(self, draft: Deposition) -> Deposition:
        try:
            return dict(self._request("POST", f"{_DEPOSITIONS}/{draft['id']}/actions/publish"))
        except InputError:
            current = self.get(draft["id"])
            if current["submitted"]:  # An attempt whose answer was lost has published it.
                return current
            raise

    def _request(
        self,
        method: str,
        address: str,
        *,
        body: object = None,
        file: Path | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool = True,
    ) -> Any:
        """A request that is not ``repeatable`` is sent again only if it certainly had no effect."""
        self._refuse_other_hosts(address)
        fault = ""
        wait = 0.0
        for attempt in range(_ATTEMPTS):
            if attempt:
                sleep(wait)
            wait = 2.0**attempt
            try:
                response = self._send(method, address, body, file, headers)
            except httpx.RequestError as error:
                fault = type(error).__name__
                had_no_effect = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                fault = f"HTTP {response.status_code}"
                had_no_effect = response.status_code == 429
                if had_no_effect:
                    wait = _wait_asked_for(response)
                elif not _is_passing(response):
                    return self._content(response)
            if not (repeatable or had_no_effect):
                break
        raise InputError(f"{self.service.title} cannot be reached or is failing ({fault}). {_REPEAT}")

    def _refuse_other_hosts(self, address: str) -> None:
        url = httpx.URL(address)
        own = (self._api.scheme, self._api.netloc)
        if url.is_absolute_url and (url.scheme, url.netloc) != own:
            raise InputError(
                f"{self.service.title} gave a link to another host, to which the token is not sent. "
                "Check ZENODO_API_URL and any proxy."
            )

    def _send(
        self, method: str, address: str, body: object, file: Path | None, headers: Mapping[str, str] | None
    ) -> httpx.Response:
        if file is None:
            return self._http.request(method, address, json=body, headers=headers)
        with file.open("rb") as stream:
            headers = {"Content-Type": "application/octet-stream"}
            return self._http.request(method, address, content=stream, headers=headers)

    def _content(self, response: httpx.Response) -> Any:
        status = response.status_code
        if status == 204:
            return None
        if response.is_success:
            try:
                return response.json()
            except ValueError:
                raise InputError(f"{self.service.title} gave an answer that is not JSON. {_REPEAT}") from None
        said = " ".join(response.text.replace(self._token, "(token)").split())
        cause = f"{self.service.title} refused a request (HTTP {status}: {said[:400]})."
        if status in (404, 410):
            raise NotFound(f"{cause} {_REPEAT}")
        if status == 400 and "remove all files first" in said.lower():
            raise DraftExists(cause)
        if status == 403 and not re.search("permission|token|scope", said, re.I):
            raise InputError(
                f"{cause} That need not be the token: Zenodo also turns away some networks, and clients that it takes "
                f"for robots. Open {self.service.site} from this machine, and check any proxy. {_REPEAT}"
            )
        if status in (401, 403):
            raise InputError(
                f"{cause} Check that {self.service.token_variable} is a token from {self.service.site} "
                "with the scopes deposit:write and deposit:actions, and that the record is its owner's."
            )
        raise InputError(f"{cause} Check [release] in the settings, then repeat the command.")


def _is_passing(response: httpx.Response) -> bool:
    transfer_failed = response.status_code == 400 and "transfer failed" in response.text.lower()
    return transfer_failed or response.status_code in _PASSING


def _wait_asked_for(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    if not seconds.isdecimal():
        return _RATE_WINDOW_SECONDS
    return min(int(seconds), _LONGEST_WAIT_SECONDS)
