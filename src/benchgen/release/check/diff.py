"""Comparing two suites, per station and column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import product

import polars as pl

from asos_etl import times
from benchgen.model.partitions import PARTITIONS
from benchgen.plumbing.jobs import side_by_side
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.declare import Table
from benchgen.suite.schema import FORECASTS, TABLES
from benchgen.suite.stored import StoredSuite

ROWS = "(rows)"
# The 2019 formats lack the first two, cut the third at the partitions' boundary, and round the rest.
_NOT_IN_2019 = ("direction_deg", "gust_knots", "gap_minutes")
_ROUNDED_IN_2019 = {"not_windy": 6e-9, "power_kw": 0.5}


@dataclass(frozen=True)
class Difference:
    """One way in which two suites differ.

    ``part`` is a partition or a table. ``largest`` is the largest change of a number, and ``first`` is where.
    """

    station: str
    part: str
    column: str
    change: str
    rows: int
    largest: float | None = None
    first: str = ""


@dataclass(frozen=True)
class Speeds:
    """How many minutes of a station two suites both have, in either partition, and in how many the speed is equal."""

    shared: int
    equal: int


@dataclass(frozen=True)
class Comparison:
    """``differences`` has a row for each ``Difference``.

    ``speeds`` is by station, and is empty unless a suite is in the 2019 formats.
    """

    differences: pl.DataFrame
    speeds: dict[str, Speeds]


def diff(first: Suite, second: Suite) -> pl.DataFrame:
    """One row for each station, part and column that differs. Only tables that both have are compared."""
    return compare_suites(first, second).differences


def compare_suites(first: Suite, second: Suite, advance: Callable[[], None] = lambda: None) -> Comparison:
    """Compare two suites, reading each station's minutes once. ``advance`` is called after each station."""
    stored = [suite for suite in (first, second) if isinstance(suite, StoredSuite)]
    exact = len(stored) == 2
    ignored = ["station"] if exact else ["station", *_NOT_IN_2019]
    stations = sorted({*first.stations, *second.stations})
    speeds = {}

    def same_file(path: str) -> bool:
        return exact and path in stored[0].hashes and stored[0].store.read(path) == stored[1].store.read(path)

    def station_changes(station: str) -> list[Difference]:
        changed = [name for name in PARTITIONS if not same_file(package.station_path(name, station))]
        old, new = (_partitions(suite, station, changed, ignored) for suite in (first, second))
        found: list[Difference] = []
        for name in changed:
            if name in old and name in new:
                found += _minute_changes(station, name, old[name], new[name])
            elif name in old:
                found += _unmatched(station, name, "removed", old[name], ["time_local"])
            elif name in new:
                found += _unmatched(station, name, "added", new[name], ["time_local"])
        if not exact:
            speeds[station] = _speeds(old, new)
        if not same_file(package.station_path(FORECASTS.name, station)):
            runs = [
                x.forecasts(station) if x.has_forecasts(station) else FORECASTS.empty().lazy() for x in (first, second)
            ]
            found += _table_changes(FORECASTS, runs[0].collect(), runs[1].collect(), exact)
        return found

    found: list[Difference] = []
    if first.method != second.method:
        found.append(Difference("", "settings", "method", f"{first.method} to {second.method}", 0))
    for changes in side_by_side(station_changes, stations, advance).values():
        found += changes
    for name in first.tables:
        if name in second.tables and not same_file(package.table_path(name)):
            found += _table_changes(TABLES[name], first.table(name).collect(), second.table(name).collect(), exact)
    schema = dict.fromkeys(("station", "part", "column", "change"), pl.String)
    numbers = {"rows": pl.Int64, "largest": pl.Float64, "first": pl.String}
    differences = pl.DataFrame([astuple(x) for x in found], schema | numbers, orient="row")
    return Comparison(differences.sort("station", maintain_order=True), dict(sorted(speeds.items())))


