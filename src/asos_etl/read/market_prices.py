"""Any market's hourly prices, from a CSV that the settings describe."""

import re
from dataclasses import replace
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, field_validator

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, plain_title, read_sheet
from asos_etl.read.common.stamps import is_zone, utc_minutes

_KWH_IN = {"MWh": 1000, "kWh": 1}


class PriceFile(BaseModel):
    """``time`` and ``price`` are titles of columns. ``where`` keeps the rows with these values in other columns."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str = Field(min_length=1)
    time: str = Field(min_length=1)
    price: str = Field(min_length=1)
    zone: str
    unit: Literal["MWh", "kWh"]
    currency: str = Field(pattern=r"^[A-Z]{3}$")
    hour_ending: bool = False
    where: dict[str, str] = {}
    notice: str | None = None

    @field_validator("zone")
    @classmethod
    def _is_known(cls, zone: str) -> str:
        if not is_zone(zone):
            raise ValueError(f'{zone!r} is not a time zone like "America/New_York", "EST" or "UTC"')
        return zone


def read_market_prices(content: str, name: str, form: PriceFile) -> pl.DataFrame:
    """Columns time_utc, naive and at the start of the hour, and price, per kWh. A blank price is null."""
    titles = (form.time, form.price, *form.where)
    sheet = read_sheet(content, name, {title: re.escape(plain_title(title)) for title in titles})
    if form.where:
        sheet = replace(sheet, cells=sheet.cells.filter(**form.where))
    price = values.numbers(sheet, form.price, required=False)
    if price.is_null().all():
        rows = f" in rows with {form.where}" if form.where else ""
        raise InputError(f"{name} has no prices{rows}. Check the file, and its part of the settings.")
    utc = utc_minutes(sheet, form.time, form.zone)
    sheet.refuse(utc % 60 != 0, form.time, "not on the hour. Give hourly prices")
    _refuse_several_series(sheet, form, utc)
    starts = utc.to_numpy() - (60 if form.hour_ending else 0)
    return pl.DataFrame({"time_utc": times.timestamps(starts), "price": (price / _KWH_IN[form.unit]).round(10)})


def _refuse_several_series(sheet: Sheet, form: PriceFile, utc: pl.Series) -> None:
    if utc.n_unique() < 0.6 * len(utc):
        cause = 'a time that recurs, as most do. Choose one series, as with where = { "Zone Name" = "N.Y.C." }'
        sheet.refuse(~utc.is_first_distinct(), form.time, cause)
