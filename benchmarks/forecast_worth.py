"""What a forecast is worth to the baselines at one station, as shares of the ceiling.

    python benchmarks/forecast_worth.py asos-bench.toml KDAL

The station is built with noise and with issued forecasts, under several seeds, since one draw of errors says little.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import polars as pl

from asos_bench.pipeline import build_station
from asos_bench.settings import load_settings
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads
from benchgen.recipe import Recipe
from benchgen.scoring.comparison.leaderboard import baseline_entrants
from benchgen.scoring.comparison.station_job import ScoringJob, score_station

SEEDS = range(8)


def shares(settings, station, model, seed, out):
    changes = {"stations": [station], "forecast_model": model, "forecasts": (), "seed": seed}
    Build(settings.raw, out, Recipe(**dict(settings.recipe()) | changes)).carry_out(Threads(), build_station)
    entrants, _ = baseline_entrants()
    rows = score_station(ScoringJob(suite=str(out), station=station, entrants=entrants, olas=[3, 5])).rows
    keys = ("ola", "controller", "forecasts", "share_of_ceiling")
    return [{key: row[key] for key in keys} for row in rows]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config", type=Path)
    parser.add_argument("station")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    settings, found = load_settings(options.config), []
    with tempfile.TemporaryDirectory() as folder:
        for model in ("issued", "noise"):
            for seed in SEEDS:
                found += shares(settings, options.station, model, seed, Path(folder))
    share = (100 * pl.col("share_of_ceiling")).round(1)
    table = pl.DataFrame(found).group_by("ola", "controller", "forecasts")
    with pl.Config(tbl_rows=-1):
        print(table.agg(mean=share.mean().round(1), lowest=share.min(), highest=share.max()).sort(pl.all()))
