"""Disk use over 60 scheduled runs, each of which finds more SYNTHETIC data on a loopback archive and cuts a release.

    python benchmarks/schedule_disk.py

Two stations have three months each. The last month of one of them grows with every run, and the schedule is set
to take it.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from asos_bench.operations.status import status_of
from asos_bench.settings import load_settings
from asos_etl import times
from asos_etl.read.common.names import MonthId
from asos_etl.synth.faults import synthetic_month

RUNS = 60
THIS_MONTH = times.month_of(date.today())
GROWING = MonthId("KPIT", THIS_MONTH)


class Archive(BaseHTTPRequestHandler):
    growth = 0

    def do_GET(self):
        _, station, year, month = self.path.split("/")
        asked = MonthId(station, times.month_of(date(int(year), int(month), 1)))
        lines = synthetic_month(0, asked).content.splitlines(keepends=True)
        if asked == GROWING:
            Archive.growth += 1
            lines = lines[: len(lines) * Archive.growth // (RUNS + 5)]
        body = b"".join(lines)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def releases(home):
    index = home / "out/releases/index.json"
    return len(json.loads(index.read_text())["versions"]) if index.exists() else 0


def watch(home, process):
    for count in (1, *range(10, RUNS + 1, 10)):
        while releases(home) < count:
            if process.poll() is not None:
                sys.exit((home / "log").read_text())
            time.sleep(0.2)
        used = status_of(load_settings(raw=home / "raw", out=home / "out")).disk_bytes
        print(f"{count:3} runs:", ", ".join(f"{part} {size / 1e6:.1f} MB" for part, size in used.items()), flush=True)
    unshared = sum(path.stat().st_size for path in (home / "out/releases").rglob("*") if path.is_file())
    print(f"The releases would take {unshared / 1e6:.0f} MB if they shared nothing.")


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), Archive)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with tempfile.TemporaryDirectory(prefix="asos-bench-disk-") as folder:
        home = Path(folder)
        (home / "asos-bench.toml").write_text(
            f'stations = ["KBOS", "KPIT"]\nstart = {times.first_day(THIS_MONTH - 2)}\n'
            f"test_from = {times.first_day(THIS_MONTH - 1)}\n"
            f'[fetch]\nurl = "http://127.0.0.1:{server.server_port}/{{station}}/{{year}}/{{month}}"\n'
            'fallback_url = ""\nunfinished_months = true\n'
        )
        line = [
            sys.executable,
            "-m",
            "asos_bench",
            "serve",
            "--cron",
            "* * * * * */8",
            "--release",
            "--allow-synthetic",
        ]
        environment = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        with (home / "log").open("w") as log, subprocess.Popen(line, cwd=home, env=environment, stderr=log) as process:
            try:
                watch(home, process)
            finally:
                process.terminate()
