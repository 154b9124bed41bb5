"""The baselines at twelve airports, on wind that is real from hour to hour and borrowed within the hour.

    python benchmarks/twelve_airports.py HOURLY KDAL OUT

HOURLY has NOAA's ISD-Lite files for 2017-2019, named USAF-WBAN-YEAR.gz. KDAL is a raw folder with that airport's
one-minute files. Minutes are made as the strict method bridges a gap: a line between the hours, with the detail of
measured KDAL minutes laid on it. That suits OLAs 5-6 and the pacing of an allowance, and says little of the next 20
minutes. The suite, its leaderboard and its report go to OUT. Two of the examples are entered under OLA 5.
"""

import argparse
import gzip
import tempfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl

from asos_bench.cli.app import execute
from asos_bench.pipeline import from_minutes
from asos_etl import read_station, times
from asos_etl.clean.donor_fill import fill_with_donors
from asos_etl.read.common.units import METRES_PER_SECOND
from benchgen import open_suite
from benchgen.making.assembly.assemble import assemble
from benchgen.making.generated_suite import as_clean
from benchgen.making.job import Sources, StationTarget
from benchgen.plumbing.jobs import side_by_side
from benchgen.recipe import Recipe
from benchgen.scoring import compare
from benchgen.suite.package import Provenance
from benchgen.suite.schema import TABLES

STATIONS = ("KBOS", "KCLE", "KCLT", "KCYS", "KEUG", "KIAH", "KLAS", "KMCI", "KMSP", "KPHX", "KSAT", "KSFO")
FIRST_DAY, TEST_FROM = date(2017, 1, 1), date(2019, 1, 1)
ORIGIN = (
    "Its wind is real from hour to hour (NOAA's ISD-Lite reports). The detail within each hour is borrowed from KDAL."
)
MISSING = -9999
EXAMPLES = Path(__file__).parents[1] / "examples"
ENTRIES = {"simple rule": "simple_rule.py", "learnt": "learn_from_ola5.py"}


def hourly_reports(folder, info):
    """``minute`` is in local standard time."""
    rows = []
    files = sorted(folder.glob(f"*-{info.wban}-*.gz"))
    if not files:
        raise SystemExit(f"{folder} has no ISD-Lite file for the WBAN number {info.wban} ({info.name}).")
    for file in files:
        for fields in map(str.split, gzip.decompress(file.read_bytes()).decode().splitlines()):
            hour, tenths = datetime(*map(int, fields[:4])), int(fields[8])
            if tenths != MISSING:
                minute = times.minute_of(hour.date()) + 60 * hour.hour - info.utc_offset
                rows.append((minute, round(tenths / 10 / METRES_PER_SECOND)))
    return pl.DataFrame(rows, ["minute", "knots"], orient="row")


def bridged_minutes(reports, donors, station, seed):
    """They follow the donors' minutes as one long gap, which the strict method fills. A report counts as measured."""
    first = times.minute_of(FIRST_DAY)
    length = reports["minute"].max() - first + 1
    joined = pl.DataFrame(
        {
            "time_local": times.every_minute(first - donors.height, donors.height + length),
            "wind_knots": np.pad(donors["wind_knots"].to_numpy(), (0, length)),
            "interpolated": np.pad(donors["interpolated"].to_numpy(), (0, length), constant_values=True),
        }
    )
    filled, _ = fill_with_donors(joined, reports.filter(pl.col("minute") >= first), FIRST_DAY, station, seed)
    is_report = pl.int_range(first, first + length).is_in(reports["minute"].implode())
    return filled.tail(length).with_columns(
        interpolated=~is_report,
        source=pl.when(is_report).then(pl.lit("measured", filled["source"].dtype)).otherwise("source"),
        gap_minutes=pl.when(is_report).then(0).otherwise(pl.len().over(is_report.rle_id())),
        direction_deg=pl.lit(None, pl.Int32),
        gust_knots=pl.lit(None, pl.Int32),
    )


def make_suite(hourly, kdal, out, seed=0):
    recipe = Recipe(method="strict", stations=STATIONS, test_from=TEST_FROM, seed=seed)
    donors = read_station(kdal, "KDAL", method="strict").minutes
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as cache:

        def make(station):
            info = recipe.info(station)
            minutes = bridged_minutes(hourly_reports(hourly, info), donors, station, seed)
            clean = replace(as_clean(minutes, info.utc_offset, info), synthetic=False)
            return from_minutes(StationTarget(station, recipe, Path(cache, station), []), clean, Sources([], [], ""))

        results = side_by_side(make, STATIONS)
        about = Provenance(stations=list(STATIONS), settings=recipe, drawn_from=ORIGIN)
        assemble(out / "suite", Path(cache), results, [], {}, lambda _: TABLES["station_prices"].empty(), about)
    return open_suite(out)


def worth_of_a_forecast(board):
    """In points of the ceiling: each variant's lead over the same baseline without the forecast."""
    for name in board.filter("forecast")["controller"].unique(maintain_order=True):
        table = compare(board, against=name)
        for row in table.filter(controller=f"{name} + forecast").to_dicts():
            ceiling = table.filter(ola=row["ola"], controller="ceiling")["net_norm"][0]
            low, lead, high = (100 * row[f"difference{end}"] / ceiling for end in ("_low", "", "_high"))
            print(f"OLA {row['ola']}, {name}: a forecast is worth {lead:+.1f} points ({low:+.1f} to {high:+.1f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for folder in ("hourly", "kdal", "out"):
        parser.add_argument(folder, type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the borrowed detail and the simulated forecasts")
    options = parser.parse_args()
    make_suite(options.hourly, options.kdal, options.out, options.seed)
    print(ORIGIN)
    under_ola_5 = ["--stations", "all", "--olas", "5", "--runner", "inline"]
    entries = [["score", str(EXAMPLES / file), "--name", name, *under_ola_5] for name, file in ENTRIES.items()]
    for command in (["baselines", "--olas", "1,3,5", "--runner", "inline"], *entries, ["report"]):
        if code := execute([*command, "--suite", str(options.out)]):
            raise SystemExit(code)
    worth_of_a_forecast(pl.read_parquet(options.out / "leaderboard.parquet"))
