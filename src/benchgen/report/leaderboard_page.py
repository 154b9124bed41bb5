"""The leaderboard's page: for each OLA a table, the scores against the ceiling, and each station's share of it."""

import html
from typing import Any

import polars as pl

from benchgen.report.leaderboard_files import cautions
from benchgen.report.plotting import BLUE, GREY, ORANGE, Figure, axis, figure, plain
from benchgen.scoring.baselines.table import BASELINES
from benchgen.scoring.comparison.means import has_long_window
from benchgen.scoring.comparison.results_table import shown_name
from benchgen.scoring.entrants import CEILING
from benchgen.scoring.rules.conditions import Conditions

PAGE = "leaderboard.html"
_ROW_PIXELS = 24
_LONGEST_LABEL = 22


def page_values(board: pl.DataFrame, table: pl.DataFrame) -> dict[str, Any]:
    """The values that the leaderboard's template needs. ``table`` is ``compare(board)``."""
    every_run = board.to_dicts()
    board = board.with_columns(
        name=pl.Series([shown_name(row) for row in every_run]),
        terms=pl.Series([Conditions.of_row(row).terms_text for row in every_run]),
    )
    sections = []
    charts: dict[str, Figure] = {}
    for number, ((ola, terms), means) in enumerate(table.group_by("ola", "terms", maintain_order=True)):
        runs = board.filter(pl.col("controller") != CEILING, ola=ola, terms=terms)
        rows = [row | {"long_window": has_long_window(row)} for row in means.to_dicts()]
        has = {column.name: _has_values(column) for column in (*runs, *means)}
        about = {"number": number, "ola": ola, "terms": terms, "has": has}
        sections.append(about | {"rows": rows, "runs": runs.to_dicts()})
        drawn = {f"scores-{number}": _scores(means, runs), f"stations-{number}": _by_station(means, runs)}
        charts |= {name: chart for name, chart in drawn.items() if chart}
    return {"sections": sections, "charts": charts, "cautions": cautions(table), "wanted": _wanted}


def _has_values(column: pl.Series) -> bool:
    return any(value not in (None, "{}") for value in column.to_list())


def _wanted(titles: dict[str, bool]) -> list[str]:
    return [title for title, has_values in titles.items() if has_values]


def _name_axis(names: list[str], **more: Any) -> dict[str, Any]:
    """An axis whose ticks 0, 1, 2... show these names, cut if long. They are escaped, as Plotly reads HTML."""
    labels = [name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "\u2026" for name in names]
    return axis(tickvals=list(range(len(names))), ticktext=[html.escape(x, quote=False) for x in labels], **more)


def _scores(means: pl.DataFrame, runs: pl.DataFrame) -> Figure | None:
    ranked = means.drop_nulls("rank").with_row_index("place")
    if ranked.is_empty():
        return None
    is_baseline = pl.col("controller").is_in(runs.filter(pl.col("controller").is_in(list(BASELINES)))["name"].implode())
    traces = []
    for name, colour, own in (("Baseline", BLUE, is_baseline), ("Entry", ORANGE, ~is_baseline)):
        rows = ranked.filter(own)
        interval = {"array": plain(rows["score_high"] - rows["score"]), "color": colour, "width": 0, "thickness": 2}
        dots = {"type": "scatter", "mode": "markers", "marker": {"color": colour, "size": 9}, "error_x": interval}
        if rows.height:
            traces.append(dots | {"name": name, "x": plain(rows["score"]), "y": plain(rows["place"]), "hoverinfo": "x"})
    extent = [ranked.height - 0.5, -0.5]
    for ceiling in plain(means.filter(pl.col("unranked").is_null(), controller=CEILING)["net_norm"]):
        # Plotly leaves room at the axis's end only for markers.
        dashed = {
            "type": "scatter",
            "mode": "lines+markers",
            "marker": {"opacity": 0},
            "line": {"color": GREY, "dash": "dash", "width": 1.5},
        }
        traces.append(dashed | {"name": "Ceiling", "x": [ceiling, ceiling], "y": extent, "hoverinfo": "x"})
    names = _name_axis(ranked["controller"].to_list(), range=extent)
    height = 90 + _ROW_PIXELS * ranked.height
    return figure(traces, height=height, xaxis=axis("score"), yaxis=names, hovermode="closest", showlegend=True)


def _by_station(means: pl.DataFrame, runs: pl.DataFrame) -> Figure | None:
    if not runs["share_of_ceiling"].count() or runs["station"].n_unique() == 1:
        return None
    shares = {(station, name): share for station, name, share in runs["station", "name", "share_of_ceiling"].rows()}
    names = [name for name in means["controller"] if name in runs["name"]]
    stations = runs["station"].unique().sort().to_list()
    grid = [plain(pl.Series([shares.get((x, name)) for x in stations], dtype=pl.Float64), 100) for name in names]
    heatmap = {
        "type": "heatmap",
        "x": stations,
        "z": grid,
        "xgap": 1 if len(stations) < 100 else 0,
        "ygap": 1,
        "hoverongaps": False,
        "colorscale": [[0, "#f4f7fb"], [1, BLUE]],
        "colorbar": {"thickness": 10, "ticksuffix": "%", "outlinewidth": 0},
        "hovertemplate": "%{x}: %{z:.1f}% of the ceiling<extra></extra>",
    }
    return figure(
        [heatmap],
        height=90 + _ROW_PIXELS * len(names),
        xaxis=axis(type="category", showgrid=False),
        yaxis=_name_axis(names, autorange="reversed", showgrid=False),
        hovermode="closest",
    )
