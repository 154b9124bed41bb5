"""What passes from one cleaning stage to the next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.read.dsi6405.scan import NO_GUST
from asos_etl.read.hourly.reports import Reports
from asos_etl.reasons import Reason
from asos_etl.stations import StationInfo

Method: TypeAlias = Literal["2019", "strict"]
SummaryUnit: TypeAlias = Literal["mph", "m/s", "0.1 m/s"]


@dataclass(frozen=True)
class Readings:
    """All that the files under ``raw`` say of one station. ``daily_maxima`` is in knots, by days since 1970.

    ``set_offset`` is UTC minus local time, if the settings give it.
    """

    raw: Path
    months: Sequence[StationMonth]
    daily_maxima: Mapping[int, float] = field(default_factory=dict)
    reports: Sequence[Reports] = ()
    warnings: Sequence[str] = ()
    info: StationInfo = field(default_factory=StationInfo)
    set_offset: int | None = None

    @property
    def station(self) -> str:
        return self.months[0].id.station


@dataclass(frozen=True)
class Rules:
    """The settings that bear on cleaning. ``end`` is the last day included.

    The strict method learns only from the days before a cut, so that later data cannot change them. ``choose_cut``
    gives that day from the first and last minutes. Without it, every day is before the cut.
    """

    start: date | None = None
    end: date | None = None
    layouts: Sequence[Layout] = LAYOUTS
    method: Method = "2019"
    seed: int = 0
    choose_cut: Callable[[int, int], date | None] | None = None
    summary_unit: SummaryUnit | None = None

    @property
    def strict(self) -> bool:
        return self.method == "strict"

    def covers(self, month: int) -> bool:
        """Whether a month is in the period, at least in part."""
        return times.month_of(self.start or date.min) <= month <= times.month_of(self.end or date.max)


@dataclass(frozen=True)
class Findings:
    """What ``remove_outliers`` learnt.

    ``reports`` has the hourly reports in local minutes: minute, knots, and whether each is ``used``. ``suspects`` is
    there if the stuck stretches were dropped.
    """

    cut: date | None = None
    utc_offset: int = 0
    sigma: float = np.nan
    gales: Sequence[tuple[int, bool, str]] = ()
    reports: pl.DataFrame = field(default_factory=pl.DataFrame)
    suspects: pl.DataFrame | None = None
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Records:
    """Every line of a station, in file order. None is ever deleted: ``reason`` says why it is no longer ``live``.

    ``minute`` is local standard time. Speeds are in knots, and a missing gust or direction is -1.
    """

    readings: Readings
    rules: Rules
    minute: Array
    speed: Array
    direction: Array
    gust: Array
    reason: Array
    live: Array
    findings: Findings = field(default_factory=Findings)

    def without(self, mask: Array, why: Reason) -> "Records":
        """These records, with the live ones under the mask dropped."""
        rows = np.flatnonzero(mask & self.live)
        if not len(rows):
            return self
        reason, live = self.reason.copy(), self.live.copy()
        reason[rows] = why
        live[rows] = False
        return replace(self, reason=reason, live=live)

    def dropped_by(self, stage: str) -> dict[str, int]:
        """The number dropped for each of a stage's reasons."""
        counts = np.bincount(self.reason[~self.live], minlength=len(Reason))
        return {name: int(counts[Reason[name]]) for name in reasons.BY_STAGE[stage]}

    def span(self) -> tuple[int, int]:
        """The minutes of the first and last live records."""
        first = np.argmax(self.live)
        last = len(self.live) - 1 - np.argmax(self.live[::-1])
        return int(self.minute[first]), int(self.minute[last])

    def extra(self, name: str) -> Array:
        """A field of the lines that the checks do not need."""
        return np.concatenate([month.lines[name] for month in self.readings.months])

    def by_month(self, values: Array) -> list[tuple[StationMonth, Array]]:
        """Each month, with its part of an array that has a value for every line."""
        months = self.readings.months
        ends = np.cumsum([len(month) for month in months])
        return list(zip(months, np.split(values, ends[:-1]), strict=True))


def sides(minute: Array, cut: date | None) -> list[Array]:
    """Masks of the minutes before the cut and from it on; with no cut, one mask of all."""
    if cut is None:
        return [np.ones(len(minute), bool)]
    before = minute < times.minute_of(cut)
    return [before, ~before]


def join_months(readings: Readings, rules: Rules) -> Records:
    def joined(name: str, dtype: type) -> Array:
        return np.concatenate([month.lines[name] for month in readings.months], dtype=dtype, casting="unsafe")

    gust = joined("gust", np.int16)
    gust[gust == NO_GUST] = -1
    reason = joined("reason", np.uint8)
    records = Records(
        readings,
        rules,
        minute=np.empty(len(reason), np.int64),
        speed=joined("speed", np.int16),
        direction=joined("direction", np.int16),
        gust=gust,
        reason=reason,
        live=reason == 0,
    )
    for month, minute in records.by_month(records.minute):
        np.add(month.lines["minute"], np.int64(times.month_start(month.id.month)), out=minute)
    return records
