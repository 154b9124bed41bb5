"""Speed and memory on SYNTHETIC input, as ratios to baselines that are timed in the same run.

    make perf                  30 stations x 1 year
    make perf ARGS=--full      30 stations x 2004-2014; needs 30 GB of disk

Builds run the installed command, as a user would. Memory is the peak resident size of the command and its Prefect
server together.
"""

import argparse
import hashlib
import re
import tempfile
from pathlib import Path
from statistics import fmean

import polars as pl

from asos_etl.stations import STATIONS
from benchgen import open_suite
from benchgen.scoring.baselines import grid_search
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.terms import Terms

import archives
from gym_speed import steps_per_second
from network import network
from peers import SAMPLE_FILES, Readers, duckdb_to_parquet
from timing import cold, command, show, timed

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
INLINE = ("--runner", "inline")
TINY = ("--stations", "KPIT", "--start", "2014-12")


def synthetic(folder, stations, first_year, *flags):
    for new_month in folder.glob("*201501.dat"):
        new_month.unlink()
    if not (folder / "planted.csv").exists():
        command("synth", folder, "--stations", stations, "--start", first_year, "--end", 2014, "--prices", *flags)
    return folder


def megabytes(folder):
    return f"{sum(path.stat().st_size for path in folder.rglob('*.*')) / 1e6:.0f} MB"


def all_stations(work, first_year):
    raw, out = synthetic(work / "plain", "all", first_year), work / "out"
    files = sorted(raw.glob("*.dat"))
    # A first, untimed build compiles the kernels and prepares Prefect's database, as any first use does.
    cold(raw, out, *TINY)
    command("report", "--suite", out)
    start = cold(raw, out, *TINY).seconds - cold(raw, out, *TINY, *INLINE).seconds

    readers = Readers(files)
    # The hashing alone: input that does not fit in the page cache would otherwise flatter the build.
    floor = sum(timed(hashlib.sha256, path.read_bytes()) for path in files)
    readers.sample()
    tenth = cold(raw, out, "--stations", ",".join(STATIONS[:3]))
    readers.sample()
    whole = cold(raw, out)
    readers.sample()
    fwf, ours = readers.lines / readers.fwf_seconds, readers.lines / readers.our_seconds
    lines = open_suite(out).table("stations").collect()["lines"].sum()
    show("input (SYNTHETIC)", f"{lines / 1e6:.1f} M lines, {sum(x.stat().st_size for x in files) / 1e9:.1f} GB")
    show(f"pandas.read_fwf, on {3 * SAMPLE_FILES} of the files", f"{fwf / 1e6:.3f} M lines/s")
    show("parsing, one thread, the same files", f"{ours / 1e6:.1f} M lines/s, {ours / fwf:.0f}x", "at least 50x")
    show("SHA-256 of it, one thread, reading aside: the floor", f"{floor:.1f} s")
    show("Prefect's start and stop", f"{start:.1f} s")
    show("cold build through Prefect", f"{whole.seconds:.1f} s, {whole.seconds / floor:.1f}x the floor")
    show("  per line, against read_fwf", f"{lines / whole.seconds / fwf:.1f}x", "at least 15x at full size")
    growth = (whole.seconds - start) / (tenth.seconds - start)
    show("  30 stations against 3, Prefect's start aside", f"{growth:.1f}x", "at most 10x")
    show("peak memory, 3 and 30 stations", f"{tenth.peak_mb:.0f} and {whole.peak_mb:.0f} MB", "alike, under 1,000")
    peer = timed(duckdb_to_parquet, files, work / "peer.parquet")
    show("DuckDB, raw text to Parquet", f"{peer:.1f} s; our build takes {whole.seconds / peer:.2f}")
    show("suite", megabytes(out / "suite"), "under 600 at full size")
    show("cache of parsed files", megabytes(out / "cache/parsed"))
    report = command("report", "--suite", out).seconds
    show("report", f"{report:.1f} s, {report / whole.seconds:.2f} of the build", "under 0.33")
    show("report again", f"{command('report', '--suite', out).seconds:.1f} s")
    show("build with nothing to do", f"{command('build', '--raw', raw, '--out', out).seconds:.1f} s")
    command("synth", raw, "--stations", "all", "--start", "2015-01", "--end", "2015-01")
    month = command("build", "--raw", raw, "--out", out).seconds
    show("a new month at every station, through Prefect", f"{month:.1f} s, {month / whole.seconds:.2f} of the build")
    baselines(raw, out, whole.seconds)


def baselines(raw, out, build_seconds):
    """On the suite that has a new month, which one station then loses again."""
    command("baselines", "--suite", out, "--stations", "KPIT", "--set", "lambda=0.8", *INLINE)  # It compiles.
    whole = command("baselines", "--suite", out).seconds
    show("baselines, all of them", f"{whole:.0f} s, {whole / build_seconds:.1f}x the cold build")
    for extra in raw.glob("*KPIT-201501.dat"):
        extra.unlink()
    command("build", "--raw", raw, "--out", out, *INLINE)
    again = command("baselines", "--suite", out).seconds
    show("  again, after one station has changed", f"{again:.0f} s, {again / whole:.2f} of that")


