"""The prices of a station's own market, as a CSV file beside the 2019 ones. The 2019 simulator does not read it."""

import polars as pl

from asos_etl.read.common import values
from asos_etl.read.common.sheet import read_sheet
from asos_etl.read.common.stamps import timestamps
from benchgen.suite.legacy.files import File
from benchgen.suite.schema import TABLES

_COLUMNS = {"time_local": "time local", "price_per_kwh": "price per kwh", "currency": "currency"}


def station_prices_file(hours: pl.DataFrame) -> bytes:
    return hours.select(*_COLUMNS).write_csv(datetime_format="%Y-%m-%d %H:%M", float_scientific=False).encode()


def read_station_prices(file: File, station: str) -> pl.DataFrame:
    sheet = read_sheet(file.read_text(), str(file), _COLUMNS)
    time = timestamps(sheet, "time_local")
    sheet.refuse(pl.Series([time.dtype != pl.Datetime("us")]), "time_local", "not in local standard time")
    sheet.refuse(time.is_duplicated(), "time_local", "an hour that is listed twice")
    currency = sheet.cells["currency"].str.to_uppercase()
    sheet.refuse(~currency.str.contains("^[A-Z]{3}$").fill_null(False), "currency", "not a code like USD")
    hours = pl.DataFrame([time.alias("time_local"), values.numbers(sheet, "price_per_kwh"), currency])
    return TABLES["station_prices"].conform(hours.with_columns(station=pl.lit(station)).sort("time_local"))
