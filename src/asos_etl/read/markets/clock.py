"""When each price starts, in UTC. A market gives either the time on the clock, or a day and the label of an hour."""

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
_STEPS = (60, 30, 15, 10, 5)


def starts_of(sheet: Sheet, prices: pl.Series, form: PriceFile) -> pl.DataFrame:
    """For each row, the ``start`` in minutes since 1970 and the ``minutes`` that it lasts.

    The start is null for a row that is to be passed over.
    """
    parts = [column for column in ("time", "hour") if column in sheet.cells.columns]
    is_span = bool(sheet.cells[parts[-1]].str.contains(r"\s[-\u2013]\s").any())
    sheet = replace(sheet, cells=sheet.cells.with_columns(pl.col(parts).str.replace_all(_END_OF_SPAN, "")))
    ending = False if is_span else form.hour_ending
    day_first = _day_comes_first(sheet, prices, form.zone) if form.day_first is None else form.day_first
    if "hour" in parts:
        labels = sheet.cells["hour"].str.extract_groups(_LABEL).struct.unnest()
        if not labels["number"].has_nulls() or not sheet.cells["hour"].str.contains(":").any():
            return _from_labels(sheet, labels, prices, form.zone, ending, day_first)
        whole = pl.concat_str(pl.col("time").str.replace(r"[ T]0?0:00.*", ""), "hour", separator=" ")
        sheet = replace(sheet, cells=sheet.cells.with_columns(time=whole))
    return _from_times(sheet, prices, form.zone, ending, day_first)


def _day_comes_first(sheet: Sheet, prices: pl.Series, zone: str) -> bool:
    """Where no number passes 12, a date with 25 hourly prices may settle it: only one day of a year is so long."""
    try:
        return values.day_comes_first([(sheet, "time")], "Set day_first to true or false under [[prices]]")
    except InputError:
        rows = sheet.cells.filter(prices.is_not_null())
        long_days = replace(sheet, cells=rows.filter(pl.len().over("file", "time") == 25))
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


def _from_times(sheet: Sheet, prices: pl.Series, zone: str, stated: bool | None, day_first: bool) -> pl.DataFrame:
    at_24 = sheet.cells["time"].str.contains(r"[ T]24:00").fill_null(False)
    ending = bool(_is_ending(sheet, "time", stated, pl.Series([False]), at_24))
    stamps = timestamps(sheet, "time", day_first)
    order = slice(None, None, -1 if stamps[0] > stamps[-1] else 1)  # Autumn's repeated hour is told by its order.
    utc = in_utc(stamps[order], zone, sheet.cells["file"][order])[order]
    sheet.refuse(utc.is_null() & prices.is_not_null(), "time", f"{SKIPPED_TIME} {zone}")
    sheet.refuse(utc % _STEPS[-1] != 0, "time", "not on the hour, nor a multiple of five minutes past")
    if _is_one_an_hour(utc):
        sheet.refuse(utc % 60 != 0, "time", "not on the hour, though no hour has several prices")
    # A market may change its step from one day to the next.
    day = (stamps.dt.offset_by("-1m") if ending else stamps).dt.date()
    step = pl.coalesce(pl.when((pl.col("utc") % size == 0).all().over("day")).then(size) for size in _STEPS)
    rows = pl.DataFrame({"utc": utc, "day": day}).with_columns(minutes=step)
    return rows.select(start=pl.col("utc") - ending * pl.col("minutes"), minutes="minutes")


def _is_one_an_hour(utc: pl.Series) -> bool:
    return bool((utc.drop_nulls().unique() // 60).is_unique().all())


def _from_labels(
    sheet: Sheet, labels: pl.DataFrame, prices: pl.Series, zone: str, stated: bool | None, day_first: bool
) -> pl.DataFrame:
    """Markets label the hours of a short or a long day in many ways, so there only their order counts."""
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
    )
    return _placed(sheet, rows, zone)


def _placed(sheet: Sheet, rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """A short or a long day that lacks some of its hours cannot be placed, and is passed over."""
    hours, priced, day = pl.col("hours"), pl.col("priced"), ("file", "midnight")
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
        minutes=60,
        too_many=priced & pl.when(is_odd_day).then(found > hours).otherwise((pl.col("label") >= 24) | pl.col("flag")),
    ).sort("index")
    cause = f'a day with more prices than it has hours in {zone}. Check the zone: "EST" has no daylight saving'
    sheet.refuse(placed["too_many"], "time", cause)
    return placed.select("start", "minutes")
