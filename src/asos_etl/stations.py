"""The 30 stations and the years of the 2019 suite. Any other station and years build too."""

import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from importlib import resources
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_serializer

from asos_etl import times
from asos_etl.read.common.names import STATION, MonthId

FIRST_DAY, LAST_DAY = date(2004, 1, 1), date(2014, 12, 31)
_BY_HOURS_BEHIND_UTC = {
    5: "KATL KBOS KBWI KCLE KCLT KCVG KDCA KDTW KLGA KMCO KPHL KPIT KTPA",
    6: "KDFW KIAH KMCI KMSP KORD KSAT KSTL",
    7: "KDEN KPHX",
    8: "KEUG KLAS KLAX KSAC KSAN KSEA KSFO KSMX",
}
UTC_OFFSETS: dict[str, int] = {}
for _hours, _names in _BY_HOURS_BEHIND_UTC.items():
    UTC_OFFSETS |= dict.fromkeys(_names.split(), 60 * _hours)
STATIONS = tuple(sorted(UTC_OFFSETS))


class StationInfo(BaseModel):
    """What is known of a station apart from its wind. ``sonic_from`` is the day on which its cups were replaced."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str | None = None
    state: str | None = None
    wban: str | None = Field(default=None, pattern=r"^[0-9]{5}$")
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    anemometer_m: float | None = Field(default=None, ge=1, le=200)
    sonic_from: date | None = None
    hours_behind_utc: int | None = Field(default=None, ge=-12, le=11)

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        """A fact that is left out means the built-in one, and None means none."""
        return {name: value for name, value in self if name in self.model_fields_set}


@cache
def _built_in() -> dict[str, StationInfo]:
    table = tomllib.loads(resources.files(__package__).joinpath("stations.toml").read_text(encoding="utf-8"))
    return {station: StationInfo(**info) for station, info in table.items()}


def info_of(station: str, given: Mapping[str, StationInfo]) -> StationInfo:
    """The built-in facts, with any that the settings give in their place."""
    info = _built_in().get(station, StationInfo())
    return info.model_copy(update=given[station].model_dump()) if station in given else info


def known_offset(station: str, info: StationInfo) -> int | None:
    """UTC minus its local standard time, in minutes."""
    return UTC_OFFSETS.get(station) if info.hours_behind_utc is None else 60 * info.hours_behind_utc


def wbans(given: Mapping[str, StationInfo]) -> dict[str, str]:
    """The WBAN number of each station that has a known one."""
    numbers = {station: info_of(station, given).wban for station in (*_built_in(), *given)}
    return {station: wban for station, wban in numbers.items() if wban}


def call_sign(name: str) -> str:
    """A station's name in capitals. Raises ValueError, with a suggestion, if it is not a call sign."""
    station = name.strip().upper()
    if STATION.fullmatch(station):
        return station
    hint = f"Did you mean K{station}?" if STATION.fullmatch(f"K{station}") else "It has four characters, like KPIT."
    raise ValueError(f"{name!r} is not a station's call sign. {hint}")


def station_months(stations: Sequence[str], first: date, last: date) -> list[MonthId]:
    months = range(times.month_of(first), times.month_of(last) + 1)
    return [MonthId(station, month) for station in stations for month in months]
