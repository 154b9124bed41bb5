"""Draw the README's picture of a few days of a SYNTHETIC suite: python benchmarks/draw_suite.py docs/suite.png"""

import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import plotly.graph_objects as go
import polars as pl
from plotly.subplots import make_subplots

from asos_etl import read_lines
from benchgen import open_suite

from browser import offline_page
from timing import command

DAYS = 3


def synthetic_suite(folder):
    raw = folder / "raw"
    command("synth", raw, "--stations", "KPIT", "--start", "2011-01", "--end", "2013-12", "--faults", 10)
    command("build", "--raw", raw, "--out", folder, "--runner", "inline")
    return open_suite(folder)


def dropped_records(suite):
    """Those that have a time and a speed, and so a place in the picture."""
    dropped = suite.table("dropped").collect()
    records = read_lines("\n".join(dropped["text"]).encode()).with_columns(dropped["reason"])
    return records.drop_nulls("wind_knots")


def telling_days(minutes, dropped):
    """The first days that have a gap of some hours, a spike and the start of a deployment."""
    for start in minutes["time_local"].gather_every(1440):
        within = pl.col("time_local").is_between(start, start + timedelta(days=DAYS), closed="left")
        days, lost = minutes.filter(within), dropped.filter(within)
        deploys = not days["ola5"][0] and 0.25 < days["ola5"].mean() < 0.75
        if deploys and 300 < days["gap_minutes"].max() < 900 and "spike" in lost["reason"]:
            return days, lost
    sys.exit("No days show all that the picture should.")


def figure_of(days, lost):
    time, wind = days["time_local"], days["wind_knots"]
    measured, filled = wind.set(days["interpolated"], None), wind.set(~days["interpolated"], None)
    figure = make_subplots(3, 1, shared_xaxes=True, row_heights=[0.62, 0.28, 0.1], vertical_spacing=0.03)
    traces = [
        (1, go.Scatter(x=time, y=measured, name="measured", line={"color": "#1f6fb2", "width": 1})),
        (1, go.Scatter(x=time, y=filled, name="filled gap", line={"color": "#e08a00", "width": 3})),
        (
            2,
            go.Scatter(
                x=time,
                y=days["f1440"],
                name="f1440: the forecast for a day later",
                line={"color": "#8a6bbe", "width": 0.5},
            ),
        ),
        (3, go.Scatter(x=time, y=days["ola5"].cast(int), name="ola5: the ideal schedule", fill="tozeroy")),
    ]
    crosses = {"symbol": "x", "color": "#c62828", "size": 8}
    records = go.Scatter(x=lost["time_local"], y=lost["wind_knots"], name="dropped", mode="markers", marker=crosses)
    for row, trace in [*traces[:2], (1, records), *traces[2:]]:
        figure.add_trace(trace, row, 1)
    figure.update_traces(line_color="#2e7d32", row=3)
    for spike in lost.filter(reason="spike").iter_rows(named=True):
        figure.add_annotation(x=spike["time_local"], y=spike["wind_knots"], text="a spike", ax=50, ay=10)
    figure.update_yaxes(title="knots", row=1)
    figure.update_yaxes(title="knots", row=2)
    figure.update_yaxes(tickvals=[0, 1], ticktext=["retract", "deploy"], row=3)
    return figure.update_layout(
        title="Three days of a suite (SYNTHETIC wind)",
        template="simple_white",
        legend={"orientation": "h", "y": 1.09},
        margin={"l": 70, "r": 20, "t": 80, "b": 45},
        width=900,
        height=430,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, offline_page(device_scale_factor=1.5) as page:
        suite = synthetic_suite(Path(folder))
        figure = figure_of(*telling_days(suite.training("KPIT").collect(), dropped_records(suite)))
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".main-svg").first.screenshot(path=sys.argv[1])
