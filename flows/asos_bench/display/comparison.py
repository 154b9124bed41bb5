"""The tables that score and baselines print for many runs."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from asos_bench.display import terminal
from benchgen.plumbing.wording import some
from benchgen.scoring.comparison.intervals import FEWEST_MONTHS
from benchgen.scoring.comparison.means import (
    BROKE_AGREEMENT,
    LONG_WINDOW,
    OTHER_STATIONS,
    assumed_hours_note,
    has_long_window,
    mixed_versions_note,
)
from benchgen.scoring.comparison.sweeps import AXIS_COLUMNS, value_text

_FIGURES = ("rank", "stations", "window", "score", "95% interval", "of ceiling", "lead", "95% interval")


def print_runs(runs: pl.DataFrame) -> None:
    lines = []
    for run in runs.to_dicts():
        verdict = "yes" if run["compliant"] else "no"
        scores = [terminal.cell(run[name], ".4f") for name in ("score", "net_norm")]
        shares = [terminal.cell(run[name], ".1%") for name in ("share_of_ceiling", "forecast_share")]
        lines.append([run["station"], str(run["ola"]), verdict, *scores, *shares])
    terminal.table(
        ("station", "ola", "compliant", "score", "net_norm", "of ceiling", "forecast"), lines, text_columns=3
    )


def print_comparison(table: pl.DataFrame, *, winners: bool = True) -> None:
    """Print the ranked table and its cautions. ``table`` is what ``compare`` returns, or a sweep's."""
    rows = table.to_dicts()
    titles = ["ola"]
    if "term" in table.columns:
        titles += [table[name][0] for name, _ in AXIS_COLUMNS if name in table.columns]
    elif table["terms"].n_unique() > 1:
        titles.append("terms")
    titles += ["controller", "forecasts"]
    headings = {
        None: None,
        OTHER_STATIONS: "Not ranked, since they cover other stations. Go by the lead:",
        BROKE_AGREEMENT: "Not ranked, since they broke the agreement:",
    }
    for unranked, heading in headings.items():
        lines = [_identity(row, titles) + _figures(row) for row in rows if row["unranked"] == unranked]
        if lines and heading:
            terminal.result(f"\n{heading}")
        if lines:
            terminal.table([*titles, *_FIGURES], lines, text_columns=len(titles))
    wins = [[*_identity(row, titles), some(row["wins"], 30).replace(",", "")] for row in rows if row["wins"]]
    if winners and wins:
        terminal.result("")
        terminal.table([*titles, "wins at"], wins, text_columns=len(titles) + 1)
    if table["difference"].count():
        named = table.filter(pl.col("against").ne_missing(pl.col("best_baseline")))["against"].drop_nulls()
        rival = named[0] if len(named) else "the best baseline"
        terminal.note(f"The lead is over {rival} under the same OLA and terms, at the stations that both have.")
    if any(map(has_long_window, rows)):
        terminal.note(f"! {LONG_WINDOW}")
    if assumed := assumed_hours_note(table):
        terminal.note(assumed)
    if mixed := mixed_versions_note(table):
        terminal.note(mixed)
    if table["from_schedule"].any():
        terminal.note("A schedule may have been made with hindsight.")
    if table["score_low"].count() < table["score"].count():
        terminal.note(f"An interval needs the monthly figures of {FEWEST_MONTHS} months or more at each station.")


def _identity(row: dict[str, Any], titles: Sequence[str]) -> list[str]:
    cells = [str(row["ola"])]
    if "value" in row:
        cells += [value_text(row[value]) for _, value in AXIS_COLUMNS if value in row]
    elif "terms" in titles:
        cells.append(row["terms"] or "default")
    mark = " (schedule)" if row["from_schedule"] else ""
    return [*cells, row["controller"] + mark, row["forecasts"]]


def _figures(row: dict[str, Any]) -> list[str]:
    as_rival = "best" if row["against"] == row["best_baseline"] else "rival"
    return [
        terminal.cell(row["rank"]),
        str(row["stations"]),
        terminal.cell(row["window_minutes"]) + ("!" if has_long_window(row) else ""),
        terminal.cell(row["score"] if row["upper_bound"] is None else row["net_norm"], ".4f"),
        _interval(row["score_low"], row["score_high"], ".3f"),
        terminal.cell(row["share_of_ceiling"], ".1%"),
        as_rival if row["controller"] == row["against"] else terminal.cell(row["difference"], "+.4f"),
        _interval(row["difference_low"], row["difference_high"], "+.3f"),
    ]


def _interval(low: float | None, high: float | None, style: str) -> str:
    return "-" if low is None or high is None else f"{terminal.cell(low, style)} to {terminal.cell(high, style)}"
