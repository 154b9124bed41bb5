"""The National Weather Service's MOS forecasts, in either layout of the Iowa Environmental Mesonet's CSV.

A *run* is issued at ``runtime``, and has a row for each later ``ftime``. Times are UTC, and ``wsp`` is in whole knots.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, read_sheet
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import utc_minutes

Family: TypeAlias = Literal["GFS", "NAM", "NBS"]
COLUMNS = {"station": "station", "model": "model", "runtime": "runtime", "ftime": "ftime"}
FAMILIES: dict[str, Family] = {"GFS": "GFS", "AVN": "GFS", "NAM": "NAM", "ETA": "NAM", "NBS": "NBS"}
FIRST_YEARS: dict[Family, int] = {"GFS": 2000, "NAM": 2000, "NBS": 2018}
ROW = np.dtype([("issued", np.int32), ("valid", np.int32), ("knots", np.int16)])
LONGEST_LEAD = 4 * times.DAY
_OF_MAXIMA = ("MEX", "MRF", "NBE")
_MISSING = 99


@dataclass(frozen=True)
class MosRuns:
    """One file's runs of one station and model, as ``ROW`` records. Minutes are UTC, since 1970."""

    origin: Origin
    station: str
    model: str
    rows: Array


def read_mos(content: str, origin: Origin) -> list[MosRuns]:
    sheet = read_sheet(content, origin.name, COLUMNS, {"wsp": "wsp"})
    models = _models(sheet)
    if "wsp" not in sheet.titles or sheet.cells.is_empty():  # IEM leaves out a column that is all empty.
        return []
    issued, valid = utc_minutes(sheet, "runtime", "UTC"), utc_minutes(sheet, "ftime", "UTC")
    sheet.refuse(~(valid - issued).is_between(0, LONGEST_LEAD), "ftime", "not within the four days after its runtime")
    sheet.refuse(~issued.is_between(0, 2**31 - 1 - LONGEST_LEAD), "runtime", "not a time at which a run was issued")
    knots = values.numbers(sheet, "wsp", required=False)
    sheet.refuse((knots != knots.floor()) | ~knots.is_between(0, _MISSING), "wsp", "not whole knots from 0 to 99")
    columns = {"station": values.call_signs(sheet, "station"), "model": models, "issued": issued, "valid": valid}
    rows = pl.DataFrame(columns | {"knots": knots, "line": sheet.cells["line"]}).filter(pl.col("knots") != _MISSING)
    contradicting = rows.filter(pl.col("knots") != pl.col("knots").first().over(*columns))["line"]
    sheet.refuse(
        sheet.cells["line"].is_in(contradicting.implode()), "wsp", "but an earlier row gives that run and time another"
    )
    found = []
    for own in rows.unique(list(columns)).sort(*columns).partition_by("station", "model"):
        records = np.empty(own.height, ROW)
        for name in ("issued", "valid", "knots"):
            records[name] = own[name].to_numpy()
        found.append(MosRuns(origin, own["station"][0], own["model"][0], records))
    return found


def _models(sheet: Sheet) -> pl.Series:
    models = sheet.cells["model"].str.to_uppercase()
    remedy = "Download GFS, NAM or NBS"
    sheet.refuse(models.is_in(_OF_MAXIMA), "model", f"whose wsp is a 12-hour maximum, not the wind at a time. {remedy}")
    sheet.refuse(~models.is_in(list(FAMILIES)).fill_null(False), "model", f"which is not read. {remedy}")
    return models
