"""What is known of each ASOS station, and the 30 stations and the years of the 2019 suite."""

import csv
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from importlib import resources
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_serializer

from asos_etl import times
from asos_etl.read.common.names import OTHER_SIGN, STATION, MonthId, sign_among

FIRST_DAY, LAST_DAY = date(2004, 1, 1), date(2014, 12, 31)
STATIONS = (
    *("KATL", "KBOS", "KBWI", "KCLE", "KCLT", "KCVG", "KDCA", "KDEN", "KDFW", "KDTW"),
    *("KEUG", "KIAH", "KLAS", "KLAX", "KLGA", "KMCI", "KMCO", "KMSP", "KORD", "KPHL"),
    *("KPHX", "KPIT", "KSAC", "KSAN", "KSAT", "KSEA", "KSFO", "KSMX", "KSTL", "KTPA"),
)


class StationInfo(BaseModel):
    """What is known of a station apart from its wind. ``sonic_from`` is the day on which its cups were replaced."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str | None = None
    state: str | None = None
    wban: str | None = Field(default=None, pattern=r"^[0-9]{5}$")
    ghcn_id: str | None = Field(default=None, pattern=r"^[A-Z]{2}[A-Z0-9]{9}$")
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    anemometer_m: float | None = Field(default=None, ge=1, le=200)
    commissioned: date | None = None
    closed: date | None = None
    sonic_from: date | None = None
    hours_behind_utc: int | None = Field(default=None, ge=-12, le=11)

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        """Only the facts that were given. A fact that is left out means the built-in one, and None means none."""
        return {name: value for name, value in self if name in self.model_fields_set}

    @property
    def utc_offset(self) -> int | None:
        """UTC minus its local standard time, in minutes."""
        return None if self.hours_behind_utc is None else 60 * self.hours_behind_utc

    @property
    def ghcn_ids(self) -> list[str]:
        """The ids that its hourly reports may have, the likeliest first. An airport's has W as its third letter."""
        country = (self.ghcn_id or "US")[:2]
        ids = [self.ghcn_id, self.wban and f"{country}W000{self.wban}"]
        return sorted(dict.fromkeys(filter(None, ids)), key=lambda ghcn_id: ghcn_id[2] != "W")

    @property
    def numbers(self) -> set[str]:
        """What its files of reports call it, other than its call sign: a WBAN number, or another network's id."""
        return {ghcn_id[6:] if ghcn_id[2:6] == "W000" else ghcn_id for ghcn_id in self.ghcn_ids}

    def corrected_by(self, other: "StationInfo") -> "StationInfo":
        changes = other.model_dump()
        if self.ghcn_id and other.wban not in (None, self.wban):
            changes.setdefault("ghcn_id", f"{self.ghcn_id[:2]}W000{other.wban}")
        return self.model_copy(update=changes)


_NOTHING = StationInfo()


@cache
def _rows() -> dict[str, dict[str, str]]:
    lines = resources.files(__package__).joinpath("stations.csv").read_text(encoding="utf-8").splitlines()
    return {row["station"]: row for row in csv.DictReader(line for line in lines if not line.startswith("#"))}


@cache
def listed() -> dict[str, StationInfo]:
    """The built-in list, by call sign."""
    return {
        station: StationInfo.model_validate({name: row[name] for name in StationInfo.model_fields if row[name]})
        for station, row in _rows().items()
    }


def listed_sign(station: str) -> str:
    return sign_among(station, _rows())


def is_guessed(station: str) -> bool:
    """Whether a listed station's call sign is only K and its FAA id, which no source confirms."""
    return station in _rows() and bool(_rows()[station]["guessed"])


def info_of(station: str, given: Mapping[str, StationInfo], wban_in_lines: str | None = None) -> StationInfo:
    """All that is known of a station.

    What the station's own lines say beats the list, and what the settings give beats both.
    """
    info = listed().get(listed_sign(station), _NOTHING)
    if wban_in_lines:
        info = info.corrected_by(StationInfo(wban=wban_in_lines))
    return info.corrected_by(given_for(station, given))


def given_for(station: str, given: Mapping[str, StationInfo]) -> StationInfo:
    """What the settings say of it, under either call sign."""
    return given.get(sign_among(station, given), _NOTHING)


def wbans(given: Mapping[str, StationInfo]) -> dict[str, str]:
    """The WBAN number of each station that has a known one."""
    numbers = {station: info_of(station, given).wban for station in (*listed(), *OTHER_SIGN, *given)}
    return {station: wban for station, wban in numbers.items() if wban}


def call_sign(name: str) -> str:
    """A station's name in capitals. Raises ValueError, with a suggestion, if it is not a call sign."""
    station = name.strip().upper()
    if STATION.fullmatch(station):
        return station
    hint = "It has four characters, like KPIT. asos-bench stations finds them."
    if STATION.fullmatch(f"K{station}"):
        meant = next((sign for sign in listed() if sign[1:] == station), f"K{station}")
        hint = f"Did you mean {meant}?"
    raise ValueError(f"{name!r} is not a station's call sign. {hint}")


def station_months(stations: Sequence[str], first: date, last: date) -> list[MonthId]:
    months = range(times.month_of(first), times.month_of(last) + 1)
    return [MonthId(station, month) for station in stations for month in months]
