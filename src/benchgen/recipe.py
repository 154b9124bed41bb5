"""The settings that decide a suite's content. They are recorded in its ``datapackage.json``."""

import calendar
import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from asos_etl import times
from asos_etl.clean.records import Method, SummaryUnit
from asos_etl.errors import InputError
from asos_etl.read.common.names import sign_among
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.markets.settings import PriceFile
from asos_etl.read.mos import Family
from asos_etl.stations import StationInfo, call_sign, given_for, info_of, listed_sign
from benchgen.model import quiet_hours as quiet
from benchgen.model.forecasts.settings import DAY_AHEAD, Forecast, ForecastModel
from benchgen.model.harvester import ALLOWANCE_MINUTES, Harvester

MAX_WINDOW_MINUTES = 10_080
_DAY = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?)?|(\d{4})(\d\d)(\d\d)")


def _day(value: Any, *, last: bool) -> date:
    """A date, or the first or last day of a year or month. Only year-first spellings are unambiguous."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if match := _DAY.fullmatch(str(value).strip()):
        numbers = (int(part) for part in match.groups() if part)
        year = next(numbers)
        month = next(numbers, 12 if last else 1)
        if 1900 <= year <= 2200 and 1 <= month <= 12:
            length = calendar.monthrange(year, month)[1]
            day = next(numbers, length if last else 1)
            if 1 <= day <= length:
                return date(year, month, day)
    raise ValueError(f"{value!r} is not a date. Write the year first: 2004-01-31, 2004-01 or 2004")


FirstDay = Annotated[date, BeforeValidator(lambda value: _day(value, last=False))]
LastDay = Annotated[date, BeforeValidator(lambda value: _day(value, last=True))]
Station = Annotated[str, AfterValidator(call_sign)]


class MarketPrices(PriceFile):
    """A market's prices, and the stations that they are for.

    With no ``stations``, it serves all those that no other names.
    """

    stations: tuple[Station, ...] = ()


class Recipe(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    method: Annotated[Method, BeforeValidator(str)] = "2019"
    stations: tuple[Station, ...] = ()
    start: FirstDay | None = None
    end: LastDay | None = None
    test_from: FirstDay | None = None
    seed: int = Field(default=0, ge=0, lt=2**32)
    forecast_model: ForecastModel = "noise"
    mos_model: Family | None = None
    forecasts: tuple[Forecast, ...] = Field(default=(), validate_default=True)
    harvester: Harvester = Harvester()
    allowance_minutes: int = Field(default=ALLOWANCE_MINUTES, ge=1, le=31 * times.DAY)
    ceiling_columns: bool = False
    ceiling_window_minutes: int | None = Field(default=None, ge=1, le=MAX_WINDOW_MINUTES)
    layouts: tuple[Layout, ...] = Field(default=(), max_length=100)
    quiet_hours: quiet.ByStation = {}
    station_info: dict[Station, StationInfo] = {}
    prices: tuple[MarketPrices, ...] = ()
    daily_summaries_unit: SummaryUnit | None = None

    @model_validator(mode="before")
    @classmethod
    def _strict_has_issued_forecasts(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("method") == "strict":
            return {"forecast_model": "issued"} | given
        return given

    @field_validator("stations", mode="before")
    @classmethod
    def _split(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str) else names
        if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
            return re.findall(r"[^,;\s]+", " ".join(names))
        return names

    @field_validator("stations")
    @classmethod
    def _sorted(cls, stations: tuple[str, ...]) -> tuple[str, ...]:
        """The stations in order, each once, even if it is named by both its call signs."""
        return tuple(sorted({sign_among(listed_sign(station), stations) for station in stations}))

    @field_validator("forecasts")
    @classmethod
    def _with_day_ahead(cls, forecasts: tuple[Forecast, ...], earlier: ValidationInfo) -> tuple[Forecast, ...]:
        by_horizon = {forecast.horizon_minutes: forecast for forecast in forecasts}
        if len(by_horizon) < len(forecasts):
            raise ValueError("each horizon may be given once")
        day_ahead = by_horizon.pop(DAY_AHEAD, Forecast(horizon_minutes=DAY_AHEAD))
        forecasts = (day_ahead, *(by_horizon[horizon] for horizon in sorted(by_horizon)))
        strict = earlier.data.get("method") == "strict"
        all_noise = earlier.data.get("forecast_model") == "noise"
        return tuple(x.as_noise(strict=strict) if all_noise or x.is_noise else x for x in forecasts)

    @field_validator("prices")
    @classmethod
    def _one_for_each_station(cls, prices: tuple[MarketPrices, ...]) -> tuple[MarketPrices, ...]:
        served: list[str] = []
        for market in prices:
            served += [listed_sign(station) for station in market.stations] or ["all stations"]
        if twice := [name for name, count in Counter(served).items() if count > 1]:
            raise ValueError(
                f'two series are given for {twice[0]}. For one in several files, write file = "nyiso*.csv"'
            )
        return prices

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end}). Swap them")
        start = self.start or date.min
        end = self.end or date.max
        if self.test_from and not start < self.test_from <= end:
            raise ValueError(f"test_from ({self.test_from}) must be after start and not after end")
        return self

    def recipe(self) -> "Recipe":
        """These settings alone, without those of a subclass."""
        return Recipe.model_construct(**{name: getattr(self, name) for name in Recipe.model_fields})

    @property
    def has_issued_forecasts(self) -> bool:
        """Whether the suite keeps issued forecasts."""
        return self.forecast_model == "issued"

    def is_noise(self, horizon_minutes: int) -> bool:
        """Whether a forecast column is the true wind plus noise."""
        listed = [forecast for forecast in self.forecasts if forecast.horizon_minutes == horizon_minutes]
        return listed[0].is_noise if listed else not self.has_issued_forecasts

    def all_layouts(self) -> tuple[Layout, ...]:
        return (*LAYOUTS, *self.layouts)

    def noise_hours(self, station: str) -> quiet.NoiseHours:
        return quiet.hours_of(station, self.quiet_hours, quiet.built_in())

    def all_noise_hours(self, stations: Iterable[str]) -> dict[str, quiet.NoiseHours]:
        """The noise hours of these stations, and of any other that has its own."""
        names = {*stations, *quiet.built_in(), *self.quiet_hours} - {quiet.EVERY_STATION}
        return {station: self.noise_hours(station) for station in sorted(names)}

    def info(self, station: str) -> StationInfo:
        return info_of(station, self.station_info)

    def harvester_at(self, station: str) -> Harvester:
        """The harvester, as it responds to the speeds that this station measures."""
        if self.harvester.hub_height_m is None:
            return self.harvester
        height = self.info(station).anemometer_m
        if height is None:
            raise InputError(
                f"hub_height_m needs the height of {station}'s anemometer. Give anemometer_m under "
                f"[station_info.{station}] in the settings."
            )
        return self.harvester.seen_from(height)

    def shaping(self, station: str) -> dict[str, Any]:
        """The settings that shape one station's files, by name."""
        shaping = self.model_dump(mode="json", exclude={"stations", "quiet_hours", "station_info", "prices"})
        return shaping | {
            "quiet_hours": repr(self.noise_hours(station)) if self.ceiling_columns else None,
            "station_info": given_for(station, self.station_info).model_dump(mode="json"),
        }

    def covers(self, station: str, month: int) -> bool:
        """Whether a station-month is wanted, at least in part."""
        first_month = times.month_of(self.start or date.min)
        last_month = times.month_of(self.end or date.max)
        return first_month <= month <= last_month and self.wants(station)

    def wants(self, station: str) -> bool:
        return not self.stations or sign_among(station, self.stations) in self.stations
