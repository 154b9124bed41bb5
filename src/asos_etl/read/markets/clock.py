"""When each price starts and ends, in UTC. A market gives either a time on the clock, or a day and an hour's label."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet
from asos_etl.read.common.stamps import SKIPPED_TIME, in_utc, timestamps
from asos_etl.read.markets.settings import PriceFile

_END_OF_SPAN = r"\s+[-\u2013]\s+.*|\s*\([A-Z]{3,4}\)"  # And a zone's short name, in brackets.
_LABEL = r"(?i)^(?:he|h|hour)? ?(?P<number>[0-9]{1,2})(?::00(?::00)?|\.0+)? ?(?P<mark>[a-z*]?)$"
_SPAN_MINUTES = r":(?P<start>\d\d).*\s[-\u2013]\s.*?:(?P<end>\d\d)"
_PARTS_OF_AN_HOUR = (1, 2, 4, 6, 12)
HOUR = 3600


def intervals_of(sheet: Sheet, prices: pl.Series, spec: PriceFile) -> tuple[pl.DataFrame, bool]:
    """Each row's ``start``, ``end`` and ``stretched``, and whether the times were guessed to be ends of intervals.

    Times are seconds since 1970. A stretched price stands in for missing ones. A row to pass over has no start.
    """
    parts = [column for column in ("time", "hour") if column in sheet.cells.columns]
    span_seconds = _span_seconds(sheet.cells[parts[-1]])
    is_span = bool(sheet.cells[parts[-1]].str.contains(r"\s[-\u2013]\s").any())
    sheet = replace(sheet, cells=sheet.cells.with_columns(pl.col(parts).str.replace_all(_END_OF_SPAN, "")))
    ending = False if is_span else spec.hour_ending
    day_first = _day_comes_first(sheet, prices, spec.zone) if spec.day_first is None else spec.day_first
    if "hour" in parts:
        labels = sheet.cells["hour"].str.extract_groups(_LABEL).struct.unnest()
        has_clock = labels["number"].has_nulls() and sheet.cells["hour"].str.contains(":").any()
        if not has_clock or "interval" in sheet.cells.columns:
            return _from_labels(sheet, labels, prices, spec.zone, ending, day_first), False
        whole = pl.concat_str(pl.col("time").str.replace(r"[ T]0?0:00.*", ""), "hour", separator=" ")
        sheet = replace(sheet, cells=sheet.cells.with_columns(time=whole))
    stamps = _stamps(sheet, prices, spec.zone, day_first)
    if not span_seconds.has_nulls():
        return stamps.select(start="utc", end=pl.col("utc") + span_seconds, stretched=False), False
    at_24 = sheet.cells["time"].str.contains(r"[ T]24:00").fill_null(False)
    ending = _is_ending(sheet, "time", ending, pl.Series([False]), at_24)
    if ending is None and _runs_to_midnight(stamps):
        return _between_stamps(stamps, ending=True), True
    return _between_stamps(stamps, ending=bool(ending)), False


def _span_seconds(cells: pl.Series) -> pl.Series:
    """The length of each "start - end", or null. Only minutes count, since hours jump when the clocks change."""
    start, end = cells.str.extract_groups(_SPAN_MINUTES).struct.unnest().cast(pl.Int64)
    return 60 * ((end - start + 59) % 60 + 1)


def _day_comes_first(sheet: Sheet, prices: pl.Series, zone: str) -> bool:
    """Whether the dates put the day first.

    Where no number passes 12, a date with 25 hourly prices may settle it: only one day of a year is so long.
    """
    try:
        return values.day_comes_first([(sheet, "time")], "Set day_first to true or false under [[prices]]")
    except InputError:
        rows = sheet.cells.filter(prices.is_not_null())
        long_days = replace(sheet, cells=rows.filter(pl.len().over(pl.struct("file", "time", "^interval$")) == 25))
        for day_first in (False, True) if long_days.cells.height else ():
            with suppress(InputError):
                if (_local_days(long_days, zone, day_first)["hours"] == 25).all():
                    return day_first
        raise


def _local_days(sheet: Sheet, zone: str, day_first: bool) -> pl.DataFrame:
    """For each row's date, its ``midnight`` in UTC minutes, and how many ``hours`` it has."""
    day = values.dates(sheet, "time", day_first=day_first).cast(pl.Datetime("us"))
    each_alone = pl.int_range(len(day), eager=True)
    midnight, next_midnight = (in_utc(x, zone, each_alone) for x in (day, day.dt.offset_by("1d")))
    return pl.DataFrame({"midnight": midnight, "hours": (next_midnight - midnight) // 60})


def _is_ending(sheet: Sheet, column: str, stated: bool | None, starts: pl.Series, ends: pl.Series) -> bool | None:
    """Whether times mark the end of an hour. ``starts`` and ``ends`` mark the rows that can only be one of the two."""
    if stated is None and ends.any():
        stated = True
    sheet.refuse(ends & (stated is False), column, "which ends an hour. Set hour_ending = true")
    sheet.refuse(starts & (stated is True), column, "which starts an hour, though the hours are taken to be endings")
    return False if starts.any() else stated


def _stamps(sheet: Sheet, prices: pl.Series, zone: str, day_first: bool) -> pl.DataFrame:
    """Each row's ``file``, and its time: as ``utc`` seconds since 1970, and as ``local`` time."""
    stamps = timestamps(sheet, "time", day_first)
    order = slice(None, None, -1 if stamps[0] > stamps[-1] else 1)  # Autumn's repeated hour is told by its order.
    minutes = in_utc(stamps[order], zone, sheet.cells["file"][order])[order]
    sheet.refuse(minutes.is_null() & prices.is_not_null(), "time", f"{SKIPPED_TIME} {zone}")
    utc = 60 * minutes + stamps.dt.second()
    if _is_one_an_hour(utc):
        sheet.refuse(utc % HOUR != 0, "time", "not on the hour, though no hour has several prices")
    local = pl.from_epoch(utc).dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return pl.DataFrame({"file": sheet.cells["file"], "utc": utc, "local": local})


def _runs_to_midnight(stamps: pl.DataFrame) -> bool:
    """Whether most files start one interval past midnight, and end as ends of intervals would.

    That is at midnight, or on the hour if there are several to the hour.
    """
    clock = pl.col("local").dt.time().cast(pl.Int64) // 10**9
    in_order = stamps.drop_nulls().unique(["file", "utc"]).sort("utc")
    files = in_order.group_by("file").agg(first=clock.first(), last=clock.last(), step=pl.col("utc").diff().median())
    first, last, step = pl.col("first"), pl.col("last"), pl.col("step")
    ends_well = (last == 0) | ((step < HOUR) & (last % HOUR == 0))
    fits = files.select((first > 0) & (first <= step) & (step <= HOUR) & ends_well).to_series()
    return 2 * fits.sum() > len(fits)


def _between_stamps(stamps: pl.DataFrame, *, ending: bool) -> pl.DataFrame:
    """Each price's interval, from the stamps alone.

    A price holds up to the next stamp or, if stamps are endings, from the one before.

    Where that is over an hour away, the prices between are missing. It then holds for the day's usual step, since a
    market may change its step from one day to the next.
    """
    utc, gap = pl.col("utc"), pl.col("gap")
    to_neighbour = utc.diff() if ending else -utc.diff(-1)
    day = (pl.col("local").dt.offset_by("-1s") if ending else pl.col("local")).dt.date()
    distinct = stamps.drop_nulls().unique("utc").sort("utc")
    distinct = distinct.with_columns(gap=pl.when(to_neighbour <= HOUR).then(to_neighbour), day=day)
    usual = pl.coalesce(gap.quantile(0.5, "lower").over("day"), gap.quantile(0.5, "lower"), HOUR).cast(pl.Int64)
    lengths = distinct.select("utc", length=gap.fill_null(usual), stretched=(gap >= 2 * usual).fill_null(False))
    rows = stamps.join(lengths, "utc", "left", maintain_order="left")
    start = utc - pl.col("length") if ending else utc
    return rows.select(start=start, end=start + pl.col("length"), stretched="stretched")


def _is_one_an_hour(utc: pl.Series) -> bool:
    return bool((utc.drop_nulls().unique() // HOUR).is_unique().all())


def _from_labels(
    sheet: Sheet, labels: pl.DataFrame, prices: pl.Series, zone: str, stated: bool | None, day_first: bool
) -> pl.DataFrame:
    """Each price's interval, from its date and its hour's label.

    Markets label the hours of a short or a long day in many ways, so there only their order counts.
    """
    number = labels["number"].cast(pl.Int64)
    sheet.refuse(~(number <= 25).fill_null(False), "hour", "not an hour like 7, 07:00 or 02X")
    ending = _is_ending(sheet, "hour", stated, number == 0, number >= 24)
    sheet.refuse(pl.Series([ending is None]), "hour", "which may start or end an hour. Set hour_ending to say which")
    flags = sheet.cells.get_column("repeated", default=pl.Series([""] * len(number)))
    rows = _local_days(sheet, zone, day_first).with_columns(
        file=sheet.cells["file"],
        label=number - int(bool(ending)),
        mark=labels["mark"].str.to_uppercase(),
        flag=flags.str.contains("(?i)^(?:y|yes|true|1)$").fill_null(False),
        priced=prices.is_not_null(),
        part=0,
    )
    if "interval" in sheet.cells.columns:
        interval = values.integers(sheet, "interval", 0, _PARTS_OF_AN_HOUR[-1], ", counted within its hour")
        first = 0 if (interval == 0).any() else 1
        sheet.refuse(interval - first == _PARTS_OF_AN_HOUR[-1], "interval", "though other rows count from 0")
        rows = rows.with_columns(part=interval.cast(pl.Int64) - first)
    length = HOUR // next(parts for parts in _PARTS_OF_AN_HOUR if (rows["part"] < parts).all())
    start = 60 * _hour_starts(sheet, rows, zone) + length * rows["part"]
    return pl.DataFrame({"start": start, "end": start + length, "stretched": False})


def _hour_starts(sheet: Sheet, rows: pl.DataFrame, zone: str) -> pl.Series:
    """The start of each row's hour, in minutes since 1970.

    A short or a long day that lacks some of its hours cannot be placed, and is null.
    """
    hours, priced, day = pl.col("hours"), pl.col("priced"), ("file", "midnight", "part")
    is_odd_day = hours != 24
    counts = priced | (pl.len().over(day) == hours)  # A blank row may stand for the hour that is skipped.
    in_order = (
        rows.with_row_index().sort(*day, "label", "flag", "mark", maintain_order=True).with_columns(counts=counts)
    )
    found = pl.col("counts").sum().over(day)
    place = pl.col("counts").cum_sum().over(day).cast(pl.Int64) - 1
    by_order = pl.when(pl.col("counts"), found == hours).then(place)
    by_label = pl.when(pl.col("label") < 24).then("label")
    placed = in_order.select(
        "index",
        start=pl.col("midnight") + 60 * pl.when(is_odd_day).then(by_order).otherwise(by_label),
        too_many=priced & pl.when(is_odd_day).then(found > hours).otherwise((pl.col("label") >= 24) | pl.col("flag")),
    ).sort("index")
    cause = f'a day with more prices than it has hours in {zone}. Check the zone: "EST" has no daylight saving'
    sheet.refuse(placed["too_many"], "time", cause)
    return placed["start"]
