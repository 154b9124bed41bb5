"""A sweep's charts, as one page that needs no other file."""

from html import escape
from itertools import cycle
from pathlib import Path

import polars as pl

from asos_etl.plumbing import atomic
from benchgen.model.forecasts.runs import joint_kind
from benchgen.report import plotting
from benchgen.report.pages import inline_assets, templates
from benchgen.report.plotting import Figure
from benchgen.scoring.baselines.table import BASELINES, WITH_FORECAST
from benchgen.scoring.comparison.sweeps import AXIS_COLUMNS, Axis, Sweep, are_numbers, value_text
from benchgen.scoring.entrants import CEILING
from benchgen.suite.base import Suite

_PALETTE = ("#b8a100", plotting.BLUE, plotting.ORANGE, "#2e8b57", "#22a7c4", "#7b3fa0")
_COLOURS = dict(zip(BASELINES, cycle(_PALETTE)))
_SHADES = [[0, "#f4f8fc"], [0.7, plotting.PALE_BLUE], [1, "#4a90d9"]]  # All light enough for black figures.
_MOST_LABELLED = 12  # A heat map with more rows or columns has no room for its figures.


def write_sweep_page(sweep: Sweep, table: pl.DataFrame, suite: Suite, path: Path) -> None:
    """Write the page of a sweep's scores under each OLA. ``table`` is what ``Sweep.table`` returns."""
    charts: dict[str, Figure] = {}
    mapped: dict[int, list[str]] = {}
    for (ola,), rows in _at_every_value(sweep, table).group_by("ola", maintain_order=True):
        if len(sweep.axes) == 1:
            charts[f"score-{ola}"] = _scores(rows, *sweep.axes)
            if rows["difference"].count():
                charts[f"lead-{ola}"] = _leads(rows, *sweep.axes)
        else:
            mapped[ola] = _names_to_map(sweep, rows)
            for index, name in enumerate(mapped[ola]):
                charts[f"map-{ola}-{index}"] = _heat_map(rows.filter(controller=name), *sweep.axes)
    template = templates().get_template("sweep.html")
    html = template.render(
        subject=sweep.subject,
        names=[axis.name for axis in sweep.axes],
        value_columns=[column for _, column in AXIS_COLUMNS[: len(sweep.axes)]],
        value_text=value_text,
        partition=sweep.partition,
        cautions=sweep.cautions(table),
        any_broke=table["violations"].sum() > 0,
        forecasts=joint_kind(table["forecasts"]),
        charts=charts,
        mapped=mapped,
        by_ola={ola: rows.to_dicts() for (ola,), rows in table.group_by("ola", maintain_order=True)},
        assets=inline_assets(),
        method=suite.method,
        synthetic=suite.synthetic,
    )
    atomic.write_bytes(path, html.encode())


def _at_every_value(sweep: Sweep, table: pl.DataFrame) -> pl.DataFrame:
    """The table, with the row of a controller that does not take a setting repeated at each value of it."""
    for axis, (_, column) in zip(sweep.axes, AXIS_COLUMNS, strict=False):
        values = pl.Series(column, axis.cells, axis.dtype).to_frame()
        repeated = table.filter(pl.col(column).is_null()).drop(column).join(values, how="cross")
        table = pl.concat([table.drop_nulls(column), repeated], how="diagonal")
    return table


def _names_to_map(sweep: Sweep, rows: pl.DataFrame) -> list[str]:
    """The controllers that get a heat map: not the ceilings, nor those that the sweep leaves as they are."""
    varies_a_term = any(axis.kind == "term" for axis in sweep.axes)
    names = {variant.controller for variant in sweep.variants() if variant.cells or varies_a_term}
    return sorted(names.intersection(rows["controller"]))


def _plain(value: float | str) -> str:
    """A name or a value for a chart. Plotly would take the tags in a user's text for markup."""
    return escape(value_text(value), quote=False)


def _ticks(axis: Axis) -> Figure:
    """Ticks for an axis whose values are drawn at 0, 1, 2 and so on."""
    return {"tickvals": list(range(len(axis.cells))), "ticktext": list(map(_plain, axis.cells)), "showgrid": False}


def _colour(name: str) -> str:
    return _COLOURS.get(name.partition(" ")[0], plotting.GREY)


