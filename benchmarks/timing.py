"""Running the command as a user would, and printing what it cost."""

import os
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass

import psutil


@dataclass
class Cost:
    seconds: float
    peak_mb: float
    lines: int
    failed: bool = False


def command(*arguments, may_fail=False, **environment):
    started = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        line = [sys.executable, "-m", "asos_bench", *map(str, arguments)]
        process, peak = psutil.Popen(line, stdout=log, stderr=log, env=os.environ | environment), 0
        while process.poll() is None:
            try:
                peak = max(peak, sum(x.memory_info().rss for x in (process, *process.children(recursive=True))))
                process.wait(0.1)
            except psutil.Error:
                pass
        seconds = time.perf_counter() - started
        log.seek(0)
        printed = log.read().decode()
    if process.returncode and not may_fail:
        sys.exit(printed)
    return Cost(seconds, peak / 1e6, printed.count("\n"), bool(process.returncode))


def cold(raw, out, *flags, **environment):
    shutil.rmtree(out, ignore_errors=True)
    os.sync()
    return command("build", "--raw", raw, "--out", out, *flags, **environment)


def timed(work, *arguments, **options):
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def show(name, figure, target=""):
    print(f"{name:58}{figure:38}{target}", flush=True)
