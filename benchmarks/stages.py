"""The seconds that each stage of a cold build takes, summed over the stations, which are built two at a time.

python benchmarks/stages.py RAW
"""

import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

from asos_bench.pipeline import build_station
from benchgen.making.build import Build
from benchgen.making.warm_up import warm_up
from benchgen.plumbing.jobs import Threads
from benchgen.recipe import Recipe

WORKERS = 2


def stage_seconds(raw, out):
    """Also the rest: the workers' time outside any stage, in planning, assembling and waiting for each other."""
    taken = []

    def call(stage, *arguments):
        started = time.perf_counter()
        result = stage(*arguments)
        taken.append((stage.__name__, time.perf_counter() - started))
        return result

    warm_up()
    started = time.perf_counter()
    Build(raw, out, Recipe()).carry_out(Threads(WORKERS), partial(build_station, call=call))
    whole = time.perf_counter() - started
    seconds = Counter()
    for name, part in taken:
        seconds[name] += part
    return {**seconds, "the rest": WORKERS * whole - seconds.total(), "by the clock": whole}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="asos-bench-stages-") as folder:
        for name, seconds in stage_seconds(Path(sys.argv[1]), Path(folder)).items():
            print(f"{name:20}{seconds:6.1f}")
