"""Uses the libraries that .ci/installed's commands do not, from the folder in which those have run."""

import io
import threading
import zipfile
from datetime import UTC, datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import gymnasium

import benchgen.gym
from asos_bench.operations.flow_run_log import Schedule
from asos_etl.read.common.workbook import sheets_in

WORKBOOK = {
    "_rels/.rels": '<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/'
    'relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>',
    "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="May" r:id="r"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/'
    'officeDocument/2006/relationships/worksheet" Target="worksheets/a.xml"/></Relationships>',
    "xl/worksheets/a.xml": "<worksheet><sheetData><row><c><v>21.5</v></c></row></sheetData></worksheet>",
}

envs = gymnasium.make_vec("asos_bench/Harvester-v0", 2, suite="out", station="KSTL", ola=3)
envs.reset(seed=0)
observations, *_ = envs.step([0, 1])
assert observations.shape == (2, len(benchgen.gym.FIELDS))

# S3 reads a key of a bucket as a web server reads a file of a folder.
server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory="out"))
threading.Thread(target=server.serve_forever, daemon=True).start()
options = {"anon": True, "endpoint_url": f"http://127.0.0.1:{server.server_port}"}
assert benchgen.open_suite("s3://releases/1.0.0", storage_options=options).testing("KSTL").collect().height

start = datetime(2030, 1, 1, tzinfo=UTC)
assert Schedule(cron="0 6 * * *", since=start).next_run(start) == start.replace(hour=6)

with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
    for name, content in WORKBOOK.items():
        book.writestr(name, content)
assert list(sheets_in(stream, "prices")) == [("prices, sheet May", "21.5\n")]
