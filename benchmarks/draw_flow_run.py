"""Draw the manual's picture of a flow run in Prefect's UI: python benchmarks/draw_flow_run.py docs/flow_run.png

A loopback archive serves SYNTHETIC months, and fails for one of them. So the fetch fails, and the release is held.
"""

import contextlib
import sys
import tempfile
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from asos_bench.engine.server import prefect_api
from asos_etl import times
from asos_etl.read.common.names import MonthId
from asos_etl.synth.faults import synthetic_month

from browser import offline_page

FAILING = "/KPIT/2014/03"


class Archive(BaseHTTPRequestHandler):
    def do_GET(self):
        _, station, year, month = self.path.split("/")
        if self.path == FAILING:
            self.send_error(500)
            return
        body = synthetic_month(0, MonthId(station, times.month_of(date(int(year), int(month), 1)))).content
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def write_settings(port):
    url = f"http://127.0.0.1:{port}/{{station}}/{{year}}/{{month}}"
    top = 'stations = ["KBOS", "KPIT"]\nstart = "2014-01"\nend = "2014-03"\n'
    Path("asos-bench.toml").write_text(f'{top}[fetch]\nurl = "{url}"\nfallback_url = "{url}"\nbackoff_seconds = 0.1\n')


def picture_of(address, target):
    with offline_page(viewport={"width": 1150, "height": 1150}) as page:
        page.goto(address)
        page.get_by_role("button", name="Dismiss").click()
        page.get_by_text("Task Runs", exact=True).click()
        page.get_by_text("Held", exact=True).wait_for()
        page.wait_for_timeout(3000)  # The graph glides into place.
        page.screenshot(path=target, clip={"x": 256, "y": 0, "width": 894, "height": 1000})


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    archive = ThreadingHTTPServer(("127.0.0.1", 0), Archive)
    threading.Thread(target=archive.serve_forever, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), prefect_api(Path("prefect")) as api:
        from prefect import tags

        from asos_bench.flows import refresh

        write_settings(archive.server_port)
        with tags("SYNTHETIC data"):
            state = refresh(release=True, allow_synthetic=True, return_state=True)
        picture_of(f"{api.url.removesuffix('/api')}/runs/flow-run/{state.state_details.flow_run_id}", target)
