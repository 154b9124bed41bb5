"""The optional CSV of daily maxima: ``station,date,max_knots``, by local standard day. It decides on gales."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.names import STATION, stations_by_sign
from asos_etl.read.common.sheet import read_sheet

COLUMNS = {"station": "station", "date": "date", "max_knots": "max ?knots"}
_HIGHEST_KNOTS = 250


def read_daily_maxima(content: str, name: str) -> pl.DataFrame:
    """A file's maxima, with the columns station, date and max_knots.

    A row with no maximum is left out, so the gusts decide that day.
    """
    sheet = read_sheet(content, name, COLUMNS)
    station = sheet.cells["station"].str.to_uppercase()
    is_call_sign = station.str.contains(f"^{STATION.pattern}$").fill_null(False)
    sheet.refuse(~is_call_sign, "station", "not a call sign like KPIT")
    knots = values.numbers(sheet, "max_knots", required=False)
    sheet.refuse((knots < 0) | (knots > _HIGHEST_KNOTS), "max_knots", f"not from 0 to {_HIGHEST_KNOTS} knots")
    maxima = pl.DataFrame({"station": station, "date": values.dates(sheet, "date"), "max_knots": knots})
    clash = maxima.select(pl.col("max_knots").drop_nulls().n_unique().over("station", "date") > 1).to_series()
    sheet.refuse(clash, "date", "a day that is listed again with another maximum. Keep one")
    return maxima.drop_nulls().unique(maintain_order=True)


def join_daily_maxima(files: Iterable[tuple[str, str]], stations: Collection[str]) -> dict[str, dict[int, float]]:
    """The maxima of these stations in knots, by station and by days since 1970, from each file's name and text."""
    maxima: dict[str, dict[int, float]] = defaultdict(dict)
    station_of = stations_by_sign(stations)
    is_wanted = pl.col("station").is_in(list(station_of))
    for name, content in files:
        for sign, day, knots in read_daily_maxima(content, name).filter(is_wanted).iter_rows():
            station = station_of[sign]
            listed = maxima[station].setdefault(times.minute_of(day) // times.DAY, knots)
            if listed != knots:
                raise InputError(f"{name} and another file give {station} two maxima on {day}. Keep one.")
    return maxima
