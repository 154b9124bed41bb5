"""The charts of a run's page, from its hourly losses."""

from typing import Any

import polars as pl

from benchgen.report.losses import causes_in, summed_by
from benchgen.report.plotting import BLUE, GREY, GRID, ORANGE, Figure, axis, bars, figure, line, plain

_HOUR_MILLISECONDS = 3_600_000
_RED = "#b3261e"


def by_month(losses: pl.DataFrame) -> Figure:
    months = summed_by(losses, "1mo")
    names = months["time_local"].dt.strftime("%b %Y")
    traces = []
    for name, cause in causes_in(losses).items():
        if (months[name] != 0).any():
            traces.append(bars(cause.title, names, months[name] / 1000, cause.colour))
    diamonds = {"color": "#1d2730", "size": 8, "symbol": "diamond", "line": {"color": "#fff", "width": 1}}
    traces.append(line("Difference", names, months["difference"] / 1000, mode="markers", marker=diamonds))
    return figure(
        traces,
        height=340,
        barmode="relative",
        xaxis=axis(type="category", nticks=13),
        yaxis=axis("MWh behind the ceiling", zeroline=True, zerolinecolor=GREY, hoverformat=",.3r"),
    )


def timeline(losses: pl.DataFrame, allowance: int | None, windy_knots: int | None) -> Figure:
    """A chart of the wind, and of when the run and the ceiling are visible, in panels over one time axis.

    With an allowance, another panel shows what is left of it. There is a point an hour, however often the command
    changes.
    """
    start = f"{losses['time_local'][0]:%Y-%m-%d %H:%M}"

    def steps(name: str, values: pl.Series, colour: str, panel: str, unit: str, fill: str = "") -> dict[str, Any]:
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x0": start,
            "dx": _HOUR_MILLISECONDS,
            "y": plain(values),
            "yaxis": panel,
            "line": {"color": colour, "width": 0 if fill else 1.3, "shape": "hv"},
            "hovertemplate": f"%{{y:,}} {unit}",
            **({"fill": "tozeroy", "fillcolor": fill} if fill else {}),
        }

    def band(name: str, column: str, colour: str, panel: str) -> dict[str, Any]:
        return steps(name, losses[column].cast(pl.Int64), colour, panel, "min", fill=colour)

    wind = (losses["wind_sum"] / losses["minutes"]).round(1)
    traces = [
        steps("Mean wind", wind, GREY, "y", "knots"),
        band("Ceiling visible", "ceiling_visible", ORANGE, "y2"),
        band("Run visible", "run_visible", BLUE, "y3"),
    ]
    if losses["breach_minutes"].sum():
        traces.append(band("In breach", "breach_minutes", _RED, "y3"))
    if losses["uncounted_minutes"].sum():
        traces.append(band("Not counted", "uncounted_minutes", "rgba(91,102,114,0.3)", "y2"))

    floor = 0.0 if allowance is None else 0.26
    hour_scale = {"range": [0, 60], "tickvals": [0, 60], "fixedrange": True}
    axes = {
        "yaxis": axis("Wind, knots", domain=[floor + 0.32, 1], rangemode="tozero", fixedrange=True),
        "yaxis2": axis("Ceiling", domain=[floor + 0.16, floor + 0.27], **hour_scale),
        "yaxis3": axis("Run", domain=[floor, floor + 0.11], **hour_scale),
    }
    if allowance is not None:
        traces.append(steps("Ceiling's allowance", _left(losses, "ceiling_visible", allowance), ORANGE, "y4", "min"))
        traces.append(steps("Run's allowance", _left(losses, "run_visible", allowance), BLUE, "y4", "min"))
        axes["yaxis4"] = axis("Minutes left", domain=[0, floor - 0.05], rangemode="tozero", fixedrange=True)
    shapes = []
    if windy_knots is not None:
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": windy_knots, "y1": windy_knots}
        shapes.append(across | {"line": {"color": GREY, "width": 1, "dash": "dot"}})
    lowest_panel = traces[-1]["yaxis"] if allowance is not None else "y3"
    time_axis = axis(type="date", anchor=lowest_panel, hoverformat="%Y-%m-%d %H:%M", spikecolor=GRID)
    return figure(traces, height=520, hoversubplots="axis", shapes=shapes, xaxis=time_axis, **axes)


def _left(losses: pl.DataFrame, visible: str, allowance: int) -> pl.Series:
    """The allowance that is left at each hour's end."""
    used = pl.col(visible).cum_sum().over(pl.col("time_local").dt.truncate("1mo"))
    return losses.select(allowance - used.cast(pl.Int64)).to_series()
