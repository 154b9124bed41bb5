"""Stores at URLs, on a loopback server that grants rights as S3 does."""

import os
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import fsspec
import pytest
from botocore.loaders import create_loader
from fsspec.implementations.local import LocalFileSystem
from s3fs import S3FileSystem

from asos_etl.errors import InputError
from benchgen import open_suite
from benchgen.release import checksums
from benchgen.suite import store as store_module
from benchgen.suite.store import Store

from samples import ROOT

PLACE = "s3://wind/asos"
LOADER = create_loader()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def refuse(self, status, code):
        self.answer(status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode())

    def may(self, right):
        return right in (self.server.signed if "Authorization" in self.headers else self.server.public)

    def do_GET(self):
        url = urlsplit(self.path)
        key = url.path.removeprefix("/wind/asos/")
        if key.startswith("/pause/"):
            self.trickle(float(key.split("/")[2]))
        elif "Credential=wrong" in self.headers.get("Authorization", ""):
            self.refuse(403, "InvalidAccessKeyId")
        elif url.query and self.may("list"):
            prefix = parse_qs(url.query)["prefix"][0]
            exists = prefix.removeprefix("asos/") in self.server.files
            entry = f"<Contents><Key>{prefix}</Key></Contents>" if exists else ""
            self.answer(200, f"<ListBucketResult>{entry}</ListBucketResult>".encode())
        elif key in self.server.files and self.may("get") and key not in self.server.hidden:
            self.answer(200, self.server.files[key])
        elif key not in self.server.files and self.may("list"):
            self.refuse(404, "NoSuchKey")
        else:
            self.refuse(403, "AccessDenied")

    def trickle(self, pause):
        self.send_response(200)
        self.send_header("Content-Length", "8")
        self.end_headers()
        with suppress(ConnectionError):
            for _ in range(8):
                self.wfile.write(b"x")
                time.sleep(pause)

    def do_PUT(self):
        key = self.path.removeprefix("/wind/asos/")
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if not self.may("put"):
            self.refuse(403, "AccessDenied")
        elif self.server.conditional and "If-None-Match" in self.headers and key in self.server.files:
            self.refuse(412, "PreconditionFailed")
        else:
            self.server.files[key] = body
            self.server.types[key] = self.headers["Content-Type"]
            self.answer(200)

    def do_DELETE(self):
        del self.server.files[self.path.removeprefix("/wind/asos/")]
        self.answer(204)


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.files, server.types, server.hidden = {}, {}, set()
    server.signed, server.public, server.conditional = {"get", "put"}, set(), True
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    environment = {"EC2_METADATA_DISABLED": "true", "ENDPOINT_URL": server.url, "DEFAULT_REGION": "us-east-1"}
    environment |= {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    environment |= {"CONFIG_FILE": str(tmp_path / "none"), "SHARED_CREDENTIALS_FILE": str(tmp_path / "none")}
    for name, value in environment.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    # Each session would otherwise parse the description of S3 again.
    monkeypatch.setattr("botocore.session.create_loader", lambda *_: LOADER)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    S3FileSystem.clear_instance_cache()
    yield server
    S3FileSystem.clear_instance_cache()
    server.shutdown()
    server.server_close()


def publish(content=b"new"):
    """The reads and writes of a publication."""
    store = Store(PLACE)
    index = store.read("index.json") or b""
    store.read("1/datapackage.json")
    store.write("1/report/index.html", content)
    store.write("1/datapackage.json", content)
    store.write("index.json", index + b"1")


@pytest.mark.parametrize("rights", [{"get", "put"}, {"get", "put", "list"}])
def test_publishing_to_a_fresh_prefix_and_again(server, rights):
    server.signed = rights
    publish()
    assert server.files == {"1/report/index.html": b"new", "1/datapackage.json": b"new", "index.json": b"1"}
    assert server.types["1/report/index.html"] == "text/html; charset=utf-8"
    assert server.types["index.json"] == "application/json"
    del server.files["1/datapackage.json"]
    publish()
    assert server.files["index.json"] == b"11"


@pytest.mark.parametrize(
    ("rights", "conditional", "words"),
    [
        ({"put"}, True, "reading is denied"),
        ({"put", "list"}, True, "it exists, but access is denied"),
        ({"put", "get"}, True, "not overwritten"),
        ({"put", "get"}, False, "Grant s3:ListBucket"),
    ],
)
def test_what_cannot_be_read_is_not_overwritten(server, rights, conditional, words):
    published = dict.fromkeys(["1/report/index.html", "1/datapackage.json", "index.json"], b"old")
    server.files, server.hidden = dict(published), {"index.json", "1/datapackage.json"}
    server.signed, server.conditional = rights, conditional
    with pytest.raises(InputError, match=words):
        publish()
    assert server.files == published


def test_a_suite_opens_and_verifies_without_listing(server):
    server.files = {"datapackage.json": (ROOT / "tests/fixtures/synthetic-format-2/datapackage.json").read_bytes()}
    assert checksums.problems(open_suite(PLACE)) == []


def test_a_denial_is_named_on_opening(server):
    server.signed = set()
    with pytest.raises(InputError, match="missing or access is denied"):
        open_suite(PLACE)


@pytest.mark.parametrize("key", [None, "wrong", "test"])
def test_a_public_bucket_is_read_anonymously(server, monkeypatch, key):
    server.files, server.signed, server.public = {"a": b"open"}, set(), {"get"}
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", key or "")
    store = Store(PLACE)
    assert store.read("a") == b"open"
    with pytest.raises(InputError, match="credentials"):
        store.read("absent")
    server.public = {"get", "put", "list"}
    assert store.read("absent") is None
    with pytest.raises(InputError, match="credentials"):
        store.write("b", b"never anonymous")


def test_chosen_credentials_are_the_only_ones_tried(server):
    server.files, server.public = {"a": b"open"}, {"get"}
    with pytest.raises(InputError, match="InvalidAccessKeyId"):
        Store(PLACE, {"key": "wrong", "secret": "wrong"}).read("a")


def test_parent_folders_are_made(tmp_path):
    class Plain(LocalFileSystem):
        @classmethod
        def _strip_protocol(cls, path):
            return path.removeprefix("plain://")

    fsspec.register_implementation("plain", Plain, clobber=True)
    Store(f"plain://{tmp_path}/new").write("1/tables/a", b"deep")
    assert (tmp_path / "new/1/tables/a").read_bytes() == b"deep"


def test_http_goes_through_the_proxy(server, monkeypatch):
    server.files, server.public = {"a": b"relayed"}, {"get"}
    monkeypatch.setenv("http_proxy", server.url)
    with ThreadingHTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as closed:
        port = closed.server_port
    assert Store(f"http://127.0.0.1:{port}/wind/asos").read("a") == b"relayed"


def test_a_download_times_out_only_when_it_stalls(server, monkeypatch):
    monkeypatch.setattr(store_module, "STALL_SECONDS", 0.6)
    assert Store(f"{server.url}/pause/0.1").read("a") == b"x" * 8
    with pytest.raises(InputError, match="Timeout"):
        Store(f"{server.url}/pause/5").read("a")
