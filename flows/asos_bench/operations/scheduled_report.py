"""The report, as a schedule draws it."""

from collections.abc import Sequence
from pathlib import Path

from asos_bench.operations import reporting


def draw_report(out: Path, stations: Sequence[str]) -> list[str]:
    """Draw the report, and return the stations whose pages are new."""
    pages = [out / "report" / f"{station}.html" for station in stations]
    before = {page: page.stat().st_mtime_ns for page in pages if page.exists()}
    reporting.report(out / "suite")
    return [page.stem for page in pages if page.exists() and page.stat().st_mtime_ns != before.get(page)]
