"""One station's parsed months to its gap-free minutes, and an account of every line."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.clean import checks, quality
from asos_etl.clean.interpolate import interpolate
from asos_etl.clean.suspects import suspects
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array
from asos_etl.read.dsi6405.layouts import LAYOUTS, Layout
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.read.dsi6405.scan import NO_GUST
from asos_etl.reasons import Reason


@dataclass
class CleanStation:
    """``tables`` has dropped, quality, layouts, gales and suspects. In dropped, text is null if it was not kept."""

    minutes: pl.DataFrame
    utc_offset: int
    sigma: float | None
    tables: dict[str, pl.DataFrame]
    warnings: list[str]


def clean_station(
    months: Sequence[StationMonth],
    start: date | None = None,
    end: date | None = None,
    daily_maxima: Mapping[int, float] | None = None,
    layouts: Sequence[Layout] = LAYOUTS,
) -> CleanStation:
    """Clean and interpolate a station's months, which are in time order. ``end`` is the last day included."""
    station = months[0].id.station
    _check_span(months)
    records = _records(months)
    minute, speed, gust = (records[column].to_numpy() for column in ("minute", "speed", "gust"))
    reason = np.concatenate([month.lines["reason"] for month in months])
    live = reason == 0

    def drop(mask: Array, why: Reason) -> None:
        rows = np.flatnonzero(mask)
        reason[rows], live[rows] = why, False

    if start:
        drop(live & (minute < times.minute_of(start)), Reason.outside_period)
    if end:
        drop(live & (minute >= times.minute_of(end) + times.DAY), Reason.outside_period)
    drop(checks.anachronistic(minute, live), Reason.anachronistic)
    drop(checks.duplicate(minute, live), Reason.duplicate)
    sigma = checks.sigma(minute, speed, live)
    drop(checks.spike(minute, speed, live, sigma), Reason.spike)
    gales = checks.gales(minute, speed, gust, live, daily_maxima or {})
    unconfirmed = [row for row, kept, _ in gales if not kept]
    reason[unconfirmed], live[unconfirmed] = Reason.gale, False
    if not live.any():
        main = reasons.NAMES[np.bincount(reason).argmax()]
        raise InputError(
            f"{station} has no usable line in {months[0].file}{' or its other files' * (len(months) > 1)}: most are "
            f"dropped as {main} ({reasons.MEANINGS[main]}). Check the files, or leave the station out with --stations."
        )

    minutes = interpolate(records, live)
    offset, warnings = _usual_offset(months)
    edges = np.cumsum([0, *(len(month.lines["reason"]) for month in months)])
    tables = {
        "dropped": _dropped(months, edges, reason),
        "quality": quality.by_month(months, edges, reason, minutes),
        "layouts": _layout_runs(months, minute, live, layouts),
        "gales": _gale_list(records, gales),
        "suspects": suspects(minutes),
    }
    warnings += quality.heavy_losses(months, tables["quality"])
    return CleanStation(minutes, offset, None if np.isnan(sigma) else sigma, tables, warnings)


def _check_span(months: Sequence[StationMonth]) -> None:
    good = [month for month in months if month.utc_offset is not None]
    if good and good[-1].id.month - good[0].id.month >= 12 * limits.SPAN_YEARS:
        raise InputError(
            f"{good[0].id} ({good[0].file}) to {good[-1].id} ({good[-1].file}) is more than the limit of "
            f"{limits.SPAN_YEARS} years. Remove the wrong file, or narrow the build with --start and --end."
        )


def _records(months: Sequence[StationMonth]) -> pl.DataFrame:
    def joined(field: str, dtype: type) -> Array:
        return np.concatenate([month.lines[field] for month in months], dtype=dtype, casting="unsafe")

    minute, gust, row = joined("minute", np.int64), joined("gust", np.int16), 0
    for month in months:
        minute[row : (row := row + len(month.lines["minute"]))] += times.month_start(month.id.month)
    gust[gust == NO_GUST] = -1
    speed, direction = joined("speed", np.int16), joined("direction", np.int16)
    return pl.DataFrame({"minute": minute, "speed": speed, "direction": direction, "gust": gust})


def _usual_offset(months: Sequence[StationMonth]) -> tuple[int, list[str]]:
    votes = Counter[int]()
    for month in months:
        if month.utc_offset is not None:
            votes[month.utc_offset] += int(np.count_nonzero(month.lines["reason"] == 0))
    usual = votes.most_common(1)[0][0]
    return usual, [
        f"{month.id}: UTC is {month.utc_offset} minutes ahead of local time in {month.file}, not the station's usual "
        f"{usual}. time_utc uses the usual offset."
        for month in months
        if month.utc_offset not in (usual, None)
    ]


def _dropped(months: Sequence[StationMonth], edges: Array, reason: Array) -> pl.DataFrame:
    files: list[str] = []
    numbers: list[int] = []
    texts: list[str | None] = []
    for index, month in enumerate(months):
        found = month.lines["number"][reason[edges[index] : edges[index + 1]] != 0].tolist()
        files += [month.file] * len(found)
        numbers += found
        texts += map(month.texts.get, found)
    return pl.DataFrame(
        {"file": files, "line_number": numbers, "reason": pl.Series(reasons.NAMES)[reason[reason != 0]], "text": texts},
        {"file": pl.String, "line_number": pl.Int64, "reason": pl.String, "text": pl.String},
    )


def _layout_runs(months: Sequence[StationMonth], minute: Array, live: Array, layouts: Sequence[Layout]) -> pl.DataFrame:
    layout = np.concatenate([month.lines["layout"] for month in months])
    kept = layout[live]
    starts = np.concatenate([[0], np.flatnonzero(kept[1:] != kept[:-1]) + 1])
    counts = np.diff(starts, append=len(kept))
    dead = np.flatnonzero(~live)
    live_before = dead - np.arange(len(dead))

    def time_of(kept_rows: Array) -> pl.Series:
        return times.timestamps(minute[kept_rows + np.searchsorted(live_before, kept_rows, side="right")])

    return pl.DataFrame(
        {
            "layout": [layouts[index].name for index in kept[starts]],
            "first_time_local": time_of(starts),
            "last_time_local": time_of(starts + counts - 1),
            "records": counts,
        }
    )


def _gale_list(records: pl.DataFrame, gales: list[tuple[int, bool, str]]) -> pl.DataFrame:
    verdicts = pl.DataFrame(gales, {"row": pl.Int64, "kept": pl.Boolean, "witness": pl.String}, orient="row")
    found = records[verdicts["row"]]
    return found.select(
        time_local=times.timestamps(found["minute"].to_numpy()),
        wind_knots="speed",
        gust_knots=pl.when(pl.col("gust") >= 0).then("gust"),
    ).hstack(verdicts.drop("row"))
