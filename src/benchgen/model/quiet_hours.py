"""Quiet hours: when a harvester must be stowed. Noise is allowed strictly between a day's start and its end."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import date, timedelta, timezone
from functools import cache
from importlib import resources
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
import polars as pl
from astral import Observer, sun
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.plumbing.growing import GrowingModel
from asos_etl.read.common.names import sign_among
from asos_etl.stations import call_sign

DAYS = ("weekdays", "friday", "saturday", "sunday", "holidays")
NEVER, ALWAYS, SUNSET = "never", "always", "sunset"
FAR = 30_000  # Minutes: "no quiet hours in sight".
_SPAN = re.compile(r"(\d\d?:[0-5]\d) ?- ?(\d\d?:[0-5]\d|sunset)")


def _clock_minute(clock: str) -> int:
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def _within_a_day(opens: str, closes: str) -> bool:
    end = times.DAY if closes == SUNSET else _clock_minute(closes)
    return _clock_minute(opens) < end <= times.DAY


def _span(text: str) -> str:
    text = text.strip().lower().replace("\u2013", "-")
    if text in (NEVER, ALWAYS):
        return text
    match = _SPAN.fullmatch(text)
    if not match or not _within_a_day(match[1], match[2]):
        raise ValueError(f'{text!r} is not a span of one day like "07:00-22:00" or "06:00-sunset", "never" or "always"')
    span = f"{match[1].zfill(5)}-{match[2].zfill(5)}"
    return ALWAYS if span == "00:00-24:00" else span


Span = Annotated[str, AfterValidator(_span)]
Preset: TypeAlias = Literal["typical", "universal"]
OWN, EVERY_STATION = "own", "all"
PRESETS: dict[Preset, dict[str, str]] = {
    "typical": {"weekdays": "07:00-22:00"},
    # All 30 cities allow noise then. Chicago starts last, and St Louis ends first, at its earliest sunset.
    "universal": {"weekdays": "08:00-16:39", "saturday": NEVER, "sunday": NEVER, "holidays": NEVER},
}


class NoiseHours(GrowingModel):
    """When noise is allowed. A day not given follows ``weekdays``; a holiday not given follows its day of the week.

    The name of a preset stands for its hours, which are then marked as ``assumed``.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    weekdays: Span
    friday: Span | None = None
    saturday: Span | None = None
    sunday: Span | None = None
    holidays: Span | None = None
    latitude: float | None = Field(default=None, ge=-65, le=65)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    assumed: Preset | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        for name, spans in PRESETS.items():
            if given.strip().lower() == name:
                return spans | {"assumed": name}
        raise ValueError(f'{given!r} is not "typical" or "universal". Give other hours like weekdays = "07:00-22:00"')

    @model_validator(mode="after")
    def _has_place(self) -> Self:
        if self.uses_sunset and (self.latitude is None or self.longitude is None):
            raise ValueError("a day that ends at sunset needs latitude and longitude (degrees north and east)")
        return self

    @property
    def basis(self) -> str:
        return self.assumed or OWN

    @property
    def text(self) -> str:
        """The hours in words, which are the same for any two ways of writing the same hours."""
        if self.assumed and self.spans() == NoiseHours.model_validate(self.assumed).spans():
            return self.assumed
        words = [f"weekdays {self.weekdays}"]
        for day, span in self.spans().items():
            if span and (span != self.weekdays or day == "holidays"):
                words.append(f"{day} {span}")
        if self.uses_sunset:
            words.append(f"at {self.latitude} {self.longitude}")
        return " ".join(words)

    @property
    def uses_sunset(self) -> bool:
        return any(span and span.endswith(SUNSET) for span in self.spans().values())

    def spans(self) -> dict[str, str | None]:
        spans: dict[str, str | None] = {day: getattr(self, day) or self.weekdays for day in DAYS}
        spans["holidays"] = self.holidays
        return spans

    def on(self, day: date) -> str:
        if self.holidays and is_holiday(day):
            return self.holidays
        by_weekday = {4: self.friday, 5: self.saturday, 6: self.sunday}
        return by_weekday.get(day.weekday()) or self.weekdays


def _station_or_all(name: str) -> str:
    return EVERY_STATION if name.strip().lower() == EVERY_STATION else call_sign(name)


def _for_all(given: object) -> object:
    return {EVERY_STATION: given} if isinstance(given, str) else given


