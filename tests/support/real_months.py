"""make test-real: fetch 15 station-months from NOAA, build them, and hold the result to the recorded figures.

The exit code is 0 only if every figure is as recorded.
"""

import argparse
import gzip
import hashlib
import tomllib
from datetime import date
from pathlib import Path

import polars as pl

from asos_bench.errors import UsageError
from asos_bench.operations import downloads
from asos_bench.pipeline import build_station
from asos_bench.settings import load_settings
from asos_etl import InputError, times
from asos_etl.fetch.wanted import ncei_months
from asos_etl.read.common.names import MonthId
from benchgen import open_suite
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads
from benchgen.plumbing.locks import locked
from benchgen.recipe import Recipe

RECORDED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
UNREADABLE = ("bad_header", "no_wind", "garbled", "out_of_range", "stray", "clock")


def figures_of(suite, station):
    totals = suite.table("quality").filter(station=station).drop("station", "month").sum().collect().row(0, named=True)
    minutes = pl.concat([suite.training(station), suite.testing(station)], how="diagonal").collect()
    return {
        **{name: totals[name] for name in ("lines", "anachronistic", "duplicate", "spike", "kept")},
        "filtered": sum(totals[reason] for reason in UNREADABLE),
        "sigma": round(suite.table("stations").filter(station=station).collect()["sigma_knots_per_minute"][0], 6),
        "first_minute": str(minutes["time_local"][0]),
        "last_minute": str(minutes["time_local"][-1]),
        "minutes": minutes.height,
        "knots_summed_over_minutes": minutes["wind_knots"].sum(),
        "permanent_kwh": round(suite.table("energy").filter(station=station).collect()["permanent_kwh"].sum(), 2),
    }


def text_hash(content):
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def fetched_doubts(station, hashes, settings):
    """Fetch a station's months, and say of each that is not the one that we used, why."""
    months = [MonthId(station, times.month_of(date.fromisoformat(f"{month}-01"))) for month in hashes]
    with locked(settings.raw):
        files = ncei_months(settings.raw, months, settings.fetch)
        fetched = downloads.fetch_files(f"Fetching {station}", files, settings)
    doubts = []
    for file, result, recorded in zip(files, fetched, hashes.values(), strict=True):
        if not file.path.exists():
            doubts.append(f"{file.name} could not be fetched ({result.note or 'the archive lacks it'}).")
        elif text_hash(gzip.decompress(file.path.read_bytes())) != recorded:
            doubts.append(f"NOAA's file for {file.name} is not the one that we used.")
    return doubts


def check(folder, config=None, recorded=RECORDED):
    """Print what is found, and return whether every figure is as recorded."""
    settings = load_settings(config, raw=folder / "raw")
    doubts = {station: fetched_doubts(station, about["months"], settings) for station, about in recorded.items()}
    with locked(folder):
        outcome = Build(settings.raw, folder, Recipe(stations=tuple(recorded))).carry_out(Threads(), build_station)
    are_equal = []
    for station, about in recorded.items():
        print(*doubts[station], sep="\n", end="\n" * bool(doubts[station]))
        found = {} if station in outcome.failures else figures_of(open_suite(folder), station)
        wrong = {name: value for name, value in about["figures"].items() if found.get(name) != value}
        are_equal.append(not wrong)
        if not wrong:
            print(f"{station}: all {len(found)} figures are as recorded.")
        elif not found:
            print(f"{station} could not be built: {outcome.failures[station]}")
        else:
            print(*(f"{station}: {name} is {found[name]}, not {value}." for name, value in wrong.items()), sep="\n")
            print(
                "The files above may explain that." if doubts[station] else "The files are ours, so please report this."
            )
    return all(are_equal)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the raw files and the suite")
    parser.add_argument("--config", type=Path, help="a settings file, of which only [fetch] is used")
    options = parser.parse_args()
    try:
        raise SystemExit(not check(options.folder, options.config))
    except (InputError, UsageError) as error:
        raise SystemExit(f"Error: {error}") from None
