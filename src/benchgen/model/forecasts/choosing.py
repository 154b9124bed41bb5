"""A station's runs: real ones in the months that have enough of them, and simulated ones in the others."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.mos import FAMILIES, LONGEST_LEAD, Family, MosRuns
from benchgen.model.forecasts.climate import climate_of, hours_of
from benchgen.model.forecasts.runs import DELAY_MINUTES, POINTS, available_within
from benchgen.model.forecasts.simulated import simulated_runs

_FOUR_A_DAY_FROM = times.minute_of(date(2001, 10, 16))  # Before this GFS MOS ran twice a day, as NAM's does still.


def chosen_family(files: Sequence[MosRuns], asked: Family | None) -> Family:
    """The family of models to use: the one asked for, or else the first of GFS, NAM and NBS that the files hold."""
    return asked or min((FAMILIES[file.model] for file in files), default="GFS")


def fullest_family(
    partitions: Mapping[str, pl.DataFrame], files: Sequence[MosRuns], chosen: Family, utc_offset: int
) -> Family:
    """The family of models whose real forecast runs serve in the most months. In a tie it is the one chosen."""
    edges = _month_edges(partitions)
    others = sorted({FAMILIES[file.model] for file in files} - {chosen})

    def months_served(family: Family) -> int:
        return int(_has_enough_runs(edges, real_points(files, family, utc_offset), family).sum())

    return max([chosen, *others], key=months_served)


def real_points(files: Sequence[MosRuns], family: Family, utc_offset: int) -> pl.DataFrame:
    """The real forecast runs of a family, in local time.

    Where two files give the same run and time, the first stands.
    """
    pieces = [pl.DataFrame(schema=POINTS)]
    for file in files:
        if FAMILIES[file.model] == family:
            points = pl.DataFrame({name: file.rows[name].astype(np.int64) for name in ("issued", "valid", "knots")})
            local = pl.col("issued", "valid") - utc_offset
            pieces.append(points.with_columns(local, model=pl.lit(file.model)).cast(POINTS))
    return pl.concat(pieces).unique(["issued", "valid"], keep="first").sort("issued", "valid")


def simulated_points(partitions: Mapping[str, pl.DataFrame], utc_offset: int, seed: int, station: str) -> pl.DataFrame:
    """Simulate the forecast runs. Each partition's see that partition alone, and the climate of training."""
    hours = {name: hours_of(frame) for name, frame in partitions.items()}
    climate = climate_of(hours["training"])
    pieces = []
    for name, frame in partitions.items():
        first = times.first_minute(frame)
        pieces.append(
            simulated_runs(hours[name], climate, range(first, first + frame.height), utc_offset, seed, station)
        )
    return pl.concat(pieces)


def real_or_simulated(
    partitions: Mapping[str, pl.DataFrame], real: pl.DataFrame, simulated: pl.DataFrame, family: Family
) -> pl.DataFrame:
    """The real forecast runs in months that have enough of them, and the simulated ones in the others.

    A forecast run belongs to the month in which it becomes available. A month that the cut divides is judged as two.
    """
    edges = _month_edges(partitions)
    use_real = _has_enough_runs(edges, real, family)

    def in_real_months(points: pl.DataFrame) -> Array:
        month = np.searchsorted(edges[:-1], points["issued"].to_numpy() + DELAY_MINUTES, side="right") - 1
        return np.asarray(use_real[np.maximum(month, 0)])

    real = real.filter(available_within(edges[0] - LONGEST_LEAD, edges[-1]))
    if not use_real.any():
        return simulated
    chosen = [real.filter(in_real_months(real)), simulated.filter(~in_real_months(simulated))]
    return pl.concat(chosen).sort("issued", "valid")


def _month_edges(partitions: Mapping[str, pl.DataFrame]) -> list[int]:
    """The first minute of each month of each partition, and then the end of the last."""
    edges: list[int] = []
    for frame in partitions.values():
        first = times.first_minute(frame)
        edges[-1:] = (first + times.month_edges(first, frame.height)).tolist()
    return edges


def _has_enough_runs(edges: Sequence[int], real: pl.DataFrame, family: Family) -> Array:
    available = real["issued"].unique().sort().to_numpy() + DELAY_MINUTES
    counts = np.diff(np.searchsorted(available, edges))
    return np.asarray(2 * counts >= [_runs_due(family, start, stop) for start, stop in pairwise(edges)])


def _runs_due(family: Family, start: int, stop: int) -> float:
    a_day = 2 if family == "NAM" or start < _FOUR_A_DAY_FROM else 4
    return a_day * (stop - start) / times.DAY
