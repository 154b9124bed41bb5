"""The leaderboard's table as Markdown, LaTeX and CSV, for a paper. Each carries the cautions that go with it."""

import polars as pl

from benchgen.escaping import as_latex, as_text, inert, latex_table, markdown_table
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.scoring.comparison.means import LONG_WINDOW, assumed_hours_note, has_long_window
from benchgen.scoring.comparison.results_table import Row
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.wording import formatted

NAMES = ("leaderboard.md", "leaderboard.tex", "leaderboard.csv")
_TITLES = ("OLA", "Controller", "Forecasts", "Rank", "Stations", "Window", "Score", "Of ceiling", "Lead")
_TEXT_COLUMNS = 3


def leaderboard_files(table: pl.DataFrame, suite: Suite) -> dict[str, bytes]:
    """``table`` is what ``compare`` returns."""
    rows = list(map(_cells, table.to_dicts()))
    note = " ".join(
        [f"Suite {suite.id}, {suite.method} method. In brackets are 95% intervals.", *cautions(table, suite)]
    )
    markdown = f"{markdown_table(_TITLES, rows)}\n\n{as_text(note)}\n"
    latex = f"{latex_table(_TITLES, rows, _TEXT_COLUMNS)}\n\n{{\\footnotesize {as_latex(note)}}}\n"
    figures = table.with_columns(
        pl.Series("controller", list(map(inert, table["controller"]))),
        pl.col("wins").list.join(" "),
        method=pl.lit(suite.method),
        synthetic=suite.synthetic,
        suite_id=pl.lit(suite.id),
    )
    return {name: text.encode() for name, text in zip(NAMES, (markdown, latex, figures.write_csv()), strict=True)}


def cautions(table: pl.DataFrame, suite: Suite) -> list[str]:
    applying = {
        package.SYNTHETIC: suite.synthetic,
        LEAK_WARNING: "noise" in table["forecasts"],
        f"(!) {LONG_WINDOW}": any(map(has_long_window, table.to_dicts())),
        assumed_hours_note(table): table["assumed_quiet_hours"].sum(),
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
