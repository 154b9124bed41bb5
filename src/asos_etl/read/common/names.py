"""What a file's name says about it."""

import re
from collections.abc import Container, Iterable
from typing import NamedTuple

STATION = re.compile(r"[A-Z][A-Z0-9]{3}")
_PAGE_1 = re.compile(
    r"(?:64050|asos-1min-pg1-)([a-z][a-z0-9]{3})-?([12]\d{3})(0[1-9]|1[0-2])\.dat(?:\.(?:gz|bz2|xz))?", re.I | re.A
)
_OTHER_PRODUCTS = {
    "page 2 (DSI 6406), which holds no wind": re.compile(r"64060[a-z]|asos-1min-pg2-", re.I),
    "five-minute data (DSI 6401)": re.compile(r"64010[a-z]|asos-5min-", re.I),
}
# Old call signs and new ones: from the package airportsdata and IEM, and for KSFD from EPA's AERMET.
_RENAMED = {"KPBI": "KDJT", "K40J": "KFPY", "K1J0": "KBCR", "KSFD": "KICR"}
OTHER_SIGN = _RENAMED | {new: old for old, new in _RENAMED.items()}


class MonthId(NamedTuple):
    """A station and a month, counted from January 1970."""

    station: str
    month: int

    def __str__(self) -> str:
        return f"{self.station} {1970 + self.month // 12}-{self.month % 12 + 1:02d}"

    @property
    def file_name(self) -> str:
        return f"asos-1min-pg1-{self.station}-{1970 + self.month // 12}{self.month % 12 + 1:02d}.dat"


def named_month(name: str) -> MonthId | None:
    """The station-month that either of NCEI's two file names gives, in any letter case."""
    match = _PAGE_1.fullmatch(name.rpartition("/")[2])
    if not match:
        return None
    station, year, month = match.groups()
    return MonthId(station.upper(), (int(year) - 1970) * 12 + int(month) - 1)


def is_hidden(name: str) -> bool:
    return any((part.startswith(".") and part not in (".", "..")) or part == "__MACOSX" for part in name.split("/"))


def skipped_by_name(name: str) -> str | None:
    """Why a file need not be opened, if its name tells."""
    base = name.rpartition("/")[2]
    if is_hidden(name):
        return "hidden"
    if base.lower().startswith("readme"):
        return "a README"
    return next((what for what, pattern in _OTHER_PRODUCTS.items() if pattern.match(base)), None)


def signs(station: str) -> list[str]:
    """This call sign and then, if the station was renamed, its other."""
    return [station, OTHER_SIGN[station]] if station in OTHER_SIGN else [station]


def stations_by_sign(stations: Iterable[str]) -> dict[str, str]:
    """Each of these stations, under each of its call signs."""
    return {sign: station for station in stations for sign in signs(station)}


def sign_among(station: str, names: Container[str]) -> str:
    """The call sign under which ``names`` has this station. If it has neither, the one given."""
    return next((sign for sign in signs(station) if sign in names), station)