def _partitions(suite: Suite, station: str, names: Sequence[str], ignored: Sequence[str]) -> dict[str, pl.DataFrame]:
    having = [name for name in names if suite.has_minutes(name, station)]
    return {name: suite.minutes(name, station).drop(ignored).collect() for name in having}


def _speeds(old: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame]) -> Speeds:
    """Each partition is set against both of the other suite's, since the two may be cut on different days."""
    shared = equal = 0
    for before, after in product(old.values(), new.values()):
        before, after = _within(before, after), _within(after, before)
        shared += before.height
        equal += int((before["wind_knots"] == after["wind_knots"]).sum())
    return Speeds(shared, equal)


def _within(minutes: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """The rows whose minutes ``other`` has too. Both are gap-free."""
    start = times.first_minute(other) - times.first_minute(minutes)
    stop = start + other.height
    return minutes[max(0, start) : max(0, stop)]


def _where(frame: pl.DataFrame, row: int, key: Sequence[str]) -> str:
    return " ".join(str(frame[column][row]).replace(":00+00:00", "Z").removesuffix(":00") for column in key)


def _unmatched(station: str, part: str, change: str, rows: pl.DataFrame, key: Sequence[str]) -> list[Difference]:
    if rows.is_empty():
        return []
    return [Difference(station, part, ROWS, change, rows.height, None, _where(rows, 0, key))]


def _minute_changes(station: str, part: str, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[Difference]:
    for frame, other, change in ((old, new, "removed"), (new, old, "added")):
        shared = pl.col("time_local").is_between(other["time_local"][0], other["time_local"][-1])
        yield from _unmatched(station, part, change, frame.filter(~shared), ["time_local"])
    yield from _column_changes(station, part, _within(old, new), _within(new, old), ["time_local"], {})


def _table_changes(table: Table, old: pl.DataFrame, new: pl.DataFrame, exact: bool) -> Iterator[Difference]:
    name = table.name
    whole_key = table.key or ("file", "line_number")
    key = [column for column in whole_key if column != "station"] or ["station"]
    tolerances = {} if exact else _ROUNDED_IN_2019
    befores, afters = _by_station(old), _by_station(new)
    for station in sorted({*befores, *afters}):
        before, after = befores.get(station, old.clear()), afters.get(station, new.clear())
        if before.equals(after):
            continue
        removed = before.join(after, key, "anti", maintain_order="left")
        added = after.join(before, key, "anti", maintain_order="left")
        yield from _unmatched(station, name, "removed", removed, key)
        yield from _unmatched(station, name, "added", added, key)
        shared_before = before.join(after, key, "semi").sort(key)
        shared_after = after.join(before, key, "semi").sort(key)
        yield from _column_changes(station, name, shared_before, shared_after, key, tolerances)


def _by_station(table: pl.DataFrame) -> dict[str, pl.DataFrame]:
    if "station" not in table.columns:
        return {"": table}
    return {rows["station"][0]: rows for rows in table.partition_by("station")}


def _column_changes(
    station: str, part: str, old: pl.DataFrame, new: pl.DataFrame, key: Sequence[str], tolerances: dict[str, float]
) -> Iterator[Difference]:
    for column in dict.fromkeys([*old.columns, *new.columns]):
        if column not in old.columns or column not in new.columns:
            change = "removed" if column in old.columns else "added"
            yield Difference(station, part, column, change, old.height)
            continue
        differs = old[column].ne_missing(new[column])
        size = None
        if old[column].dtype.is_numeric() and differs.any():
            sizes = (old[column] - new[column]).abs().cast(pl.Float64)
            differs &= (sizes > tolerances.get(column, 0)).fill_null(True)
            size = sizes.to_frame().max().item()
        if differs.any():
            first_row = int(differs.arg_true()[0])
            yield Difference(station, part, column, "changed", int(differs.sum()), size, _where(old, first_row, key))
