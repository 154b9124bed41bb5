"""Speed and memory on SYNTHETIC input, as ratios to baselines that are timed in the same run.

    make perf                  30 stations x 1 year, a few minutes
    make perf ARGS=--full      30 stations x 2004-2014; needs 25 GB of disk

Builds run the installed command, as a user would. Memory is the peak resident size of the command and its Prefect
server together.
"""

import argparse
import hashlib
import io
import os
import random
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil
from gym_speed import steps_per_second

from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.months import parse_file
from asos_etl.stations import STATIONS
from benchgen import open_suite
from benchgen.scoring import training
from benchgen.scoring.agreements import Agreement
from benchgen.scoring.baselines import ALGORITHMS
from benchgen.scoring.course import Terms, load_course

FWF_COLUMNS = [(5, 9), (13, 25), (25, 29), (67, 74), (74, 79), (84, 89)]
SAMPLE_FILES = 20


@dataclass
class Cost:
    seconds: float
    peak_mb: float


def command(*arguments):
    started = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        line = [sys.executable, "-m", "asos_bench", *map(str, arguments)]
        process, peak = psutil.Popen(line, stdout=log, stderr=log), 0
        while process.poll() is None:
            try:
                peak = max(peak, sum(x.memory_info().rss for x in (process, *process.children(recursive=True))))
                process.wait(0.1)
            except psutil.Error:
                pass
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return Cost(time.perf_counter() - started, peak / 1e6)


def cold(raw, out, *flags):
    shutil.rmtree(out, ignore_errors=True)
    os.sync()
    return command("build", "--raw", raw, "--out", out, *flags)


def timed(work, *arguments, **options):
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def show(name, figure, target=""):
    print(f"{name:58}{figure:38}{target}", flush=True)


class Readers:
    """read_fwf and the parser, each on one thread, taking turns on the same files in memory.

    A shared machine's speed drifts, so they are sampled on both sides of each cold build.
    """

    def __init__(self, files):
        self.files, self.lines, self.fwf_seconds, self.our_seconds = random.Random(0).sample(files, len(files)), 0, 0, 0
        parse_file([files[0].read_bytes()], Origin(files[0].name))

    def sample(self):
        for path in [self.files.pop() for _ in range(SAMPLE_FILES)]:
            content = path.read_bytes()
            self.lines += content.count(b"\n")
            self.fwf_seconds += timed(pd.read_fwf, io.BytesIO(content), colspecs=FWF_COLUMNS, header=None)
            self.our_seconds += timed(parse_file, [content], Origin(path.name))


def training_speed(suite):
    course, rates = load_course(open_suite(suite), "KPIT", "training", Terms()), []
    for algorithm in ALGORITHMS:
        for ola in map(Agreement, (1, 3, 5)):
            for forecast in (False, True):
                grid = training.grid(course, algorithm, forecast=forecast, dense=False, fixed={})
                training.search(course, ola, grid[:1])
                rates.append(len(course) * len(grid) / timed(training.search, course, ola, grid) / 1e6)
    show(
        "training, one core, slowest to fastest of 18 variants",
        f"{min(rates):.0f} to {max(rates):.0f} M minutes/s",
        "at least 50",
    )


def scoring_speed(suite):
    training_speed(suite)
    show("vector environment, 256 copies", f"{steps_per_second(suite, 'KPIT') / 1e6:.1f} M steps/s", "at least 3")
    command("baselines", "--suite", suite, "--stations", "KPIT", "--to", suite.parent / "first.parquet")
    show(
        "baselines, planner included",
        f"{command('baselines', '--suite', suite).seconds:.0f} s",
        "under 180 at full size",
    )


