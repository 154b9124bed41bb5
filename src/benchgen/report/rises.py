"""The histogram of how fast the wind rises, in the deviations by which the spike limit is set."""

import numpy as np
import polars as pl

from asos_etl import read_lines
from asos_etl.clean.checks import SPIKE_SIGMAS
from asos_etl.plumbing.compiled import Array, kernel
from benchgen.report.facts import Facts
from benchgen.report.plotting import BLUE, GREY, ORANGE, Figure, axis, bars, figure

_SIGMA = "\N{GREEK SMALL LETTER SIGMA}"
_LAST_BIN = 100  # It also takes every rise beyond it.


@kernel
def _kept_rises(wind: Array, measured: Array, sigma: float) -> Array:
    counts = np.zeros(_LAST_BIN + 1, np.int64)
    previous = -1
    for minute in range(len(wind)):
        if measured[minute]:
            if previous >= 0 and wind[minute] > wind[previous]:
                rise = (wind[minute] - wind[previous]) / (minute - previous) / sigma
                counts[min(int(rise), _LAST_BIN)] += 1
            previous = minute
    return counts


def _spike_rises(spikes: pl.Series, wind: Array, measured: Array, first: int, sigma: float) -> Array:
    """The bin of each dropped spike, from the text of its line. A row of a CSV file is put at the limit."""
    lines = read_lines("\n".join(spikes).encode()).drop_nulls("wind_knots")
    bins = [SPIKE_SIGMAS] * (len(spikes) - lines.height)
    for time, knots in lines.select(pl.col("time_local").dt.epoch("s") // 60, "wind_knots").rows():
        row = time - first
        earlier = measured[:row][::-1]
        previous = len(earlier) - 1 - int(earlier.argmax())
        bins.append(int((knots - int(wind[previous])) / (row - previous) / sigma))
    return np.bincount(np.clip(np.array(bins, np.int64), SPIKE_SIGMAS, _LAST_BIN), minlength=_LAST_BIN + 1)


def rise_counts(facts: Facts, wind: Array, measured: Array, first: int) -> pl.DataFrame:
    """How many records rose from the last kept one by each whole number of deviations a minute."""
    kept = dropped = np.zeros(_LAST_BIN + 1, np.int64)
    if sigma := facts["stations"].row(0, named=True).get("sigma_knots_per_minute"):
        kept = _kept_rises(wind, measured, sigma)
        dropped = _spike_rises(facts["dropped"].filter(reason="spike")["text"], wind, measured, first, sigma)
    counts = pl.DataFrame({"sigmas": np.arange(_LAST_BIN + 1), "kept": kept, "dropped": dropped})
    return counts.filter(pl.col("kept") + pl.col("dropped") > 0)


def rise_chart(counts: pl.DataFrame) -> Figure | None:
    if counts.is_empty():
        return None
    traces = []
    for column, name, colour in (("kept", "Kept", BLUE), ("dropped", "Dropped as spikes", ORANGE)):
        some = counts.filter(pl.col(column) > 0)
        traces.append(bars(name, some["sigmas"], some[column], colour) | {"offset": 0, "width": 1})
    limit = {"type": "line", "x0": SPIKE_SIGMAS, "x1": SPIKE_SIGMAS, "y0": 0, "y1": 1, "yref": "paper"}
    label = {"text": f"limit: {SPIKE_SIGMAS} {_SIGMA}", "x": SPIKE_SIGMAS, "y": 1, "yref": "paper", "xanchor": "left"}
    highest = np.log10(counts.select(pl.max_horizontal("kept", "dropped").max()).item())
    return figure(
        traces,
        barmode="overlay",
        xaxis=axis(f"rise in a minute, in {_SIGMA}", range=[0, max(counts["sigmas"][-1], SPIKE_SIGMAS) + 6]),
        yaxis=axis("records", type="log", range=[-0.5, float(highest) + 0.3], dtick=1),
        shapes=[limit | {"line": {"color": GREY, "dash": "dash"}}],
        annotations=[label | {"showarrow": False}],
    )
