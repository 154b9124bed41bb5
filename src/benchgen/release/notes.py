"""The two pages that a release carries: its datasheet, and what changed since the release before."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import jinja2
import polars as pl

from benchgen.release import causes
from benchgen.release.diff import diff
from benchgen.release.settings import ReleaseSettings
from benchgen.suite import package
from benchgen.suite.package import Provenance
from benchgen.suite.stored import StoredSuite

DATASHEET, CHANGES = "DATASHEET.md", "CHANGES.md"


def as_text(value: object) -> str:
    """A value that Markdown shows as it is, on one line."""
    if value is None:
        text = ""
    elif isinstance(value, int):
        text = f"{value:,}"
    elif isinstance(value, float):
        text = f"{value:.4g}"
    else:
        text = str(value)
    return re.sub(r"[\\`*\[\]<>|&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))


def markdown_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---"] * len(titles)
    lines = []
    for row in (titles, rule, *rows):
        cells = " | ".join(map(as_text, row))
        lines.append(f"| {cells} |")
    return "\n".join(lines)


def _render(template: str, **values: object) -> bytes:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["text"] = as_text
    return pages.get_template(template).render(synthetic_note=package.SYNTHETIC, **values).encode()


def datasheet(suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> bytes:
    rows = [
        (
            x["station"],
            f"{x['first_time_local']:%Y-%m-%d}",
            f"{x['last_time_local']:%Y-%m-%d}",
            x["test_from"],
            x["lines"],
            x["dropped"],
            f"{x['minutes_interpolated'] / x['minutes']:.1%}",
        )
        for x in suite.table("stations").collect().iter_rows(named=True)
    ]
    coverage = markdown_table(("station", "from", "to", "testing from", "lines", "dropped", "interpolated"), rows)
    about = suite.provenance
    return _render(
        DATASHEET,
        about=about,
        version=version,
        day=day,
        suite_id=suite.id,
        settings=settings,
        missing=_missing_months(about),
        coverage=coverage,
        noaa=package.NOAA,
        iem=package.IEM,
        iem_months=_iem_months(suite),
    )


def _missing_months(about: Provenance) -> str | None:
    """A row for each station and reason."""
    months: dict[tuple[str, str], list[str]] = defaultdict(list)
    for station, reasons in sorted(about.missing_months.items()):
        for month, reason in sorted(reasons.items()):
            months[station, reason].append(month)
    rows = [(station, ", ".join(listed), reason) for (station, reason), listed in months.items()]
    return markdown_table(("station", "months", "why"), rows) if rows else None


def _iem_months(suite: StoredSuite) -> dict[str, list[str]]:
    months = suite.upgraded("quality").filter(pl.col("provider").str.contains("iem"))
    by_station = months.group_by("station", maintain_order=True).agg(pl.col("month").dt.strftime("%Y-%m"))
    return dict(by_station.collect().rows())


def changes(previous: StoredSuite | None, suite: StoredSuite, version: str) -> bytes:
    new = suite.provenance
    if previous is None:
        return _render(CHANGES, about=new, version=version, previous=None)
    old = previous.provenance
    found = causes.with_causes(diff(previous, suite), old, new)
    before = {source.path: source.sha256 for source in old.inputs}
    after = {source.path: source.sha256 for source in new.inputs}
    return _render(
        CHANGES,
        about=new,
        version=version,
        previous=previous.version,
        old_code=old.code_version,
        settings=causes.changed_settings(old, new),
        cuts=causes.moved_cuts(previous, suite),
        dropped=[station for station in old.stations if station not in new.stations],
        inputs={
            "added": sorted(after.keys() - before.keys()),
            "removed": sorted(before.keys() - after.keys()),
            "changed": [path for path in after if path in before and before[path] != after[path]],
        },
        table=markdown_table(found.columns, found.rows()) if found.height else None,
    )
