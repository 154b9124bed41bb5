"""A sweep's chart, as one page that needs no other file."""

from pathlib import Path

import polars as pl

from asos_etl.plumbing import atomic
from benchgen.model.forecasts.runs import joint_kind
from benchgen.report import plotting
from benchgen.report.pages import inline_assets, templates
from benchgen.report.plotting import Figure
from benchgen.scoring.comparison.results_table import CEILING, WITH_FORECAST
from benchgen.suite.base import Suite

_COLOURS = {"static": plotting.BLUE, "aging": plotting.ORANGE, "fuzzy": "#2e8b57", "planner": "#7b3fa0"}


def write_sweep_page(table: pl.DataFrame, suite: Suite, path: Path) -> None:
    """``table`` is what ``Sweep.table`` returns."""
    term = table["term"][0]
    charts = {}
    for (ola,), rows in table.group_by("ola", maintain_order=True):
        charts[str(ola)] = _chart(rows, term)
    template = templates().get_template("sweep.html")
    html = template.render(
        term=term,
        forecasts=joint_kind(table["forecasts"]),
        charts=charts,
        assets=inline_assets(),
        method=suite.method,
        synthetic=suite.synthetic,
    )
    atomic.write_bytes(path, html.encode())


def _chart(rows: pl.DataFrame, term: str) -> Figure:
    traces = []
    scored = rows.drop_nulls("score").sort("controller", "value")
    for (name,), own in scored.group_by("controller", maintain_order=True):
        colour = _COLOURS.get(name.removesuffix(WITH_FORECAST), plotting.GREY)
        trace = plotting.line(name, own["value"], own["score"], colour, mode="lines+markers")
        trace["x"] = own["value"].to_list()  # Not rounded.
        if name.endswith(WITH_FORECAST) or name.startswith(f"{CEILING},"):
            trace["line"]["dash"] = "dot"
        if own["score_high"].count():
            half = plotting.plain(own["score_high"] - own["score"])
            trace["error_y"] = {"type": "data", "array": half, "color": colour, "thickness": 1, "width": 3}
        traces.append(trace)
    values = rows["value"].unique().sort().to_list()
    return plotting.figure(traces, height=420, xaxis=plotting.axis(term, tickvals=values), yaxis=plotting.axis("Score"))