def measure(work, first_year):
    plain, packed, out = work / "plain", work / "gzip", work / "out"
    period = ("--stations", "all", "--start", first_year, "--end", 2014, "--prices")
    for folder, flags in ((plain, ()), (packed, ("--gzip",))):
        if not (folder / "planted.csv").exists():
            show(f"synth {' '.join(flags)}", f"{command('synth', folder, *period, *flags).seconds:.0f} s")
    for extra in plain.glob("*201501.dat"):
        extra.unlink()
    files = sorted(plain.glob("*.dat"))
    # A first, untimed build compiles the kernels and prepares Prefect's database, as any first use does.
    tiny = ("--stations", "KPIT", "--start", "2014-12")
    cold(plain, out, *tiny)
    command("report", "--suite", out / "suite")
    start = cold(plain, out, *tiny).seconds - cold(plain, out, *tiny, "--runner", "inline").seconds

    readers = Readers(files)
    # The hashing alone: input that does not fit in the page cache would otherwise flatter the build.
    floor = sum(timed(hashlib.sha256, path.read_bytes()) for path in files)
    readers.sample()
    tenth = cold(plain, out, "--stations", ",".join(STATIONS[:3]))
    readers.sample()
    whole = cold(plain, out)
    readers.sample()
    inline = cold(plain, out, "--runner", "inline")
    fwf, ours = readers.lines / readers.fwf_seconds, readers.lines / readers.our_seconds
    lines = open_suite(out / "suite").table("stations").collect()["lines"].sum()
    size = sum(path.stat().st_size for path in files)
    show("input (SYNTHETIC)", f"{lines / 1e6:.1f} M lines, {size / 1e9:.1f} GB")
    show(f"pandas.read_fwf, on {3 * SAMPLE_FILES} of the files", f"{fwf / 1e6:.3f} M lines/s")
    show("parsing, one thread, the same files", f"{ours / 1e6:.1f} M lines/s, {ours / fwf:.0f}x", "at least 50x")
    show("SHA-256 of it, one thread, reading aside: the floor", f"{floor:.1f} s")
    show("Prefect's start and stop", f"{start:.1f} s")
    show("cold build through Prefect", f"{whole.seconds:.1f} s, {whole.seconds / floor:.1f}x the floor")
    show("  per line, against read_fwf", f"{lines / whole.seconds / fwf:.1f}x", "at least 15x at full size")
    show("  against inline, Prefect's start aside", f"{(whole.seconds - start) / inline.seconds:.2f}x", "at most 1.1x")
    show("3 stations in place of 30", f"{tenth.seconds:.1f} s")
    show(
        "  30 against 3, Prefect's start aside",
        f"{(whole.seconds - start) / (tenth.seconds - start):.1f}x",
        "at most 10x",
    )
    show("peak memory, 3 and 30 stations", f"{tenth.peak_mb:.0f} and {whole.peak_mb:.0f} MB", "alike, under 2,000")
    show(
        "suite", f"{sum(x.stat().st_size for x in (out / 'suite').rglob('*.*')) / 1e6:.0f} MB", "under 600 at full size"
    )
    show("cache of parsed files", f"{sum(x.stat().st_size for x in (out / 'cache/parsed').iterdir()) / 1e6:.0f} MB")
    report = command("report", "--suite", out / "suite").seconds
    show("report", f"{report:.1f} s, {report / whole.seconds:.2f} of the build", "under 0.33")
    show("report again", f"{command('report', '--suite', out / 'suite').seconds:.1f} s")
    show("build with nothing to do", f"{command('build', '--raw', plain, '--out', out).seconds:.1f} s")
    command("synth", plain, "--stations", "KPIT", "--start", "2015-01", "--end", "2015-01")
    month = command("build", "--raw", plain, "--out", out, "--runner", "inline").seconds
    show(
        "one new month, without Prefect",
        f"{month:.1f} s, {month / (whole.seconds - start):.3f} of the build",
        "under 0.1 at full size",
    )
    scoring_speed(out / "suite")
    gzip = cold(packed, out).seconds
    show("cold build from gzip", f"{gzip:.1f} s, {gzip / whole.seconds:.2f}x plain", "at most 1.6x")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--full", action="store_true", help="2004-2014 in place of one year")
    parser.add_argument("--work", type=Path, help="keep the input in this folder, and use it again if it is there")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="asos-bench-perf-") as scratch:
        measure((options.work or Path(scratch)) / ("full" if options.full else "year"), 2004 if options.full else 2014)
