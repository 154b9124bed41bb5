"""stations: finding stations in the built-in list."""

import json
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    from asos_bench.settings import Settings

_NEAREST = 10
_PLACE = re.compile(r"\s*([-+]?\d+\.?\d*)\s*[, ]\s*([-+]?\d+\.?\d*)\s*")
_COLUMNS = {
    "station": "",
    "name": "",
    "state": "",
    "quiet_hours": "",
    "commissioned": "",
    "latitude": ".2f",
    "longitude": ".2f",
    "anemometer_m": ".1f",
    "km": ",.0f",
}


def stations(
    words: Annotated[list[str] | None, typer.Argument(metavar="[NAME]", help="Part of a name or call sign.")] = None,
    state: o.States = None,
    near: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The nearest to this place, like 40.4,-80.0.")
    ] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, metavar="N", help=f"No more than these. [default: {_NEAREST} with --near]")
    ] = None,
    as_json: o.AsJson = False,
    config: o.Config = None,
) -> None:
    """List the ASOS stations: all, or by state, place or name."""
    from asos_etl import station_search as search
    from asos_etl.stations import listed, listed_sign

    settings = o.settings_from(config)
    states = settings.with_fetch(states=o.listed_in(state)).fetch.states if o.unless_all(state) else None
    text = " ".join(words or ())
    known = {
        station: settings.info(station) for station in sorted({*listed(), *map(listed_sign, settings.station_info)})
    }
    rows = [
        _row(station, settings)
        for station, info in known.items()
        if search.has_words(station, info, text) and (states is None or info.state in states)
    ]
    if near is not None:
        place = _place(near)
        located = [row for row in rows if None not in (row["latitude"], row["longitude"])]
        rows = [row | {"km": round(search.kilometres_from(*place, known[row["station"]]), 1)} for row in located]
        rows = sorted(rows, key=lambda row: row["km"])[: limit or _NEAREST]
    rows = rows[:limit]
    if as_json:
        terminal.result(json.dumps(rows, default=str))
    elif rows:
        _print(rows)
    if not rows:
        terminal.error(f"No station matches.{search.did_you_mean(text.upper(), known)}")
        raise typer.Exit(1)


def _place(text: str) -> tuple[float, float]:
    match = _PLACE.fullmatch(text)
    if not match or abs(float(match[1])) > 90 or abs(float(match[2])) > 180:
        raise UsageError(f"--near {text}: give degrees north and then east, like 40.4,-80.0. West is negative.")
    return float(match[1]), float(match[2])


def _row(station: str, settings: "Settings") -> dict[str, Any]:
    from asos_etl.read.common.names import signs
    from asos_etl.stations import is_guessed

    about = {"quiet_hours": settings.noise_hours(station).basis, "call_sign_guessed": is_guessed(station)}
    return {"station": station, **dict(settings.info(station)), **about, "other_call_signs": signs(station)[1:]}


def _annotated(row: dict[str, Any]) -> dict[str, Any]:
    notes = [f"(also {sign})" for sign in row["other_call_signs"]]
    if row["closed"]:
        notes.append(f"(closed {row['closed']})")
    station = row["station"] + ("?" if row["call_sign_guessed"] else "")
    return row | {"station": station, "name": " ".join([row["name"] or "-", *notes])}


def _print(rows: list[dict[str, Any]]) -> None:
    names = [name for name in _COLUMNS if name in rows[0]]
    lines = [[terminal.cell(row[name], _COLUMNS[name]) for name in names] for row in map(_annotated, rows)]
    terminal.table(names, lines, text_columns=5)
    if any(row["call_sign_guessed"] for row in rows):
        terminal.note("? marks a call sign that is guessed from the FAA id. The archive may lack that station.")
    if rows[0].get("km", 0) > 2000:
        terminal.note("No station is near that place. Is the longitude's sign right? West is negative.")
