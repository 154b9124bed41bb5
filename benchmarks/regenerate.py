"""Regenerating a suite of the 2019 size from a SYNTHETIC archive on loopback, and checking it against its export.

    python benchmarks/regenerate.py FOLDER

It needs about 20 GB in FOLDER. The archive is kept there for the next time.
"""

import os
import shutil
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import polars as pl

from timing import command, show


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def settings_for(archive):
    """Serve the folder, and return settings that hold nothing but its addresses."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=archive))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    root = f"http://127.0.0.1:{server.server_port}"
    return (
        "[fetch]\n"
        f'url = "{root}/asos-1min-pg1-{{station}}-{{year}}{{month}}.dat.gz"\n'
        'fallback_url = ""\n'
        f'prices_url = "{root}/synthetic-prices-{{year}}.csv"\n'
    )


def step(*arguments):
    cost = command(*arguments)
    show(" ".join(arguments), f"{cost.seconds:.0f} s, {cost.peak_mb:,.0f} MB of memory")


def megabytes(folder):
    return f"{sum(path.stat().st_size for path in Path(folder).rglob('*')) / 1e6:,.0f} MB"


def main(work):
    archive, home = work / "archive", work / "regenerated"
    if not (archive / "planted.csv").exists():
        command("synth", archive, "--stations", "all", "--start", "2004", "--end", "2014", "--gzip", "--prices")
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir()
    os.chdir(home)
    Path("asos-bench.toml").write_text(settings_for(archive))
    for name in ("fetch", "bench", "baselines"):
        step(name)
    scored = pl.read_parquet("out/leaderboard.parquet").drop_nulls("score")
    show(
        "stations scored under each OLA",
        str(dict(scored.group_by("ola").agg(pl.n_unique("station")).sort("ola").rows())),
    )
    for folder in ("raw", "out"):
        show(f"{folder} on disk", megabytes(folder))
    step("export", "export")
    shutil.make_archive("wind", "zip", base_dir="export")
    shutil.rmtree("export")
    step("verify", "wind.zip")
    step("diff", "wind.zip", "out")
    step("verify", "out", "--published")
    step("verify", "wind.zip", "--published")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
