"""What is said of a build, for the terminal and for Prefect's UI."""

from pathlib import Path

import polars as pl

from asos_bench.display.terminal import cell
from asos_etl import reasons
from benchgen import open_suite
from benchgen.escaping import as_text, markdown_table
from benchgen.making.build import Outcome
from benchgen.model.membership import LAMBDA
from benchgen.suite.package import SYNTHETIC

TITLES = ("station", "span", "lines", "dropped", "interpolated", "mean kn", "k", "shape", "scale")


def summary_rows(path: Path) -> list[list[str]]:
    """The mean is of measured minutes, and the Weibull fit is to training."""
    suite = open_suite(path)
    thresholds = suite.table("windy_thresholds").filter(pl.col("lambda") == LAMBDA)
    fits = suite.table("weibull").filter(period="training")
    rows = suite.table("stations").join(thresholds, "station").join(fits, "station").sort("station").collect()
    return [
        [
            row["station"],
            f"{row['first_time_local']:%Y-%m}..{row['last_time_local']:%Y-%m}",
            f"{row['lines']:,}",
            f"{row['dropped']:,}",
            f"{row['minutes_interpolated'] / row['minutes']:.1%}",
            f"{row['mean_measured_knots']:.1f}",
            cell(row["threshold_knots"]),
            cell(row["shape"], "{:.2f}"),
            cell(row["scale"], "{:.2f}"),
        ]
        for row in rows.iter_rows(named=True)
    ]


def quality_page(path: Path) -> str:
    """In Markdown: the summary, the records that each cleaning stage dropped, the failures and the warnings."""
    suite = open_suite(path)
    by_stage = {stage: pl.sum_horizontal(names).sum() for stage, names in reasons.BY_STAGE.items()}
    dropped = suite.table("quality").group_by("station").agg(**by_stage).sort("station").collect()
    notes = [*suite.provenance.failures.values(), *suite.warnings]
    sections = [
        markdown_table(TITLES, summary_rows(path)),
        "Records dropped by each stage:",
        markdown_table(dropped.columns, dropped.rows()),
        "\n".join(f"- {as_text(note)}" for note in notes),
    ]
    if suite.synthetic:
        sections.insert(0, f"**{SYNTHETIC}**")
    return "\n\n".join(sections)


def where_it_failed(outcome: Outcome) -> str:
    """Each failure, after its station and stage where those are known."""
    lines = []
    for subject, failure in outcome.failures.items():
        notes = getattr(outcome.errors.get(subject), "__notes__", None)
        lines.append(f"{notes[-1]}: {failure}" if notes else failure)
    return "\n".join(lines)
