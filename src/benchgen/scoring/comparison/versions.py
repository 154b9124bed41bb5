"""Telling whether the runs under one name are of one controller."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from benchgen.plumbing.wording import some
from benchgen.scoring.comparison.results_table import Row, shown_name
from benchgen.scoring.rules.conditions import Conditions


class Version(NamedTuple):
    """What a run was made by. A schedule's hash is left out, since each run has a schedule of its own."""

    from_schedule: bool
    source_sha256: str | None
    params: str


def version_of(row: Row) -> Version:
    params = json.dumps(json.loads(row["params"] or "{}"), sort_keys=True)
    return Version(row["from_schedule"], None if row["from_schedule"] else row["source_sha256"], params)


def versions_by_name(board: pl.DataFrame) -> dict[str, dict[Version, list[Row]]]:
    """For each name that tables show, the rows of each of its versions."""
    found: dict[str, dict[Version, list[Row]]] = defaultdict(dict)
    for row in board.to_dicts():
        found[shown_name(row)].setdefault(version_of(row), []).append(row)
    return dict(found)


def where_run(rows: Sequence[Row]) -> str:
    """These runs' agreements, terms and stations in words, like ``under OLA 1, OLA 3 at KPIT; under OLA 5 at KSTL``."""
    stations = defaultdict(set)
    for row in rows:
        terms = Conditions.of_row(row).terms_text
        stations[f"OLA {row['ola']}" + (f" ({terms})" if terms else "")].add(row["station"])
    agreements = defaultdict(list)
    for agreement in sorted(stations):
        agreements[tuple(sorted(stations[agreement]))].append(agreement)
    return "; ".join(f"under {', '.join(names)} at {some(places, 30)}" for places, names in agreements.items())
