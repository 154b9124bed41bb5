"""Finding stations in the built-in list: by state, place, name or a mistyped call sign."""

import math
import re
from collections.abc import Collection

from asos_etl.read.common.names import signs
from asos_etl.stations import STATIONS, StationInfo, listed, listed_sign

_EARTH_KM = 6371.0
_MOST_SUGGESTIONS = 3


def states() -> list[str]:
    return sorted({info.state for info in listed().values() if info.state})


def state_code(text: str) -> str:
    """A state's code, in capitals. Raises ValueError if no station is there."""
    state = text.strip().upper()
    if state not in states():
        raise ValueError(f"{text!r} is not a state or territory with a station. Choose from: {', '.join(states())}")
    return state


def in_states(codes: Collection[str]) -> list[str]:
    return [station for station, info in listed().items() if info.state in codes]


def has_words(station: str, info: StationInfo, text: str) -> bool:
    """Whether each word of the text is part of its call signs or name."""
    whole = f"{' '.join(signs(station))} {info.name}".casefold()
    return all(word in whole for word in re.findall(r"\w+", text.casefold()))


def kilometres_from(latitude: float, longitude: float, info: StationInfo) -> float:
    """The great-circle distance to a station whose place is known."""
    assert info.latitude is not None and info.longitude is not None
    here, there, apart = map(math.radians, (latitude, info.latitude, info.longitude - longitude))
    haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * math.sin(apart / 2) ** 2
    return 2 * _EARTH_KM * math.asin(math.sqrt(min(haversine, 1)))


def did_you_mean(wrong: str, known: Collection[str]) -> str:
    """A question that suggests near call signs, to follow a sentence; or nothing.

    Swapped letters are likelier than a wrong one.
    """
    swapped = [station for station in known if station != wrong and sorted(station) == sorted(wrong)]
    one_off = [station for station in known if sum(a != b for a, b in zip(station, wrong, strict=False)) == 1]
    near = sorted(swapped + one_off, key=lambda station: (station not in STATIONS, station not in swapped))
    names = [_with_name(station) for station in near[:_MOST_SUGGESTIONS]] if len(wrong) == 4 else []
    return f" Did you mean {' or '.join(names)}?" if names else ""


def _with_name(station: str) -> str:
    info = listed().get(station)
    return f"{station} ({info.name}, {info.state})" if info else station


def doubt_about(station: str) -> str:
    """A sentence or two on a call sign that is not listed, each after a space; otherwise nothing."""
    if listed_sign(station) in listed():
        return ""
    return f" {station} is not in the list of stations.{did_you_mean(station, listed())}"
