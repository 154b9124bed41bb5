"""The short table of a built suite, for the terminal and for Prefect's UI."""

from pathlib import Path

import polars as pl

from asos_bench.terminal import cell
from benchgen import open_suite
from benchgen.model.membership import LAMBDA

TITLES = ("station", "span", "lines", "dropped", "interpolated", "mean kn", "k", "shape", "scale")


def summary_rows(path: Path) -> list[list[str]]:
    """The mean is of measured minutes, and the Weibull fit is to training."""
    suite = open_suite(path)
    thresholds = suite.table("windy_thresholds").filter(pl.col("lambda") == LAMBDA)
    fits = suite.table("weibull").filter(period="training")
    rows = suite.table("stations").join(thresholds, "station").join(fits, "station").sort("station").collect()
    return [
        [
            row["station"],
            f"{row['first_time_local']:%Y-%m}..{row['last_time_local']:%Y-%m}",
            f"{row['lines']:,}",
            f"{row['dropped']:,}",
            f"{row['minutes_interpolated'] / row['minutes']:.1%}",
            f"{row['mean_measured_knots']:.1f}",
            cell(row["threshold_knots"]),
            cell(row["shape"], "{:.2f}"),
            cell(row["scale"], "{:.2f}"),
        ]
        for row in rows.iter_rows(named=True)
    ]
