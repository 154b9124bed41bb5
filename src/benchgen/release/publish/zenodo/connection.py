"""Requests to Zenodo: its token, its passing faults and its refusals."""

import os
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from time import sleep
from typing import Any

import httpx

from asos_etl.errors import InputError

_ATTEMPTS = 6
_RATE_WINDOW_SECONDS = 60
_LONGEST_WAIT_SECONDS = 3600
_WHOLE_RECORD = "application/vnd.inveniordm.v1+json"  # Without it, Zenodo answers with a lossy view.
_PASSING = (408, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
REPEAT = "Repeat the command later; it carries on where it stopped."


class Refused(InputError):
    """Zenodo would not take what was sent, or took only a part of it."""


class Invalid(Refused):
    """Zenodo found fault with a request, and took none of it."""


class NotFound(Refused):
    """Zenodo has no such thing, or no longer has it."""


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


class Connection:
    """An authorised connection to the service.

    No link or redirect to another host is followed, so the token reaches the service alone.
    """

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

    def request(
        self, method: str, address: str, *, body: object = None, file: Path | None = None, repeatable: bool = True
    ) -> Any:
        """Send a request, again after passing faults, and return its JSON.

        A request that is not ``repeatable`` is sent again only if it certainly had no effect.
        """
        fault = ""
        wait = 0.0
        for attempt in range(_ATTEMPTS):
            if attempt:
                sleep(wait)
            wait = 2.0**attempt
            try:
                response = self._send(method, address, body, file)
            except httpx.RequestError as error:
                fault = type(error).__name__
                had_no_effect = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                fault = f"HTTP {response.status_code}"
                had_no_effect = response.status_code == 429
                if had_no_effect:
                    wait = _wait_asked_for(response)
                elif response.status_code not in _PASSING:
                    return self._content(response)
            if not (repeatable or had_no_effect):
                break
        raise InputError(f"{self.service.title} cannot be reached or is failing ({fault}). {REPEAT}")

    def _send(self, method: str, address: str, body: object, file: Path | None) -> httpx.Response:
        self._refuse_other_hosts(address)
        headers = {"Accept": "application/json" if "/files" in address else _WHOLE_RECORD}
        if file:
            with file.open("rb") as stream:
                headers["Content-Type"] = "application/octet-stream"
                return self._http.request(method, address, content=stream, headers=headers)
        response = self._http.request(method, address, json=body, headers=headers)
        if method == "GET" and response.next_request:  # The way to a record's latest version.
            self._refuse_other_hosts(str(response.next_request.url))
            return self._http.get(response.next_request.url, headers=headers)
        return response

    def _refuse_other_hosts(self, address: str) -> None:
        url = httpx.URL(address)
        own = (self._api.scheme, self._api.netloc)
        if url.is_absolute_url and (url.scheme, url.netloc) != own:
            raise InputError(
                f"{self.service.title} gave a link to another host, to which the token is not sent. "
                "Check ZENODO_API_URL and any proxy."
            )

    def _content(self, response: httpx.Response) -> Any:
        status = response.status_code
        if status == 204:
            return None
        if response.is_success:
            try:
                return response.json()
            except ValueError:
                raise InputError(f"{self.service.title} gave an answer that is not JSON. {REPEAT}") from None
        said = " ".join(response.text.replace(self._token, "(token)").split())
        cause = f"{self.service.title} refused a request (HTTP {status}: {said[:400]})."
        if status == 400 and "Page size cannot be greater" in said:  # A bad token is a guest's, whose pages are short.
            raise InputError(f"{self.service.title} does not know the token. {self._check_the_token()}")
        if status in (404, 410):
            raise NotFound(f"{cause} {REPEAT}")
        if status == 403 and not re.search("permission|token|scope", said, re.I):
            raise InputError(
                f"{cause} That need not be the token: Zenodo also turns away some networks, and clients that it takes "
                f"for robots. Open {self.service.site} from this machine, and check any proxy. {REPEAT}"
            )
        if status in (401, 403):
            raise InputError(f"{cause} {self._check_the_token()}")
        refusal = Invalid if status == 400 else Refused
        raise refusal(f"{cause} Check the draft, and [release] in the settings. Then repeat the command.")

    def _check_the_token(self) -> str:
        return (
            f"Check that {self.service.token_variable} is a token from {self.service.site} "
            "with the scopes deposit:write and deposit:actions, and that the record is its owner's."
        )


def _wait_asked_for(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    if not seconds.isdecimal():
        return _RATE_WINDOW_SECONDS
    return min(int(seconds), _LONGEST_WAIT_SECONDS)
