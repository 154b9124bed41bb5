"""The National Weather Service's MOS forecasts, in either layout of the Iowa Environmental Mesonet's CSV.

A *run* is issued at ``runtime``, and has a row for each later ``ftime``. Times are UTC, and ``wsp`` is in whole knots.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, by_station, read_sheets
from asos_etl.read.common.sources import Origin
from asos_etl.read.common.stamps import utc_minutes

Family: TypeAlias = Literal["GFS", "NAM", "NBS"]
COLUMNS = {"station": "station", "model": "model", "runtime": "runtime", "ftime": "ftime"}
FAMILIES: dict[str, Family] = {"GFS": "GFS", "AVN": "GFS", "NAM": "NAM", "ETA": "NAM", "NBS": "NBS"}
FIRST_YEARS: dict[Family, int] = {"GFS": 2000, "NAM": 2000, "NBS": 2018}
ROW = np.dtype([("issued", np.int32), ("valid", np.int32), ("knots", np.int16)])
LONGEST_LEAD = 4 * times.DAY
_OF_MAXIMA = ("MEX", "MRF", "NBE")
_MISSING = 99  # NBS writes -99.


@dataclass(frozen=True)
class MosRuns:
    """One file's runs of one station and model, as ``ROW`` records. Minutes are UTC, since 1970."""

    origin: Origin
    station: str
    model: str
    rows: Array


def read_mos(pieces: Iterable[str], origin: Origin) -> list[MosRuns]:
    rows = map(_rows, _of_known_models(read_sheets(pieces, origin.name, COLUMNS, {"wsp": "wsp"})))
    found = []
    for station, own in by_station(rows, origin.name, limits.STATION_ROWS):
        for model in own["model"].unique().sort():
            found.append(MosRuns(origin, station, model, _records(own.filter(model=model), origin)))
    return found


def _of_known_models(sheets: Iterable[Sheet]) -> Iterator[Sheet]:
    """The sheets, with only the rows of models that we read.

    A download may hold every model at once. The others are passed over, but a file of only those is refused.
    """
    first, has_known = None, False
    for sheet in sheets:
        first = first or sheet
        known = sheet.cells.with_columns(pl.col("model").str.to_uppercase()).filter(
            pl.col("model").is_in(list(FAMILIES))
        )
        is_a_name = sheet.cells["model"].str.contains("^[A-Za-z0-9]+$").fill_null(False)
        sheet.refuse(~is_a_name, "model", "not a model's name like GFS")
        has_known = has_known or not known.is_empty()
        yield replace(sheet, cells=known)
    if first and not has_known:
        models, remedy = first.cells["model"].str.to_uppercase(), "Download GFS, NAM or NBS"
        first.refuse(models.is_in(_OF_MAXIMA), "model", f"whose wsp is a 12-hour maximum, not a wind speed. {remedy}")
        first.refuse(models.is_not_null(), "model", f"which is not read. {remedy}")


def _rows(sheet: Sheet) -> pl.DataFrame:
    if "wsp" not in sheet.titles or sheet.cells.is_empty():  # IEM leaves out a column that is all empty.
        return sheet.cells.clear()
    issued, valid = utc_minutes(sheet, "runtime", "UTC"), utc_minutes(sheet, "ftime", "UTC")
    sheet.refuse(~(valid - issued).is_between(0, LONGEST_LEAD), "ftime", "not within the four days after its runtime")
    sheet.refuse(~issued.is_between(0, 2**31 - 1 - LONGEST_LEAD), "runtime", "not a time at which a run was issued")
    knots = values.numbers(sheet, "wsp", required=False).replace(-_MISSING, _MISSING)
    sheet.refuse((knots != knots.floor()) | ~knots.is_between(0, _MISSING), "wsp", "not whole knots from 0 to 99")
    station = values.call_signs(sheet, "station")
    rows = sheet.cells.select("model", "line", station=station, issued=issued, valid=valid, knots=knots)
    return rows.filter(pl.col("knots") != _MISSING)


def _records(rows: pl.DataFrame, origin: Origin) -> Array:
    """The rows of one station and model as ``ROW`` records, each once and in order."""
    rows = rows.sort("issued", "valid", "line")
    is_repeat = ((pl.col("issued").diff() == 0) & (pl.col("valid").diff() == 0)).fill_null(False)
    for line, knots in rows.filter(is_repeat, pl.col("knots").diff() != 0).select("line", "knots").head(1).rows():
        raise InputError(
            f"{origin.name}, line {line}: wsp is '{knots:g}', but an earlier row gives that run and time another."
        )
    rows = rows.filter(~is_repeat)
    records = np.empty(rows.height, ROW)
    for name in ("issued", "valid", "knots"):
        records[name] = rows[name].to_numpy()
    return records