def _scores(rows: pl.DataFrame, axis: Axis) -> Figure:
    """A chart of each controller's score at each value. Where it broke the agreement, a cross stands off the line."""
    is_numeric = are_numbers(axis.values)
    traces = []
    scored = rows.drop_nulls("score").sort("controller", "value")
    for (name,), own in scored.group_by("controller", maintain_order=True):
        places = own["value"].to_list() if is_numeric else list(map(axis.cells.index, own["value"]))
        broke = pl.col("violations") > 0
        scores = own.select(kept=pl.when(~broke).then("score"), broken=pl.when(broke).then("score"))
        mode = "lines+markers" if is_numeric else "markers"
        trace = plotting.line(_plain(name), [], scores["kept"], _colour(name), mode=mode, legendgroup=name)
        if WITH_FORECAST in name or name.startswith(f"{CEILING},"):
            trace["line"]["dash"] = "dot"
        traces.append(trace | {"x": places})  # Not rounded.
        if scores["broken"].count():
            cross = {"color": _colour(name), "size": 10, "symbol": "x"}
            style: Figure = {"mode": "markers", "marker": cross, "legendgroup": name, "showlegend": False}
            traces.append(plotting.line(_plain(f"{name}, broken"), [], scores["broken"], **style) | {"x": places})
    ticks = {"tickvals": axis.cells} if is_numeric else _ticks(axis)
    return plotting.figure(traces, height=420, xaxis=plotting.axis(axis.name, **ticks), yaxis=plotting.axis("Score"))


def _heat_map(rows: pl.DataFrame, across: Axis, up: Axis) -> Figure:
    """One controller's score at each point of a grid. Where it broke the agreement, a cross stands for the colour."""
    columns, lines = across.cells, up.cells
    scores: list[list[float | None]] = [[None] * len(columns) for _ in lines]
    hovers = [[""] * len(columns) for _ in lines]
    broken = []
    for row in rows.drop_nulls("score").to_dicts():
        x, y = columns.index(row["value"]), lines.index(row["second_value"])
        point = f"{across.name}={_plain(columns[x])}, {up.name}={_plain(lines[y])}"
        hovers[y][x] = f"{point}: {row['score']:.4f}"
        if row["violations"]:
            broken.append((x, y))
        else:
            scores[y][x] = row["score"]
    cells = {
        "type": "heatmap",
        "z": scores,
        "hovertext": hovers,
        "hoverinfo": "text",
        "hoverongaps": False,
        "xgap": 1,
        "ygap": 1,
        "colorscale": _SHADES,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
    }
    if max(len(columns), len(lines)) <= _MOST_LABELLED:
        labels = [["" if score is None else f"{score:.3f}" for score in line] for line in scores]
        cells |= {"text": labels, "texttemplate": "%{text}", "textfont": {"color": "black"}}
    crosses = {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in broken],
        "y": [y for _, y in broken],
        "hovertext": [f"{hovers[y][x]}, broken" for x, y in broken],
        "hoverinfo": "text",
        "marker": {"color": plotting.ORANGE, "size": 10, "symbol": "x"},
    }
    xaxis, yaxis = (plotting.axis(x.name, range=[-0.5, len(x.values) - 0.5], **_ticks(x)) for x in (across, up))
    return plotting.figure(
        [cells, crosses], height=420, xaxis=xaxis, yaxis=yaxis, hovermode="closest", showlegend=False
    )


def _leads(rows: pl.DataFrame, axis: Axis) -> Figure:
    """A chart of each controller's lead over the best baseline, with its interval, at each value.

    Each value has a band of its own, with the controllers side by side, so that no interval hides another.
    """
    values = axis.cells
    is_best = pl.col("controller") == pl.col("best_baseline")
    leads = rows.with_columns(pl.when(is_best).then(0.0).otherwise("difference").alias("difference"))
    controllers = leads.drop_nulls("difference").sort("controller", "value").partition_by("controller")
    traces = []
    for index, own in enumerate(controllers):
        name = own["controller"][0]
        places = [values.index(value) - 0.4 + 0.8 * (index + 0.5) / len(controllers) for value in own["value"]]
        marker = {"color": _colour(name), "size": 7, "symbol": "circle-open" if WITH_FORECAST in name else "circle"}
        half = (own["difference_high"] - own["difference"]).to_list()
        interval = {"array": half, "color": _colour(name), "thickness": 1.5, "width": 0}
        style: Figure = {"marker": marker, "error_y": interval, "hoverinfo": "name+y"}
        trace = plotting.line(name, places, own["difference"], mode="markers", **style)
        traces.append(trace | {"y": own["difference"].to_list()})  # Rounded, an interval's end could cross 0.
    borders = {
        "tickvals": [place + 0.5 for place in range(len(values) - 1)],
        "showgrid": True,
        "gridcolor": plotting.GREY,
    }
    lead = plotting.axis("Lead", zeroline=True, zerolinecolor=plotting.GREY, hoverformat="+.2r")
    return plotting.figure(
        traces,
        height=420,
        xaxis=plotting.axis(axis.name, minor=borders, **_ticks(axis)),
        yaxis=lead,
        hovermode="closest",
    )
