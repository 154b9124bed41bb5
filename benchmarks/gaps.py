"""How well gaps are filled: hide measured stretches of a station, fill them again, and compare.

python benchmarks/gaps.py RAW STATION      RAW has the station's minutes and its hourly reports
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from asos_etl.api import readings_in
from asos_etl.clean import stages
from asos_etl.clean.records import Rules
from asos_etl.reasons import Reason
from benchgen.model.harvester import Harvester

FOLDS = 4  # One stretch in four is hidden at a time, so that the rest stay as anchors and donors.
PHASE_MINUTES = 185  # Stretches start at all times of day, or the daily cycle would bias the straight line.
LEAST_MEASURED = 0.98


def all_but_interpolate(stage, records, *rules):
    return records if stage is stages.interpolate else stage(records, *rules)


def cleaned(raw, station, method):
    rules = Rules(method=method)
    readings, _ = readings_in(Path(raw), station, rules)
    return stages.clean(readings, rules, all_but_interpolate)


def hidden_and_rebuilt(records, length, skip):
    """The measured wind of every stretch that is nearly whole (NaN where it is not), and the same filled in."""
    minutes = stages.interpolate(records).minutes
    first = records.span()[0] + skip
    count = (minutes.height - skip) // length
    true = minutes.select(pl.when(~pl.col("interpolated")).then("wind_knots")).to_numpy()[skip:][: count * length]
    true = true.reshape(count, length).astype(float)
    whole = np.flatnonzero(np.isfinite(true[1:-1]).mean(axis=1) >= LEAST_MEASURED) + 1
    rebuilt = np.zeros_like(true)
    for fold in range(FOLDS):
        hidden = whole[whole % FOLDS == fold]
        holed = records.without(np.isin((records.minute - first) // length, hidden), Reason.no_wind)
        filled = stages.interpolate(holed).minutes["wind_knots"].to_numpy()
        rebuilt[hidden] = filled[skip:][: count * length].reshape(count, length)[hidden]
    return true[whole], np.where(np.isfinite(true), rebuilt, np.nan)[whole]


def figures(raw, station, method, hours):
    records = cleaned(raw, station, method)
    phases = [hidden_and_rebuilt(records, hours * 60, skip) for skip in range(0, hours * 60, PHASE_MINUTES)]
    true, rebuilt = map(np.concatenate, zip(*phases, strict=True))
    power = Harvester().power_curve()
    true_energy, rebuilt_energy = (power[np.nan_to_num(wind).astype(int)].sum(axis=1) for wind in (true, rebuilt))
    return {
        "method": method,
        "hours": hours,
        "stretches": len(true),
        "energy_bias": rebuilt_energy.sum() / true_energy.sum() - 1,
        "energy_error": np.abs(rebuilt_energy - true_energy).sum() / true_energy.sum(),
        "error_knots": np.nanmean(np.abs(rebuilt - true)),
        "sigma_ratio": np.nanstd(np.diff(rebuilt)) / np.nanstd(np.diff(true)),
    }


if __name__ == "__main__":
    rows = [figures(*sys.argv[1:], method, hours) for method in ("2019", "strict") for hours in (12, 24)]
    with pl.Config(float_precision=3):
        print(pl.DataFrame(rows))
