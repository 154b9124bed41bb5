"""Classes of day, for use outside the report and in it."""

from typing import Any

import polars as pl

from asos_etl.plumbing.compiled import Array
from benchgen.model.days import CLASSES, transition_counts, transition_table
from benchgen.report.plotting import BLUE, MONTH_NAMES, Figure, axis, figure
from benchgen.suite.base import Suite


def day_classes(suite: Suite, station: str) -> pl.DataFrame:
    """Put each good training day in one of nine classes. A good day is at least 90% measured or bridged.

    Args:
        suite: What ``open_suite`` returned.
        station: A call sign like ``KPIT``, in any letter case.

    Returns:
        A row for each day: ``date``, ``mean_knots``, ``capacity_factor``, ``persistence`` (the share of minutes whose
        power is within 2% of rated power of the minute before) and ``day_class``. That names the day's third by
        capacity factor (low, middle or high) and by persistence (changeable, mixed or steady).

    Raises:
        InputError: The suite has no training minutes for the station.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.report import day_classes
        >>> days = day_classes(open_suite("out/suite"), "KPIT")
        >>> days.sort("capacity_factor")["day_class"][0]
        'low, steady'
    """
    return suite.good_days(station).drop("row")


def day_transitions(suite: Suite, station: str) -> pl.DataFrame:
    """Count how one day's class follows another's, for each calendar month together with its two neighbours.

    Args:
        suite: What ``open_suite`` returned.
        station: A call sign like ``KPIT``, in any letter case.

    Returns:
        A row for each ``month`` (1 to 12, of the later day), ``from_class`` and ``to_class``, with the ``days``
        counted and their ``probability``, which is null if that class came before no day of the season.

    Raises:
        InputError: The suite has no training minutes for the station.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.report import day_transitions
        >>> day_transitions(open_suite("out/suite"), "KPIT").shape
        (972, 5)
    """
    return transition_table(suite.good_days(station))


def class_summary(days: pl.DataFrame) -> list[dict[str, Any]]:
    means = pl.col("mean_knots", "capacity_factor", "persistence").mean()
    return (
        days.group_by("day_class").agg(means, days=pl.len(), share=pl.len() / days.height).sort("day_class").to_dicts()
    )


def transitions_chart(days: pl.DataFrame) -> Figure | None:
    """A heat map for each month that has transitions, with a menu to choose among them."""
    counts = transition_counts(days)
    months = [month for month in range(12) if counts[month].any()]
    if not months:
        return None
    maps, buttons = [], []
    for month in months:
        maps.append(
            {
                "type": "heatmap",
                "x": CLASSES,
                "y": CLASSES,
                "z": list(map(_percentages, counts[month])),
                "text": counts[month].tolist(),
                "visible": month == months[0],
                "zmin": 0,
                "zmax": 100,
                "hoverongaps": False,
                "colorscale": [[0, "#f4f7fb"], [1, BLUE]],
                "colorbar": {"thickness": 10, "ticksuffix": "%", "outlinewidth": 0},
                "hovertemplate": "%{y}, then %{x}: %{z:.0f}% (%{text} days)<extra></extra>",
            }
        )
        shown = [other == month for other in months]
        buttons.append({"label": MONTH_NAMES[month], "method": "restyle", "args": [{"visible": shown}]})
    return figure(
        maps,
        height=420,
        showlegend=False,
        hovermode="closest",
        xaxis=axis("the day after", showgrid=False),
        yaxis=axis("a day", showgrid=False),
        updatemenus=[{"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}],
    )


def _percentages(counts: Array) -> list[float | None]:
    return list((100 * counts / counts.sum()).round(3).tolist()) if counts.any() else [None] * len(counts)
