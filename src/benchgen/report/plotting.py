"""The look that all charts share, and the pieces that they are built from.

A figure is a plain dict in Plotly's schema. That is far quicker to build than ``plotly.graph_objects.Figure``, and can
be passed to it.
"""

from typing import Any, TypeAlias

import numpy as np
import polars as pl

from asos_etl.read.common.units import METRES_PER_SECOND

Figure: TypeAlias = dict[str, Any]
BLUE, PALE_BLUE, ORANGE, GREY, GRID = "#1f5fa8", "#a9c8e8", "#c8590a", "#5b6672", "#e4e8ec"
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def plain(values: Any, scale: float = 1) -> list[Any]:
    """The values as a list that JSON can hold, with floats scaled and rounded.

    A null stays, and makes a gap in a line.
    """
    series = pl.Series(values)
    if series.dtype.is_temporal():
        timed = series.dtype != pl.Date and (series.dt.hour() > 0).any()
        series = series.dt.strftime("%Y-%m-%d %H:%M" if timed else "%Y-%m-%d")
    elif series.dtype.is_float():
        series *= scale
        rounded = series.round(3)
        series = rounded.zip_with(rounded != 0, series.round_sig_figs(1))  # A small value keeps its sign.
    return series.to_list()


def line(name: str, x: Any, y: Any, colour: str = BLUE, *, width: float = 2, **more: Any) -> dict[str, Any]:
    style = {"mode": "lines", "line": {"color": colour, "width": width}, "marker": {"color": colour, "size": 6}}
    return {"type": "scatter", "name": name, "x": plain(x), "y": plain(y), "connectgaps": False, **style, **more}


def bars(name: str, x: Any, y: Any, colour: str = BLUE) -> dict[str, Any]:
    return {"type": "bar", "name": name, "x": plain(x), "y": plain(y), "marker": {"color": colour}}


def axis(title: str | None = None, **more: Any) -> dict[str, Any]:
    style = {"gridcolor": GRID, "linecolor": GREY, "zeroline": False, "automargin": True}
    if title:
        style["title"] = {"text": title, "standoff": 6}
    return style | more


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    base = {
        "height": 300,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1d2730"},
        "showlegend": sum(trace.get("showlegend", True) for trace in traces) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        "hovermode": "x unified",
    }
    return {"data": traces, "layout": base | layout}


def with_metres(chart: Figure, side: str) -> Figure:
    """Add a scale in m/s opposite the axis (``x`` or ``y``) that is in knots."""
    knots: list[float] = []
    for trace in chart["data"]:
        knots += [abs(value) for value in trace[side] if value is not None]
    highest = max(knots, default=1) * METRES_PER_SECOND
    step = next((step for step in (1, 2, 5) if highest <= 7 * step), 10)
    ticks = np.arange(-10, 11) * step
    metres_axis = axis(
        "m/s",
        overlaying=side,
        matches=side,
        side="top" if side == "x" else "right",
        showgrid=False,
        tickmode="array",
        tickvals=plain(ticks / METRES_PER_SECOND),
        ticktext=[str(tick) for tick in ticks],
    )
    knots_axis = chart["layout"][f"{side}axis"]
    extent = {key: value for key, value in knots_axis.items() if key in ("range", "rangemode")}
    chart["layout"][f"{side}axis2"] = metres_axis | extent
    # Plotly draws an axis only if a trace has a point on it.
    x, y = _first_point(chart["data"])
    unseen = {"type": "scatter", "mode": "lines", "showlegend": False, "hoverinfo": "skip"}
    chart["data"].append(unseen | {"x": [x], "y": [y], f"{side}axis": f"{side}2"})
    return chart


def compact(chart: Figure) -> Figure:
    """The same chart, with evenly spaced times given as a start and a step. Listed, they would be most of a page."""
    if chart["layout"].get("xaxis", {}).get("type") != "date":
        return chart
    traces = []
    for trace in chart["data"]:
        steps = np.unique(np.diff(np.array(trace["x"], "datetime64[ms]")))
        if len(steps) == 1 and trace["type"] == "scatter":
            spacing = {"x0": trace["x"][0], "dx": int(steps[0].astype(np.int64))}
            trace = {name: value for name, value in trace.items() if name != "x"} | spacing
        traces.append(trace)
    return chart | {"data": traces}


def _first_point(traces: list[dict[str, Any]]) -> tuple[Any, Any]:
    """The first point that is not null, or failing that the first x, at 0."""
    for trace in traces:
        for x, y in zip(trace["x"], trace["y"], strict=True):
            if y is not None:
                return x, y
    return traces[0]["x"][0], 0
