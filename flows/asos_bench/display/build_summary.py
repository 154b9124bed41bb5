"""What is said of a build, for the terminal and for Prefect's UI."""

from pathlib import Path

import polars as pl

from asos_bench.display import terminal
from asos_etl import reasons
from benchgen import Suite, open_suite
from benchgen.making.build import Outcome
from benchgen.model.membership import LAMBDA
from benchgen.plumbing.escaping import as_text, markdown_table
from benchgen.plumbing.wording import some
from benchgen.suite.package import NO_FILE, SYNTHETIC, Provenance

_TITLES = ("station", "span", "lines", "dropped", "interpolated", "mean kn", "k", "shape", "scale")
_MOST_ROWS, _WORST_ROWS = 40, 10


def _summary(suite: Suite) -> pl.DataFrame:
    thresholds = suite.table("windy_thresholds").filter(pl.col("lambda") == LAMBDA)
    fits = suite.table("weibull").filter(period="training")
    rows = suite.table("stations").join(thresholds, "station").join(fits, "station").sort("station")
    return rows.with_columns(interpolated=pl.col("minutes_interpolated") / pl.col("minutes")).collect()


def _cells(summary: pl.DataFrame) -> list[list[str]]:
    """The summary's rows as text. The mean is of measured minutes, and the Weibull fit is to training."""
    return [
        [
            row["station"],
            f"{row['first_time_local']:%Y-%m}..{row['last_time_local']:%Y-%m}",
            f"{row['lines']:,}",
            f"{row['dropped']:,}",
            f"{row['interpolated']:.1%}",
            f"{row['mean_measured_knots']:.1f}",
            terminal.cell(row["threshold_knots"]),
            terminal.cell(row["shape"], ".2f"),
            terminal.cell(row["scale"], ".2f"),
        ]
        for row in summary.iter_rows(named=True)
    ]


def print_summary(path: Path) -> None:
    """Print a row for each station or, if they are many, the totals and the worst."""
    summary = _summary(open_suite(path))
    if summary.height > _MOST_ROWS:
        lines, dropped = summary["lines"].sum(), summary["dropped"].sum()
        terminal.result(
            f"{summary.height:,} stations have {lines:,} lines, of which {dropped:,} are dropped. "
            f"The report has them all. These {_WORST_ROWS} are the most interpolated:"
        )
        summary = summary.sort("interpolated", descending=True, maintain_order=True).head(_WORST_ROWS)
    terminal.table(_TITLES, _cells(summary), text_columns=2)


def quality_page(path: Path) -> str:
    """A Markdown page with the summary, the records that each cleaning stage dropped, the failures and warnings."""
    suite = open_suite(path)
    by_stage = {stage: pl.sum_horizontal(names).sum() for stage, names in reasons.BY_STAGE.items()}
    dropped = suite.table("quality").group_by("station").agg(**by_stage).sort("station").collect()
    notes = [*suite.provenance.failures.values(), *suite.warnings]
    sections = [
        markdown_table(_TITLES, _cells(_summary(suite))),
        "Records dropped by each stage:",
        markdown_table(dropped.columns, dropped.rows()),
        "\n".join(f"- {as_text(note)}" for note in notes),
    ]
    if suite.synthetic:
        sections.insert(0, f"**{SYNTHETIC}**")
    return "\n\n".join(sections)


def where_it_failed(outcome: Outcome) -> dict[str, str]:
    """Each subject's failure, after its station and stage where those are known."""
    told = {}
    for subject, failure in outcome.failures.items():
        notes = getattr(outcome.errors.get(subject), "__notes__", None)
        told[subject] = f"{notes[-1]}: {failure}" if notes else failure
    return told


def note_months_without_files(about: Provenance) -> None:
    lacking = [
        f"{station} {month}"
        for station, reasons in about.missing_months.items()
        for month, reason in reasons.items()
        if reason == NO_FILE
    ]
    if lacking and not about.synthetic:
        terminal.note(f"No file has {some(lacking)}. If NCEI lacks a month, asos-bench fetch --source iem may have it.")
