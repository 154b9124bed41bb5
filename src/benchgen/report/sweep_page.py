"""A sweep's chart, as one page that needs no other file."""

from itertools import cycle
from pathlib import Path

import polars as pl

from asos_etl.plumbing import atomic
from benchgen.model.forecasts.runs import joint_kind
from benchgen.report import plotting
from benchgen.report.pages import inline_assets, templates
from benchgen.report.plotting import Figure
from benchgen.scoring.baselines.table import BASELINES, WITH_FORECAST
from benchgen.scoring.entrants import CEILING
from benchgen.suite.base import Suite

_PALETTE = ("#b8a100", plotting.BLUE, plotting.ORANGE, "#2e8b57", "#22a7c4", "#7b3fa0")
_COLOURS = dict(zip(BASELINES, cycle(_PALETTE)))


def write_sweep_page(table: pl.DataFrame, suite: Suite, path: Path) -> None:
    """Write the page of a sweep's scores and leads under each OLA. ``table`` is what ``Sweep.table`` returns."""
    term = table["term"][0]
    charts = {}
    for (ola,), rows in table.group_by("ola", maintain_order=True):
        charts[f"score-{ola}"] = _scores(rows, term)
        if rows["difference"].count():
            charts[f"lead-{ola}"] = _leads(rows, term)
    template = templates().get_template("sweep.html")
    html = template.render(
        term=term,
        forecasts=joint_kind(table["forecasts"]),
        charts=charts,
        by_ola={ola: rows.to_dicts() for (ola,), rows in table.group_by("ola", maintain_order=True)},
        assets=inline_assets(),
        method=suite.method,
        synthetic=suite.synthetic,
    )
    atomic.write_bytes(path, html.encode())


def _colour(name: str) -> str:
    return _COLOURS.get(name.partition(" ")[0], plotting.GREY)


def _scores(rows: pl.DataFrame, term: str) -> Figure:
    traces = []
    scored = rows.drop_nulls("score").sort("controller", "value")
    for (name,), own in scored.group_by("controller", maintain_order=True):
        trace = plotting.line(name, own["value"], own["score"], _colour(name), mode="lines+markers")
        trace["x"] = own["value"].to_list()  # Not rounded.
        if WITH_FORECAST in name or name.startswith(f"{CEILING},"):
            trace["line"]["dash"] = "dot"
        traces.append(trace)
    values = rows["value"].unique().sort().to_list()
    return plotting.figure(traces, height=420, xaxis=plotting.axis(term, tickvals=values), yaxis=plotting.axis("Score"))


def _leads(rows: pl.DataFrame, term: str) -> Figure:
    """A chart of each controller's lead over the best baseline, with its interval, at each value of the term.

    Each value has a band of its own, with the controllers side by side, so that no interval hides another.
    """
    values = rows["value"].unique().sort().to_list()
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
    ticks = {"tickvals": list(range(len(values))), "ticktext": [f"{value:g}" for value in values], "showgrid": False}
    borders = {
        "tickvals": [place + 0.5 for place in range(len(values) - 1)],
        "showgrid": True,
        "gridcolor": plotting.GREY,
    }
    lead = plotting.axis("Lead", zeroline=True, zerolinecolor=plotting.GREY, hoverformat="+.2r")
    return plotting.figure(
        traces, height=420, xaxis=plotting.axis(term, minor=borders, **ticks), yaxis=lead, hovermode="closest"
    )
