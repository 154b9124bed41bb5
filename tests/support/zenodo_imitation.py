"""A loopback stand-in for Zenodo's deposit API, with its documented limits."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

TOKEN = "made-up-token"


class Zenodo:
    """``faults`` has, by a request's number in ``log``, a status (or that and a body) to give in place of its answer.

    The request takes effect first if the status is "lost". From number ``down_from`` on, every request gets 503.
    """

    def __init__(self):
        self.depositions, self.log, self.faults, self.down_from = {}, [], {}, None
        self.next_id, self.this_minute, self.waits = 10, 0, []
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
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = do_PUT = do_DELETE = respond

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()
        self.api = self.bucket_api = f"http://127.0.0.1:{self.server.server_port}/api"

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def wait(self, seconds):
        """Stands in for the client's sleep."""
        self.waits.append(seconds)
        if seconds >= 60:
            self.this_minute = 0

    def receive(self, method, path, headers, body):
        authorization = headers["Authorization"]
        number = len(self.log)
        self.log.append((method, path))
        self.this_minute += 1
        fault = self.faults.get(number)
        if self.down_from is not None and number >= self.down_from:
            return 503, {}
        if self.this_minute > 100:
            return 429, {}
        if headers.get("User-Agent", "python-").startswith("python-"):
            return 403, "Access is restricted, due to unusual traffic from your network."
        if authorization != f"Bearer {TOKEN}":
            return 401, {"message": f"{authorization} is not valid"}
        if fault not in (None, "lost"):
            return fault if isinstance(fault, tuple) else (fault, {})
        status, answer = self.answer(method, urlsplit(path), body)
        return fault or status, answer

    def answer(self, method, url, body):
        match method, unquote(url.path).split("/")[2:]:
            case "GET", ["deposit", "depositions"]:
                query = parse_qs(url.query)
                size, page = int(query["size"][0]), int(query["page"][0])
                return 200, [self.shown(x) for x in self.depositions.values()][(page - 1) * size : page * size]
            case "POST", ["deposit", "depositions"]:
                return 201, self.shown(self.add(None, json.loads(body)["metadata"], {}))
            case "GET", ["records", number, "draft"]:
                return 200, {"metadata": {"creators": self.full_creators(self.depositions[int(number)])}}
            case "PUT", ["records", number, "draft"]:
                creators = [x["person_or_org"] for x in json.loads(body)["metadata"]["creators"]]
                names = [x["name"] for x in creators if x["type"] == "organizational"]
                self.depositions[int(number)]["organisations"] = names
                return 200, {}
            case _, ["deposit", "depositions", number, *rest] | ["files", number, *rest] if (
                int(number) in self.depositions
            ):
                return self.act(method, self.depositions[int(number)], rest, body)
        return 404, {}

    def act(self, method, deposition, rest, body):
        files = deposition["files"]
        match method, rest:
            case "GET", []:
                return 200, self.shown(deposition)
            case "POST", ["actions", "newversion"]:
                return self.new_version(deposition)
            case _ if deposition["submitted"]:
                return 403, {"message": "Permission denied."}
            case "PUT", []:
                deposition["metadata"] = json.loads(body)["metadata"]
                deposition["organisations"] = []  # This API makes every creator a person.
                return 200, self.shown(deposition)
            case "PUT", [name] if body and len({*files, name}) <= 100:
                files[name] = body
                return 201, {"checksum": f"md5:{hashlib.md5(body).hexdigest()}"}
            case "DELETE", ["files", name]:
                return (204, None) if files.pop(name, None) else (404, {})
            case "POST", ["actions", "publish"] if files and deposition["metadata"].get("creators"):
                deposition["submitted"] = True
                return 202, self.shown(deposition)
        return 400, {"message": "Not allowed."}

    def full_creators(self, deposition):
        kinds = dict.fromkeys(deposition.get("organisations", ()), "organizational")
        names = [creator["name"] for creator in deposition["metadata"]["creators"]]
        return [{"person_or_org": {"type": kinds.get(name, "personal"), "name": name}} for name in names]

    def new_version(self, deposition):
        family = [x for x in self.depositions.values() if x["conceptrecid"] == deposition["conceptrecid"]]
        published = [x for x in family if x["submitted"]]
        if not published or deposition is not published[-1]:
            return 400, {"message": "Not the latest version."}
        draft = family[-1]
        if not draft["submitted"] and draft["files"]:
            return 400, {"errors": [{"field": "files.enabled", "messages": ["Please remove all files first."]}]}
        if draft["submitted"]:
            draft = self.add(draft["conceptrecid"], dict(draft["metadata"]), dict(draft["files"]))
        return 201, {"links": {"latest_draft": f"{self.api}/deposit/depositions/{draft['id']}"}}

    def add(self, concept, metadata, files):
        self.next_id += 2
        number = self.next_id
        concept = concept or str(number - 1)
        made = {"id": number, "conceptrecid": concept, "submitted": False, "metadata": metadata, "files": files}
        self.depositions[number] = made
        return made

    def shown(self, deposition):
        number = deposition["id"]
        doi = f"10.5072/zenodo.{number}"
        files = [
            {"id": name, "filename": name, "checksum": hashlib.md5(content).hexdigest()}
            for name, content in deposition["files"].items()
        ]
        return deposition | {
            "files": files,
            "doi": doi if deposition["submitted"] else "",
            "metadata": deposition["metadata"] | {"prereserve_doi": {"doi": doi}},
            "links": {"html": f"{self.api}/pages/{number}", "bucket": f"{self.bucket_api}/files/{number}"},
        }
