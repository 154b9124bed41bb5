"""The overview's map. It is drawn on plain axes, since Plotly's own maps download their outlines."""

import html
import json
import math
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.report.plotting import GREY, Figure, figure

_COLOURS = [[0, "#fde725"], [0.5, "#21918c"], [1, "#440154"]]
# What the dots can be coloured by: each one's key in a station's headline, its scale and its unit.
_FIGURES = {
    "Mean speed": ("mean_measured_knots", 1, " kn"),
    "Capacity factor": ("capacity_factor", 100, "%"),
    "Coverage": ("net", 100, "%"),
}


class _Region(NamedTuple):
    """A box on the globe, in degrees, with the place of its lower left corner on the page and how it is enlarged."""

    name: str
    west: float
    east: float
    south: float
    north: float
    x: float
    y: float
    scale: float

    def holds(self, longitude: float, latitude: float) -> bool:
        return self.west <= longitude <= self.east and self.south <= latitude <= self.north

    def on_page(self, longitude: Any, latitude: Any) -> Array:
        narrowing = math.cos(math.radians((self.south + self.north) / 2))
        x = self.x + (longitude - self.west) * narrowing * self.scale
        return np.round([x, self.y + (latitude - self.south) * self.scale], 2)


_REGIONS = (
    _Region("", -125, -66, 24, 50, x=0, y=6, scale=1),
    _Region("Alaska", -180, -129, 51, 72, x=0, y=0, scale=0.5),
    _Region("Hawaii", -161, -154, 18.5, 22.5, x=13.5, y=0, scale=1.1),
    _Region("Puerto Rico,<br>Virgin Is.", -68, -64, 17.5, 19, x=25, y=0, scale=2.2),
    _Region("Guam,<br>Saipan", 144, 146.5, 13, 15.5, x=40, y=0, scale=2.2),
)


def _region_of(longitude: float, latitude: float) -> _Region | None:
    return next((region for region in _REGIONS if region.holds(longitude, latitude)), None)


def _borders() -> Iterator[Array]:
    """Each stretch of coast or border, as rows of longitude and latitude. TopoJSON stores steps on a grid."""
    topology = json.loads((resources.files(__package__) / "outlines" / "states-10m.json").read_bytes())
    grid = topology["transform"]
    for steps in topology["arcs"]:
        yield np.cumsum(steps, axis=0) * grid["scale"] + grid["translate"]


@cache
def _outlines() -> dict[str, Any]:
    points: list[list[float | None]] = [[], []]
    for border in _borders():
        if region := _region_of(*border[0]):
            for axis, values in zip(points, region.on_page(*border.T).tolist(), strict=True):
                axis += [*values, None]
    style = {"mode": "lines", "line": {"color": "#aab3bc", "width": 0.8}, "hoverinfo": "skip"}
    return {"type": "scatter", "x": points[0], "y": points[1], **style}


def station_map(headlines: Mapping[str, Mapping[str, Any]]) -> Figure | None:
    """A map with a dot for each station that lies on it, and a button for each way to colour the dots."""
    places = {}
    for station, row in headlines.items():
        place = row["longitude"], row["latitude"]
        if None not in place and (region := _region_of(*place)):
            places[station] = region.on_page(*place).tolist()
    if not places:
        return None
    rows = [headlines[station] for station in places]
    dots = {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in places.values()],
        "y": [y for _, y in places.values()],
        "text": [html.escape(f"{row['station']} {row['name'] or ''}", quote=False) for row in rows],
        "customdata": [f"{station}.html" for station in places],
    }
    choices = {title: _colouring(rows, *about) for title, about in _FIGURES.items()}
    buttons = [
        {"label": title, "method": "restyle", "args": [{name: [value] for name, value in choice.items()}, [1]]}
        for title, choice in choices.items()
    ]
    menu = {"type": "buttons", "direction": "right", "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"}
    label = {"showarrow": False, "xanchor": "left", "yanchor": "top", "font": {"size": 10, "color": GREY}}
    return figure(
        [_outlines(), dots | choices["Mean speed"]],
        height=None,
        xaxis={"visible": False, "range": [-0.5, 47.5], "constrain": "domain"},
        yaxis={"visible": False, "range": [-4, 32], "scaleanchor": "x", "constrain": "domain"},
        updatemenus=[menu | {"buttons": buttons}],
        annotations=[label | {"text": x.name, "x": x.x, "y": x.y} for x in _REGIONS if x.name],
        hovermode="closest",
        showlegend=False,
    )


def _colouring(rows: list[Mapping[str, Any]], key: str, scale: int, unit: str) -> dict[str, Any]:
    marker = {
        "color": [None if row[key] is None else round(row[key] * scale, 1) for row in rows],
        "colorscale": _COLOURS,
        "size": 11 if len(rows) <= 100 else 7,
        "line": {"color": "#fff", "width": 0.5},
        "colorbar": {"thickness": 10, "len": 0.6, "ticksuffix": unit, "outlinewidth": 0},
    }
    return {"marker": marker, "hovertemplate": "%{text}: %{marker.color}" + unit + "<extra></extra>"}
