"""The report's charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from asos_etl.read.common.units import METRES_PER_SECOND
from benchgen.model.membership import LAMBDA
from benchgen.report import facts as summed
from benchgen.report import forecasts
from benchgen.report.facts import Facts, facts_of
from benchgen.report.plotting import (
    BLUE,
    GREY,
    GRID,
    MONTH_NAMES,
    ORANGE,
    PALE_BLUE,
    Figure,
    axis,
    bars,
    figure,
    line,
    plain,
    with_metres,
)
from benchgen.report.rises import rise_chart
from benchgen.report.statistics import COMPASS, statistics_from
from benchgen.stats.tables import counts_for_trend
from benchgen.stats.weibull import survival
from benchgen.suite.base import Suite

_ROSE_COLOURS = ("#cfe0f2", "#8fb8e0", "#4a8bcb", "#1f5fa8", ORANGE)
_MOST_NAMED = 40
_MARKERS = "lines+markers"
_SENSORS = {"cup": ("Cups", ORANGE), "sonic": ("Sonic", BLUE)}


def station_charts(suite: Suite, station: str) -> dict[str, Figure]:
    """The charts on a station's page of the report.

    Speeds are in knots, with a second scale in m/s. Times are local standard time, and shares are percentages.

    Args:
        suite: What ``open_suite`` returned.
        station: A call sign like ``KPIT``, in any letter case.

    Returns:
        Charts by name, each a dict that ``plotly.graph_objects.Figure`` accepts: ``recovery``, ``agreement``,
        ``rises``, ``series``, ``distribution``, ``monthly_cycle``, ``daily_cycle``, ``rose``, ``gust_factor``,
        ``yearly_shape``, ``yearly_scale``, ``membership``, ``forecast_error``, ``forecast_skill``, ``forecast_week``
        and ``schedule``. One with nothing to show is left out, as the rose is for the 2019 formats.

    Raises:
        InputError: The suite has no minutes for the station, or its testing does not follow on from its training.

    Examples:
        >>> from plotly.graph_objects import Figure
        >>> from benchgen import open_suite
        >>> from benchgen.report import station_charts
        >>> charts = station_charts(open_suite("out/suite"), "KPIT")
        >>> Figure(charts["rose"]).data[0].type
        'barpolar'
    """
    station = suite.call_sign(station)
    facts = facts_of(suite, station)
    return charts_from(facts, statistics_from(suite, station, facts))


def charts_from(facts: Facts, statistics: Facts) -> dict[str, Figure]:
    """A station's charts by name, from its tables and statistics. A chart with nothing to show is left out."""
    charts = {
        "recovery": _recovery(summed.recovery(facts)),
        "agreement": _hourly_report_matches(facts["agreement"]),
        "rises": rise_chart(statistics["rises"]),
        "series": _series(statistics["series"]),
        "distribution": _distribution(statistics["distribution"], facts),
        "monthly_cycle": _monthly_cycle(statistics["monthly_cycle"]),
        "daily_cycle": _daily_cycle(statistics["daily_cycle"]),
        "rose": _rose(statistics["rose"]),
        "gust_factor": _gust_factor(statistics["gust_factor"], statistics["gust_factor_by_sensor"]),
        "yearly_shape": _yearly(facts, "shape"),
        "yearly_scale": _yearly(facts, "scale"),
        "membership": _membership(facts),
        "forecast_error": _forecast_error(statistics["forecast_error"]),
        "forecast_skill": forecasts.skill_chart(statistics["forecast_skill"]),
        "forecast_week": forecasts.week_chart(statistics["forecast_week"], statistics["forecast_week_wind"]),
        "schedule": _schedule(statistics["schedule_month"], statistics["schedule"]),
    }
    return {name: chart for name, chart in charts.items() if chart}


def _knots(title: str = "knots") -> dict[str, object]:
    return axis(title, rangemode="tozero")


def _month_axis(count: int) -> dict[str, object]:
    months = axis(type="date", showgrid=False, hoverformat="%b %Y")
    if count <= 8:
        months |= {"dtick": "M1", "tickformat": "%b<br>%Y"}
    return months