def controllers(work, first_year):
    """The tutorial's controller on every station under OLA 3, against cold builds that are timed before and after."""
    raw, out = synthetic(work / "plain", "all", first_year), work / "out"
    plain, decorated = re.findall(r"```python\n(.*?)```", TUTORIAL.read_text(), re.S)
    sources = {"plain Python": plain, "@compiled": decorated.split("class ")[0] + plain}
    cold(raw, out, *TINY)
    builds, costs, scores = [cold(raw, out).seconds], {}, []
    for name, source in sources.items():
        (work / "patient.py").write_text(source)
        costs[name] = command(
            "score", work / "patient.py", "--suite", out, "--stations", "all", "--ola", 3, "--name", "patient"
        )
        scores.append(pl.read_parquet(out / "leaderboard.parquet")["score"])
    builds.append(cold(raw, out).seconds)
    show("cold build, before and after", f"{builds[0]:.0f} and {builds[1]:.0f} s")
    for (name, cost), target in zip(costs.items(), (8, 1), strict=True):
        figure = f"{cost.seconds:.0f} s, {cost.seconds / fmean(builds):.2f} builds, {cost.peak_mb:.0f} MB"
        show(f"patient.py in {name}", figure, f"at most {target} at full size")
    show("  the scores are identical", str(scores[0].equals(scores[1])))


def variants(work, first_year):
    """On four stations. Most are built without Prefect, whose start would flatter the ratio."""
    four, out = ",".join(STATIONS[:4]), work / "variant"
    raw = synthetic(work / "four", four, first_year)
    hourly = synthetic(work / "four-hourly", four, first_year, "--hourly")
    packed = synthetic(work / "four-gzip", four, first_year, "--gzip")
    cold(hourly, out, "--start", "2014-12", "--method", "strict", *INLINE)
    plain = cold(raw, out, *INLINE).seconds
    strict = cold(hourly, out, "--method", "strict", *INLINE).seconds
    show("strict, with hourly reports, against 2019", f"{strict / plain:.2f}x", "at most 1.5x")
    noise = cold(hourly, out, "--method", "strict", "--forecast-model", "noise", *INLINE).seconds
    show("strict with issued forecasts, against noise", f"{strict / noise:.2f}x", "at most 1.1x")
    show("gzip against plain", f"{cold(packed, out, *INLINE).seconds / plain:.2f}x", "at most 1.6x")
    start = cold(raw, out, "--start", "2014-12").seconds - cold(raw, out, "--start", "2014-12", *INLINE).seconds
    show("Prefect against inline, its start aside", f"{(cold(raw, out).seconds - start) / plain:.2f}x", "at most 1.1x")
    files = sorted(raw.glob("*201[2-4]??.dat"))
    for kind, ratio in archives.ratios(files, work, lambda *folders: cold(*folders, *INLINE)).items():
        show(f"{kind} of {len(files)} months against loose", f"{ratio:.2f}x", "at most 1.5x")


def long_span(work, _):
    raw, out = synthetic(work / "long", "KPIT", 1990), work / "variant"
    short, long = cold(raw, out, "--start", 2010, *INLINE), cold(raw, out, *INLINE)
    growth = f"time {long.seconds / short.seconds:.1f}x, memory {long.peak_mb / short.peak_mb:.1f}x"
    show("one station, 25 years against 5", f"{growth} ({long.peak_mb:.0f} MB)", "at most 5x")


def first_use(work, first_year):
    """A new install has compiled nothing, and Prefect has no database."""
    raw = synthetic(work / "plain", "all", first_year)

    def compiling(*flags):
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            new = cold(raw, work / "variant", *TINY, *flags, XDG_CACHE_HOME=first, NUMBA_CACHE_DIR=first)
            return new.seconds - cold(raw, work / "variant", *TINY, *flags, XDG_CACHE_HOME=second).seconds

    whole, seen = compiling(*INLINE), compiling()
    show("a first build's compiling", f"{whole:.1f} s; {seen / whole:.2f} shows through Prefect", "at most 0.5")


def scoring(work, _):
    """On the suite that ``all_stations`` built."""
    suite = work / "out/suite"
    scenario, rates = load_scenario(open_suite(suite), "KPIT", "training", Terms()), []
    for algorithm in [name for name, row in BASELINES.items() if row.has_grid]:
        for ola in map(Agreement, (1, 3, 5)):
            for forecast in (False, True):
                grid = grid_search.grid(untrained(algorithm, forecast=forecast), scenario)
                grid_search.best_of(grid[:1], scenario, ola, {})
                rates.append(len(scenario) * len(grid) / timed(grid_search.best_of, grid, scenario, ola, {}) / 1e6)
    show(
        "training, one core, slowest to fastest of 18 variants",
        f"{min(rates):.0f} to {max(rates):.0f} M minutes/s",
        "at least 50",
    )
    show("vector environment, 256 copies", f"{steps_per_second(suite, 'KPIT') / 1e6:.1f} M steps/s", "at least 3")


PARTS = {part.__name__: part for part in (all_stations, controllers, variants, long_span, first_use, scoring, network)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--full", action="store_true", help="2004-2014 in place of one year")
    parser.add_argument("--work", type=Path, help="keep the input in this folder, and use it again if it is there")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="measure only these parts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="asos-bench-perf-") as scratch:
        folder = (options.work or Path(scratch)) / ("full" if options.full else "year")
        for name in options.only:
            PARTS[name](folder, 2004 if options.full else 2014)
