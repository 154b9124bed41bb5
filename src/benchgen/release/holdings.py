"""What a release holds, in few enough numbers to outlast its folder, and what a later suite has lost of that."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import polars as pl
from pydantic import BaseModel

from asos_etl import times
from asos_etl.read.common.names import sign_among
from benchgen.plumbing.wording import month_spans, some
from benchgen.recipe import Recipe
from benchgen.suite.base import Suite

_TOLERATED_SHARE = 0.01
_ONTARIO = "Ontario"
_CLEANING_SETTINGS = ("method", "layouts", "daily_summaries_unit", "station_info")

Counts = dict[str, dict[int, int]]  # By station or market, and then by month.


class Holdings(BaseModel):
    """How much a suite has in each month, and the terms under which it is released."""

    settings: Recipe
    licence: str | None
    test_from: dict[str, date]
    lines: Counts
    measured_minutes: Counts
    priced_hours: Counts


def holdings_of(suite: Suite, licence: str | None) -> Holdings:
    quality = suite.table("quality").collect()
    ontario = suite.upgraded("prices").select("time_local", station=pl.lit(_ONTARIO))
    hours = pl.concat([ontario, suite.upgraded("station_prices").select("time_local", "station")])
    priced = hours.group_by("station", month=pl.col("time_local").dt.date().dt.month_start()).len().collect()
    return Holdings(
        settings=suite.provenance.settings,
        licence=licence,
        test_from=dict(suite.table("stations").select("station", "test_from").collect().rows()),
        lines=_counts(quality, "lines"),
        measured_minutes=_counts(quality, "kept"),
        priced_hours=_counts(priced, "len"),
    )


def _counts(table: pl.DataFrame, column: str) -> Counts:
    counts: Counts = defaultdict(dict)
    for station, month, count in table.select("station", "month", column).sort("station", "month").rows():
        counts[station][times.month_of(month)] = count
    return counts


def losses(old: Holdings, new: Holdings) -> list[str]:
    """A sentence for each thing that was held and is now gone, unless a change of settings explains it."""
    return [*_lost_wind(old, new), *_lost_prices(old, new)]


def _lost_wind(old: Holdings, new: Holdings) -> Iterator[str]:
    # Other rules of cleaning explain why fewer lines are kept, but not why fewer are read.
    same_rules = all(getattr(old.settings, name) == getattr(new.settings, name) for name in _CLEANING_SETTINGS)
    unit = "measured minutes" if same_rules else "lines"
    before, after = (held.measured_minutes if same_rules else held.lines for held in (old, new))
    for station, by_month in before.items():
        had = _still_asked_for(by_month, old.settings, new.settings)
        if not had or not new.settings.wants(station):
            continue
        has = after.get(sign_among(station, after))
        if has is None:
            yield f"{station} is gone."
            continue
        if gone := [month for month in had if not has.get(month)]:
            yield f"{station} has lost {month_spans(gone)}."
        if shortfall := _shortfall(had, has, unit):
            yield f"{station} has lost {shortfall}."


def _lost_prices(old: Holdings, new: Holdings) -> Iterator[str]:
    if old.settings.prices != new.settings.prices:
        return
    for market, by_month in old.priced_hours.items():
        if market == _ONTARIO or market in new.test_from:
            had = _still_asked_for(by_month, old.settings, new.settings)
            if shortfall := _shortfall(had, new.priced_hours.get(market, {}), "hours"):
                yield f"The prices of {market} have lost {shortfall}."


def _still_asked_for(by_month: Mapping[int, int], old: Recipe, new: Recipe) -> dict[int, int]:
    """The months that had something, less those of which the new span leaves out a day that the old one had."""
    kept = {}
    for month, count in by_month.items():
        first = max(times.first_day(month), old.start or date.min)
        last = min(times.first_day(month + 1) - timedelta(days=1), old.end or date.max)
        if count and (new.start or date.min) <= first and last <= (new.end or date.max):
            kept[month] = count
    return kept


def _shortfall(had: Mapping[int, int], has: Mapping[int, int], unit: str) -> str | None:
    """How much is lost, if that is too much. It is summed month by month, so that new months cannot hide it."""
    lost = {month: count - has.get(month, 0) for month, count in had.items() if count > has.get(month, 0)}
    if sum(lost.values()) <= _TOLERATED_SHARE * sum(had.values()):
        return None
    return f"{sum(lost.values()):,} of {sum(had.values()):,} {unit}, in {month_spans(lost)}"


def changed_terms(old: Holdings, new: Holdings) -> list[str]:
    """A sentence for each of the method, the seed, the licence and the split, if it has changed."""
    terms = {
        "method": (old.settings.method, new.settings.method),
        "seed": (old.settings.seed, new.settings.seed),
        "licence": (old.licence or "not set", new.licence or "not set"),
    }
    changed = [f"The {name} is {now}, and was {before}." for name, (before, now) in terms.items() if before != now]
    if moved := [station for station, day in new.test_from.items() if old.test_from.get(station, day) != day]:
        first = moved[0]
        changed.append(
            f"The split into training and testing has moved at {some(moved)}. At {first}, testing starts on "
            f"{new.test_from[first]}, and started on {old.test_from[first]}."
        )
    return changed