def coverage(facts: Mapping[str, Facts]) -> Figure:
    """A heat map of the share of minutes measured, by station and month. A month outside a station's span is blank."""
    rows = pl.concat(summed.recovery(own).select("month", "net", station=pl.lit(x)) for x, own in facts.items())
    listed = rows["month"].sort()
    months = pl.date_range(listed[0], listed[-1], "1mo", eager=True).to_frame("month")
    by_station = months.join(rows.pivot("station", index="month"), "month", "left", maintain_order="left")
    grid = [plain(by_station[station], 100) for station in facts]
    is_few = len(facts) <= _MOST_NAMED
    heatmap = {
        "type": "heatmap",
        "x": plain(months["month"]),
        "y": list(facts),
        "z": grid,
        "zmin": 0,
        "zmax": 100,
        "ygap": 2 if is_few else 0,
        "hoverongaps": False,
        "colorscale": [[0, ORANGE], [0.5, "#f3d9a4"], [0.8, PALE_BLUE], [1, BLUE]],
        "colorbar": {
            "thickness": 10,
            "ticksuffix": "%",
            "outlinewidth": 0,
            "lenmode": "pixels",
            "len": 110,
            "y": 1,
            "yanchor": "top",
        },
        "hovertemplate": "%{y}, %{x|%b %Y}: %{z:.1f}% measured<extra></extra>",
    }
    stations = axis(autorange="reversed", showgrid=False, type="category", dtick=1 + len(facts) // _MOST_NAMED)
    height = max(170, 60 + 18 * min(len(facts), _MOST_NAMED))
    return figure([heatmap], height=height, xaxis=_month_axis(months.height), yaxis=stations, hovermode="closest")


def _recovery(months: pl.DataFrame) -> Figure:
    traces = [bars("Net: minutes measured", months["month"], months["net"] * 100)]
    if not months["gross"].has_nulls():
        traces.insert(0, bars("Gross: lines read", months["month"], months["gross"] * 100, ORANGE))
    share = axis("% of minutes", range=[0, 101], hoverformat=".2f")
    return figure(traces, barmode="overlay", xaxis=_month_axis(months.height), yaxis=share)


def _hourly_report_matches(months: pl.DataFrame) -> Figure | None:
    if months.is_empty():
        return None
    counts = {
        ("Agree", BLUE): months["agreeing"],
        ("Disagree", ORANGE): months["compared"] - months["agreeing"],
        ("In a gap", PALE_BLUE): months["reports"] - months["compared"],
    }
    traces = [bars(name, months["month"], count, colour) for (name, colour), count in counts.items()]
    return figure(traces, barmode="stack", xaxis=_month_axis(months.height), yaxis=axis("reports"))


def _series(series: pl.DataFrame) -> Figure:
    time = series["time_local"]
    traces = [
        line("Maximum", time, series["max_knots"], PALE_BLUE, width=1),
        line("Mean", time, series["mean_knots"], width=1),
    ]
    present = series["mean_knots"].is_not_null()
    gap_before = ~present.shift(1, fill_value=False)
    gap_after = ~present.shift(-1, fill_value=False)
    alone = series.filter(present & gap_before & gap_after)
    if alone.height:  # A line cannot show a point between two gaps.
        traces.append(
            line("Mean", alone["time_local"], alone["mean_knots"], mode="markers", showlegend=False, hoverinfo="skip")
        )
    return with_metres(figure(traces, xaxis=axis(type="date"), yaxis=_knots()), "y")


def _distribution(histogram: pl.DataFrame, facts: Facts) -> Figure | None:
    if histogram.is_empty():
        return None
    fit = summed.main_fit(facts)
    middles = histogram["wind_knots"] + 0.5
    traces = [bars("Measured", middles, histogram["share"] * 100, PALE_BLUE)]
    if fit["shape"]:
        low = np.arange(histogram["wind_knots"][-1] + 1.0)
        share = survival(low, fit["shape"], fit["scale"]) - survival(low + 1, fit["shape"], fit["scale"])
        traces.append(line(f"Weibull fit to {fit['period']}", low + 0.5, share * 100, ORANGE))
    return with_metres(figure(traces, bargap=0.05, xaxis=_knots(), yaxis=axis("% of minutes")), "x")


def _monthly_cycle(cycle: pl.DataFrame) -> Figure:
    means = dict(cycle.select("month", "mean_knots").rows())
    every_month = pl.Series([means.get(month) for month in range(1, 13)], dtype=pl.Float64)
    trace = bars("Mean", MONTH_NAMES, every_month)
    months_axis = axis(type="category", range=[-0.5, 11.5], dtick=1)
    return with_metres(figure([trace], xaxis=months_axis, yaxis=_knots()), "y")


def _daily_cycle(cycle: pl.DataFrame) -> Figure:
    trace = line("Mean", cycle["hour"], cycle["mean_knots"], mode=_MARKERS)
    return with_metres(figure([trace], xaxis=axis("hour, local standard time", dtick=3), yaxis=_knots()), "y")


def _rose(rose: pl.DataFrame) -> Figure | None:
    if not rose["share"].sum():
        return None
    traces: list[dict[str, Any]] = []
    for band, colour in zip(rose.partition_by("from_knots"), _ROSE_COLOURS, strict=True):
        low, high = band["from_knots"][0], band["to_knots"][0] + 1
        low_metres, high_metres = low * METRES_PER_SECOND, high * METRES_PER_SECOND
        if colour == _ROSE_COLOURS[-1]:
            name = f"{low}+ kn ({low_metres:.1f}+ m/s)"
        else:
            name = f"{low}-{high} kn ({low_metres:.1f}-{high_metres:.1f} m/s)"
        shares = plain(band["share"], 100)
        traces.append(
            {"type": "barpolar", "name": name, "theta": list(COMPASS), "r": shares, "marker": {"color": colour}}
        )
    # The scale goes where the petals are shortest.
    petals = np.sum([trace["r"] for trace in traces], axis=0)
    three_petals = petals + np.roll(petals, -1) + np.roll(petals, -2)
    bearing = 22.5 * (np.argmin(three_petals) + 0.5)
    angle = float(90 - bearing) % 360
    polar = {
        "angularaxis": {"direction": "clockwise", "rotation": 90, "gridcolor": GRID, "linecolor": GRID},
        "radialaxis": {
            "ticksuffix": "%",
            "gridcolor": GRID,
            "showline": False,
            "ticks": "",
            "angle": angle,
            "tickangle": angle,
            "nticks": 5,
            "tickfont": {"size": 10},
        },
    }
    legend = {"orientation": "h", "x": 0, "y": -0.1, "yanchor": "top"}
    return figure(
        traces, polar=polar, height=400, margin={"l": 40, "r": 40, "t": 28, "b": 28}, hovermode="closest", legend=legend
    )


def _gust_factor(factors: pl.DataFrame, by_sensor: pl.DataFrame) -> Figure | None:
    if factors.is_empty():
        return None
    traces = []
    for own in by_sensor.partition_by("sensor"):
        name, colour = _SENSORS[own["sensor"][0]]
        traces.append(line(name, own["wind_knots"], own["gust_factor"], colour, mode=_MARKERS))
    if not traces:
        traces.append(line("Sensor not known", factors["wind_knots"], factors["gust_factor"], mode=_MARKERS))
    return with_metres(figure(traces, height=400, xaxis=_knots(), yaxis=axis("gust / speed"), showlegend=True), "x")


def _yearly(facts: Facts, parameter: str) -> Figure | None:
    """A chart of each year's Weibull shape or scale, with its trend.

    Years that the trend leaves out are hollow. The line has Sen's slope, and goes through the medians of the others.
    """
    fits = (
        facts["weibull"]
        .select(pl.col("period").cast(pl.Int32, strict=False).alias("year"), "n", value=parameter)
        .drop_nulls()
    )
    if fits.is_empty():
        return None
    used = pl.Series([counts_for_trend(year, measured) for year, measured, _ in fits.rows()])
    counted, left_out = fits.filter(used), fits.filter(~used)
    hollow = {"color": GREY, "size": 8, "symbol": "circle-open"}
    traces = [
        line("Yearly fit", counted["year"], counted["value"], mode="markers", marker={"color": BLUE, "size": 8}),
        line("Under half measured", left_out["year"], left_out["value"], mode="markers", marker=hollow),
    ]
    slope = facts["trends"].filter(period="all", parameter=parameter)["slope_per_year"][0]
    if slope is not None:
        years = counted["year"].to_numpy()
        level = np.median(counted["value"].to_numpy()) + slope * (years - np.median(years))
        traces.append(line("Sen's slope", years, level, ORANGE))
    span = [fits["year"][0] - 0.6, fits["year"][-1] + 0.6]
    years_axis = axis(tickformat="d", dtick=1 + fits.height // 7, range=span)
    title = "scale, knots" if parameter == "scale" else "shape"
    highest = fits["value"].sort()[-1]
    values_axis = _knots(title) | {"range": [0, 1.2 * highest]}
    if sonic_from := facts["stations"]["sonic_from"][0]:
        change = sonic_from.year - 0.5 + sonic_from.timetuple().tm_yday / 365  # A year's fit stands at its middle.
        if span[0] < change < span[1]:
            dashed = {"color": GREY, "dash": "dash", "width": 1.5}
            name = f"Sonic from {sonic_from}"
            traces.append(line(name, [change, change], [0.0, 1.2 * highest], line=dashed, hoverinfo="skip"))
    chart = figure([trace for trace in traces if trace["x"]], xaxis=years_axis, yaxis=values_axis, showlegend=True)
    return with_metres(chart, "y") if parameter == "scale" else chart


def _membership(facts: Facts) -> Figure | None:
    curve = facts["membership"]
    k = summed.headline(facts)["k"]
    if curve.is_empty():
        return None
    speeds_above_zero = int((curve["not_windy"] > 0).sum())
    curve = curve.head(speeds_above_zero + 4)
    traces = [line("NOT WINDY", curve["wind_knots"], curve["not_windy"], mode=_MARKERS)]
    if k is not None:
        cut = {"color": ORANGE, "dash": "dash", "width": 1.5}
        traces.append(
            line(f"Cut at {LAMBDA}: k = {k} knots", [0, k, k], [LAMBDA, LAMBDA, 0.0], line=cut, hoverinfo="skip")
        )
    return with_metres(figure(traces, xaxis=_knots(), yaxis=axis("membership", range=[-0.03, 1.05])), "x")


def _forecast_error(errors: pl.DataFrame) -> Figure | None:
    if errors.is_empty():
        return None
    trace = bars("Minutes", errors["error_knots"], errors["share"] * 100)
    return with_metres(figure([trace], xaxis=axis("forecast less measured, knots"), yaxis=axis("% of minutes")), "x")


def _schedule(month: pl.DataFrame, schedule: pl.DataFrame) -> Figure | None:
    if month.is_empty():
        return None
    first = month["time_local"][0]
    last = month["time_local"].dt.offset_by("59m")[-1]
    spans = schedule.filter(pl.col("last_time_local") >= first, pl.col("first_time_local") <= last)
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": ORANGE,
        "opacity": 0.2,
        "line": {"width": 0},
    }
    shapes = []
    for index, (start, stop, _) in enumerate(spans.rows()):
        edges = {"x0": str(max(start, first)), "x1": str(min(stop, last))}
        shapes.append(shade | edges | {"name": "OLA5: deploy", "showlegend": index == 0})
    trace = line("Hourly mean", month["time_local"], month["mean_knots"], width=1.5)
    return with_metres(figure([trace], shapes=shapes, showlegend=True, xaxis=axis(type="date"), yaxis=_knots()), "y")
