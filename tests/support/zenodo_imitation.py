"""A loopback stand-in for Zenodo's records API, with its limits and its traps."""

import copy
import hashlib
import io
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from benchgen import open_suite
from benchgen.release.publish.zenodo.deposit import deposit
from benchgen.release.settings import ReleaseSettings

TOKEN = "made-up-token"
WHOLE_RECORD = "application/vnd.inveniordm.v1+json"
LICENCES = ("cc-by-4.0", "cc0-1.0", "mit")
PEOPLE = ("creators", "contributors")
NAMED = {"authors": ["Doe, Jane"], "licence": "CC-BY-4.0"}


def send(folder, publish=False, prices_to_zenodo=True, **more):
    settings = ReleaseSettings(**NAMED, prices_to_zenodo=prices_to_zenodo, **more)
    return deposit(open_suite(folder), "zenodo", settings, publish=publish)


def affiliations(metadata, part):
    return [place for person in metadata.get(part, ()) for place in person.get("affiliations", ())]


class Zenodo:
    """``faults`` has, by a request's number in ``log``, a status (or that and a body) to give in place of its answer.

    The last part of a path can stand for the number, and means the next request to it.
    The request takes effect first if the status is "lost". From number ``down_from`` on, every request gets 503.
    A fault that is a function is called first, and "broken" breaks a file's transfer. ``invalid`` names fields to drop.
    """

    def __init__(self):
        self.records, self.log, self.faults, self.down_from = {}, [], {}, None
        self.next_id, self.this_minute, self.waits, self.invalid = 10, 0, [], set()
        zenodo = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, answer = zenodo.receive(self.command, self.path, self.headers, body)
                if status == "lost":
                    return
                content = b"" if status == 204 else json.dumps(answer).encode()
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.send_header("Retry-After", "61")
                if status == 301:
                    self.send_header("Location", answer["location"])
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = do_PUT = do_DELETE = respond

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()
        self.api = self.linked_api = f"http://127.0.0.1:{self.server.server_port}/api"

    def uploads(self):
        """The name of each file whose content was sent."""
        return [path.split("/")[-2] for _, path in self.log if path.endswith("/content")]

    def states(self):
        return [(x["parent"]["id"], x["metadata"].get("version"), x["is_published"]) for x in self.records.values()]

    def unpack(self, number, place):
        """Unpack all of a version's zips, and return the release's folder."""
        for name, content in self.records[number]["files"].items():
            if name.endswith(".zip"):
                zipfile.ZipFile(io.BytesIO(content)).extractall(place)
        [folder] = place.glob("asos-bench-*")
        return folder

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def wait(self, seconds):
        """Stands in for the client's sleep."""
        self.waits.append(seconds)
        if seconds >= 60:
            self.this_minute = 0

    def receive(self, method, path, headers, body):
        number = len(self.log)
        self.log.append((method, path))
        self.this_minute += 1
        fault = self.faults.get(number) or self.faults.pop(path.rpartition("/")[2], None)
        if self.down_from is not None and number >= self.down_from:
            return 503, {}
        if self.this_minute > 100:
            return 429, {}
        if headers.get("User-Agent", "python-").startswith("python-"):
            return 403, "Access is restricted, due to unusual traffic from your network."
        if callable(fault):
            fault = fault()
        if fault not in (None, "lost", "broken"):
            return fault if isinstance(fault, tuple) else (fault, {})
        url = urlsplit(path)
        if headers["Accept"] != ("application/json" if "/files" in url.path else WHOLE_RECORD):
            return 406, {}
        if headers["Authorization"] != f"Bearer {TOKEN}":
            return self.answer_a_guest(method, url)
        if headers["Content-Type"] == "application/json":
            body = json.loads(body)
        status, answer = self.answer(method, url, None if fault == "broken" else body)
        return "lost" if fault == "lost" else status, answer

    def answer_a_guest(self, method, url):
        """A bad token is a guest's, who may read what is published, in short pages."""
        if int(parse_qs(url.query).get("size", [0])[0]) > 25:
            errors = [{"field": "size", "messages": ["Page size cannot be greater than 25."]}]
            return 400, {"message": "A validation error occurred.", "errors": errors}
        if method == "GET":
            status, answer = self.answer(method, url, None)
            if status == 404 or not ("/draft" in url.path or "/user/" in url.path):
                return status, answer
        return 403, {"message": "Permission denied."}

    def answer(self, method, url, body):
        match method, unquote(url.path).split("/")[2:]:
            case "GET", ["user", "records"]:
                return self.page([x for x in self.records.values() if not x["is_published"]], url)
            case "POST", ["records"]:
                draft = self.add(None, {}, body["access"])
                status, answer = self.write(draft, body)
                if status != 200:
                    del self.records[draft["id"]]
                return 201 if status == 200 else status, answer
            case _, ["records", number, "versions", *rest] if published := self.published(number):
                if rest == ["latest"]:
                    return 301, {"location": f"{self.linked_api}/records/{published[-1]['id']}"}
                return self.page(published, url) if method == "GET" else self.new_version(published[-1])
            case "GET", ["records", number] if self.records.get(number, {}).get("is_published"):
                return 200, self.shown(self.records[number])
            case _, ["records", number, "draft", *rest] if not self.records.get(number, {}).get("is_published", True):
                return self.on_draft(method, self.records[number], rest, body)
        return 404, {}

    def on_draft(self, method, draft, rest, body):
        """A file that is named and not yet committed is in ``pending``."""
        files, pending = draft["files"], draft["pending"]
        match method, rest:
            case "GET", []:
                return 200, self.shown(draft)
            case "PUT", []:
                return self.write(draft, body)
            case "POST", ["pids", "doi"] if not draft["pids"] and draft["metadata"].get("publisher"):
                draft["pids"] = {"doi": {"identifier": f"10.5072/zenodo.{draft['id']}"}}
                return 201, self.shown(draft)
            case "GET", ["files"]:
                entries = [{"key": name, "status": "pending"} for name in pending]
                return 200, {"entries": entries + [self.entry(name, content) for name, content in files.items()]}
            case "POST", ["files"] if body[0]["key"] not in files | pending and len(files | pending) < 100:
                pending[body[0]["key"]] = b""
                return 201, {}
            case "PUT", ["files", name, "content"] if name in pending and body is None:
                del pending[name]
                return 200, {"errors": "The transfer failed."}
            case "PUT", ["files", name, "content"] if name in pending:
                pending[name] = body
                return 200, {}
            case "POST", ["files", name, "commit"] if pending.get(name):
                files[name] = pending.pop(name)
                return 200, self.entry(name, files[name])
            case "DELETE", ["files", name]:
                if draft["preview"] == name:
                    draft["preview"] = None
                return (204, None) if files.pop(name, pending.pop(name, None)) is not None else (404, {})
            case "POST", ["actions", "files-import"] if not files | pending and self.published(draft["parent"]["id"]):
                files |= self.published(draft["parent"]["id"])[-1]["files"]
                return 201, {"entries": [self.entry(name, content) for name, content in files.items()]}
            case "POST", ["actions", "publish"] if files and not pending and draft["metadata"].get("creators"):
                draft["is_published"] = True
                return 202, self.shown(draft)
        return 400, {"message": "Not allowed.", "errors": []}

    def write(self, draft, body):
        metadata, rights = body["metadata"], body["metadata"].get("rights", ())
        if any(right["id"] not in LICENCES for right in rights if "id" in right):
            return 400, {"message": "Invalid value."}
        dropped = self.invalid & metadata.keys() | {"rights" for right in rights if "id" in right and len(right) > 1}
        dropped |= {part for part in PEOPLE if any("identifiers" in place for place in affiliations(metadata, part))}
        draft["metadata"] = {field: value for field, value in metadata.items() if field not in dropped}
        draft["preview"] = body["files"].get("default_preview")
        draft["custom_fields"] = body.get("custom_fields", {})
        draft |= {part: body[part] for part in ("access", "pids") if part in body}
        dropped = [f"metadata.{field}" for field in dropped] + ["files.enabled"] * (not draft["files"])
        return 200, self.shown(draft) | {"errors": [{"field": field, "messages": ["Invalid."]} for field in dropped]}

    def published(self, number):
        family = [x for x in self.records.values() if x["is_published"]]
        parent = next((x["parent"] for x in family if x["id"] == number), {"id": number})
        return [x for x in family if x["parent"] == parent]

    def new_version(self, latest):
        draft = [x for x in self.records.values() if x["parent"] == latest["parent"]][-1]
        if draft["is_published"]:
            metadata = {field: value for field, value in latest["metadata"].items() if field != "version"}
            draft = self.add(latest["parent"]["id"], copy.deepcopy(metadata), dict(latest["access"]))
            draft["custom_fields"] = latest["custom_fields"]
        return 201, self.shown(draft)

    def add(self, parent, metadata, access):
        self.next_id += 2
        number = str(self.next_id)
        self.records[number] = {
            "id": number,
            "parent": {"id": parent or str(self.next_id - 1)},
            "is_published": False,
            "metadata": metadata,
            "access": access,
            "preview": None,
            **{part: {} for part in ("custom_fields", "pids", "files", "pending")},
        }
        return self.records[number]

    def page(self, records, url):
        query = parse_qs(url.query)
        size, page = int(query["size"][0]), int(query["page"][0])
        return 200, {"hits": {"hits": [self.shown(x) for x in records][(page - 1) * size : page * size]}}

    def entry(self, name, content):
        return {"key": name, "status": "completed", "checksum": f"md5:{hashlib.md5(content).hexdigest()}"}

    def shown(self, record):
        """With listed licences and affiliations expanded."""
        shown = copy.deepcopy({part: value for part, value in record.items() if part not in ("files", "pending")})
        preview = shown.pop("preview")
        shown["files"] = {"enabled": True} | ({"default_preview": preview} if preview else {})
        for part in PEOPLE:
            for place in affiliations(shown["metadata"], part):
                if "id" in place:
                    place |= {"name": "A Listed College", "identifiers": [{"scheme": "ror", "identifier": place["id"]}]}
        for right in shown["metadata"].get("rights", ()):
            if "id" in right:
                right |= {"title": {"en": right["id"].upper()}, "props": {"scheme": "spdx"}}
        address = f"{self.linked_api}/records/{record['id']}"
        return shown | {"links": {"self_html": f"{self.api}/pages/{record['id']}", "versions": f"{address}/versions"}}
