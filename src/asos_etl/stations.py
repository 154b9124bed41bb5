"""The 30 stations and the years of the 2019 suite. Any other station and years build too."""

from collections.abc import Sequence
from datetime import date

from asos_etl import times
from asos_etl.read.common.names import STATION, MonthId

FIRST_DAY, LAST_DAY = date(2004, 1, 1), date(2014, 12, 31)
_BY_HOURS_BEHIND_UTC = {
    5: "KATL KBOS KBWI KCLE KCLT KCVG KDCA KDTW KLGA KMCO KPHL KPIT KTPA",
    6: "KDFW KIAH KMCI KMSP KORD KSAT KSTL",
    7: "KDEN KPHX",
    8: "KEUG KLAS KLAX KSAC KSAN KSEA KSFO KSMX",
}
UTC_OFFSETS = {station: 60 * hours for hours, names in _BY_HOURS_BEHIND_UTC.items() for station in names.split()}
STATIONS = tuple(sorted(UTC_OFFSETS))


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
