"""The leaderboard's table as Markdown, LaTeX and CSV, for a paper. Each carries the cautions that go with it."""

import json
from statistics import fmean

import polars as pl

from benchgen.model.forecasts.runs import joint_kind
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.plumbing.escaping import as_latex, as_spreadsheet_text, as_text, latex_table, markdown_table
from benchgen.plumbing.wording import formatted
from benchgen.scoring.baselines.table import BASELINES
from benchgen.scoring.comparison.means import LONG_WINDOW, assumed_hours_note, has_long_window, mixed_versions_note
from benchgen.scoring.comparison.results_table import Row
from benchgen.scoring.comparison.versions import versions_by_name, where_run
from benchgen.scoring.entrants import CEILING
from benchgen.scoring.rules.terms import TERM_NAMES
from benchgen.suite import package
from benchgen.suite.base import Suite

NAMES = ("leaderboard.md", "leaderboard.tex", "leaderboard.csv")
_TITLES = ("OLA", "Controller", "Forecasts", "Rank", "Stations", "Window", "Score", "Of ceiling", "Lead")
_TEXT_COLUMNS = 3


def leaderboard_files(board: pl.DataFrame, table: pl.DataFrame, suite: Suite) -> dict[str, bytes]:
    """The contents of the Markdown, LaTeX and CSV files, by file name. ``table`` is ``compare(board)``."""
    rows = list(map(_cells, table.to_dicts()))
    origin = [package.SYNTHETIC] if suite.synthetic else []
    note = " ".join([*_basis(board, suite), "In brackets are 95% intervals.", *origin, *cautions(table)])
    markdown = f"{markdown_table(_TITLES, rows)}\n\n{as_text(note)}\n"
    latex = f"{latex_table(_TITLES, rows, _TEXT_COLUMNS)}\n\n{{\\footnotesize {as_latex(note)}}}\n"
    figures = table.drop("against").with_columns(
        pl.Series("controller", list(map(as_spreadsheet_text, table["controller"]))),
        pl.col("wins").list.join(" "),
        method=pl.lit(suite.method),
        synthetic=suite.synthetic,
        suite_id=pl.lit(suite.id),
    )
    return {name: text.encode() for name, text in zip(NAMES, (markdown, latex, figures.write_csv()), strict=True)}


def _basis(board: pl.DataFrame, suite: Suite) -> list[str]:
    """What the figures rest on, as sentences."""
    stations = board["station"].unique().sort().to_list()
    months = board["months"].explode().drop_nulls().sort()
    sentences = [f"Suite {suite.id}, {suite.method} method. Stations: {', '.join(stations)}."]
    if len(months):
        sentences.append(f"Testing is from {months[0]} to {months[-1]}.")
    filled = board.drop_nulls("interpolated_share").unique("station", maintain_order=True)["interpolated_share"]
    if len(filled):
        sentences.append(
            f"Of its minutes, {formatted(1 - fmean(filled), '.1%')} were measured, and the rest filled in."
        )
    shares = board["forecast_share"].drop_nulls()
    reach = f", for {formatted(fmean(shares), '.1%')} of the minutes" if len(shares) else ""
    sentences.append(f"Forecasts: {joint_kind(board['forecasts'])}{reach}. Baselines are trained at each station.")
    entries = board.filter(~pl.col("controller").is_in([*BASELINES, CEILING]))
    for name, versions in versions_by_name(entries).items():
        for rows in versions.values():
            which = f"{name} {where_run(rows)}" if len(versions) > 1 else name
            sentences.append(f"{which}: {_parameters(rows)}.")
    return sentences


def _parameters(rows: list[Row]) -> str:
    """The parameters, settings and file of one version of an entry."""
    words = [f"{name}={value}" for name, value in json.loads(rows[0]["params"] or "{}").items()]
    settings = [json.loads(row["settings"]) for row in rows]
    for name, value in settings[0].items():
        if name not in TERM_NAMES:
            words.append(f"{name}={value}" if all(x.get(name) == value for x in settings) else f"{name} trained")
    hashes = list({row["source_sha256"] for row in rows} - {None})
    file = f"; its file's SHA-256 starts {hashes[0][:12]}" if len(hashes) == 1 else ""
    return ", ".join(dict.fromkeys(words or ["no parameters"])) + file


def cautions(table: pl.DataFrame) -> list[str]:
    applying = {
        LEAK_WARNING: "noise" in table["forecasts"],
        f"(!) {LONG_WINDOW}": any(map(has_long_window, table.to_dicts())),
        assumed_hours_note(table): table["assumed_quiet_hours"].sum(),
        mixed_versions_note(table): (table["versions"] > 1).any(),
        "A schedule may have been made with hindsight.": table["from_schedule"].any(),
    }
    return [caution for caution, applies in applying.items() if applies]


def _cells(row: Row) -> list[str]:
    is_best = row["controller"] == row["best_baseline"]
    return [
        f"{row['ola']} ({row['terms']})" if row["terms"] else str(row["ola"]),
        row["controller"] + (" (schedule)" if row["from_schedule"] else ""),
        row["forecasts"],
        str(row["rank"] or row["unranked"] or ""),
        str(row["stations"]),
        str(row["window_minutes"] or "") + (" (!)" if has_long_window(row) else ""),
        _with_interval(row, "score", ".3f"),
        "" if row["share_of_ceiling"] is None else formatted(row["share_of_ceiling"], ".1%"),
        "best baseline" if is_best else _with_interval(row, "difference", "+.3f"),
    ]


def _with_interval(row: Row, name: str, style: str) -> str:
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if value is None:
        return ""
    interval = "" if low is None else f" ({formatted(low, style)} to {formatted(high, style)})"
    return formatted(value, style) + interval