# As the settings and the terms give them: by station, or one preset for all.
ByStation = Annotated[dict[Annotated[str, AfterValidator(_station_or_all)], NoiseHours], BeforeValidator(_for_all)]


@cache
def built_in() -> dict[str, NoiseHours]:
    table = tomllib.loads(resources.files(__package__).joinpath("quiet_hours.toml").read_text())
    return {station: NoiseHours(**hours) for station, hours in table.items()}


def hours_of(station: str, *sources: Mapping[str, NoiseHours]) -> NoiseHours:
    """A station's hours, from the first source that names it or all stations.

    Failing those, typical hours are assumed.
    """
    for source in sources:
        if hours := source.get(sign_among(station, source)) or source.get(EVERY_STATION):
            return hours
    return NoiseHours.model_validate("typical")


def is_holiday(day: date) -> bool:
    """Whether a day is one of seven federal holidays, which are never moved off a weekend."""
    if (day.month, day.day) in ((1, 1), (7, 4), (12, 25)):
        return True
    week = (day.day + 6) // 7
    if day.weekday() == 0:  # Martin Luther King Day, Labor Day, Memorial Day
        return (day.month, week) in ((1, 3), (9, 1)) or (day.month == 5 and day.day > 24)
    return (day.month, day.weekday(), week) == (11, 3, 4)  # Thanksgiving


def sunset_minute(hours: NoiseHours, day: date, utc_offset: int) -> int:
    """Sunset to the nearest minute of the local standard day."""
    place = Observer(hours.latitude or 0, hours.longitude or 0)
    zone = timezone(timedelta(minutes=-utc_offset))
    try:
        moment = sun.sunset(place, day, zone)
    except ValueError:  # Far north, a day's sunset can slip past midnight.
        return times.DAY - 1
    minute = moment.hour * 60 + moment.minute + (moment.second >= 30)
    return times.DAY - 1 if moment.hour < 6 else min(minute, times.DAY - 1)


def minutes_until_quiet(
    hours: NoiseHours,
    first: int,
    length: int,
    utc_offset: int,
    sunsets: Mapping[date, int] | None = None,
    closures: Sequence[tuple[int, int]] = (),
) -> Array:
    """For each minute of a series, how far off the next quiet minute is: 0 in quiet hours, and at most ``FAR``.

    Sunsets that are not given are computed. A closure is quiet from its first minute up to, but not at, its second.
    """
    sunsets = sunsets or {}
    first_day, skip = divmod(first, times.DAY)
    until = np.zeros(((skip + length) // times.DAY + 2, times.DAY), np.int16)
    midnight = FAR  # The value at the next day's 00:00.
    for index in reversed(range(len(until))):
        day = times.time_of((first_day + index) * times.DAY).date()
        span = hours.on(day)
        if span == ALWAYS:
            until[index] = np.minimum(np.arange(times.DAY, 0, -1) + midnight, FAR)
        elif span != NEVER:
            opens, closes = span.split("-")
            start = _clock_minute(opens) + 1
            if closes == SUNSET:
                end = sunsets.get(day) or sunset_minute(hours, day, utc_offset)
            else:
                end = _clock_minute(closes)
            until[index, start:end] = np.arange(end - start, 0, -1)
        midnight = int(until[index, 0])
    series = until.ravel()[skip : skip + length]
    for start, stop in closures:
        rows = np.arange(max(start - first - FAR, 0), min(stop - first, length))
        series[rows] = np.clip(start - first - rows, 0, series[rows])
    return series


def to_table(known: Mapping[str, NoiseHours]) -> pl.DataFrame:
    rows = [
        (station, *hours.spans().values(), hours.latitude, hours.longitude, hours.assumed)
        for station, hours in sorted(known.items())
    ]
    return pl.DataFrame(
        rows, ["station", *DAYS, "latitude", "longitude", "assumed"], orient="row", infer_schema_length=None
    )


def from_table(table: pl.DataFrame) -> dict[str, NoiseHours]:
    known = {}
    for row in table.iter_rows(named=True):
        station = row.pop("station")
        known[station] = NoiseHours(**row)
    return known


def sunset_table(station: str, hours: NoiseHours, first: date, last: date, utc_offset: int) -> pl.DataFrame:
    days = pl.date_range(first, last, eager=True)
    minutes = [times.minute_of(day) + sunset_minute(hours, day, utc_offset) for day in days]
    return pl.DataFrame({"station": station, "date": days, "sunset_local": times.timestamps(np.array(minutes))})
