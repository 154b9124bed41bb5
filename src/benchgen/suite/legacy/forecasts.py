"""A station's issued forecasts, as a CSV file beside the 2019 ones. The 2019 simulator does not read it."""

from pathlib import Path

import polars as pl

from asos_etl.read.common import values
from asos_etl.read.common.sheet import read_sheet
from asos_etl.read.common.stamps import utc_minutes
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.read.mos import FAMILIES, LONGEST_LEAD
from benchgen.model.forecasts.runs import DELAY_MINUTES, POINTS, as_table
from benchgen.suite.legacy.files import File
from benchgen.suite.schema import FORECASTS

_COLUMNS = {name: name for name in ("issued", "available", "valid", "knots", "model")}
_SIMULATED = "simulated"


def write_forecasts(path: Path, runs: pl.DataFrame) -> None:
    rows = runs.select(*_COLUMNS).with_columns(pl.col("model").fill_null(_SIMULATED))
    rows.write_csv(path, datetime_format="%Y-%m-%dT%H:%MZ")


def read_forecasts(file: File, station: str) -> pl.DataFrame:
    sheet = read_sheet(file.read_text(), str(file), _COLUMNS)
    issued, available, valid = (utc_minutes(sheet, name, "UTC") for name in ("issued", "available", "valid"))
    sheet.refuse(available - issued != DELAY_MINUTES, "available", "not five hours after issued")
    sheet.refuse(~(valid - issued).is_between(0, LONGEST_LEAD), "valid", "not within the four days after issued")
    model = sheet.cells["model"]
    sheet.refuse(~model.is_in([*FAMILIES, _SIMULATED]).fill_null(False), "model", f"not a MOS model or {_SIMULATED}")
    knots = values.integers(sheet, "knots", 0, MAX_KNOTS)
    points = pl.DataFrame([issued, valid, knots, model.replace(_SIMULATED, None)], POINTS)
    sheet.refuse(points.select("issued", "valid").is_duplicated(), "valid", "which this run gives twice")
    table = as_table(points.sort("issued", "valid"), utc_offset=0)
    return FORECASTS.conform(table.with_columns(station=pl.lit(station)))
