"""A loopback stand-in for NCEI's archive, with its bad habits."""

import hashlib
import socket
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Archive:
    """``files`` maps paths to content. ``first`` has, by path, answers to give before that: (status, headers, body).

    While it is ``down``, it answers 503 to everything.
    """

    def __init__(self):
        self.files, self.first, self.log = {}, defaultdict(list), []
        self.down = False
        archive = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, headers, body = archive.answer(self.path, self.headers)
                archive.log.append((self.path, status, time.monotonic()))
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    if value is not None:
                        self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()
        root = f"http://127.0.0.1:{self.server.server_port}"
        self.settings = {
            "url": root + "/new/{station}{year}{month}",
            "fallback_url": root + "/old/{station}{year}{month}",
            "hourly_url": root + "/hourly/{wban}-{year}",
            "iem_url": root + "/iem/{station}/{start}/{end}",
            "forecast_url": root + "/mos/{station}/{model}/{start}/{end}",
            "iem_pause_seconds": 0,
            "backoff_seconds": 0.01,
            "retries": 2,
        }

    def answer(self, path, headers):
        if self.down:
            return 503, {}, b"<html>Service Unavailable</html>"
        if self.first[path]:
            return self.first[path].pop(0)
        if path not in self.files:
            return 404, {}, b"<html>Not Found</html>"
        tag = f'"{hashlib.sha256(self.files[path]).hexdigest()[:8]}"'
        return (304, {}, b"") if headers.get("If-None-Match") == tag else (200, {"ETag": tag}, self.files[path])

    def statuses(self, path):
        return [status for asked, status, _ in self.log if asked == path]

    def toml(self):
        return "[fetch]\n" + "".join(f"{key} = {value!r}\n" for key, value in self.settings.items())
