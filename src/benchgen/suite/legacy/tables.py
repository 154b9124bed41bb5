"""The 2019 suite's small files, each with its writer and its reader."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl
from pydantic import ValidationError

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import values
from asos_etl.read.common.names import STATION
from asos_etl.read.common.sheet import find_header, read_sheet
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.model import membership, quiet_hours
from benchgen.model.harvester import Harvester
from benchgen.model.quiet_hours import NoiseHours
from benchgen.plumbing.escaping import as_spreadsheet_text
from benchgen.suite.legacy import names
from benchgen.suite.legacy.files import File

_MEMBERSHIP_ROW = re.compile(r'"?\[(\d+), ?\d+\)"?\s+(\d+(?:[.,]\d+)?(?:e-?\d+)?)', re.I)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_QUIET_TITLES = [f"{day} Daytime {edge}" for day in names.QUIET_DAYS for edge in ("Start", "End")]
_POWER_TITLE = "Speed(knots) vs power (kW)"
_LAST_LISTED_KNOTS = 60


def _csv(rows: Iterable[Sequence[object]], ending: str = "\r\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=ending).writerows(rows)
    return text.getvalue()


def membership_file(not_windy: Array) -> bytes:
    rows = [f"[{knots},{knots + 1})".ljust(29) + f"{value:.8f}" for knots, value in enumerate(not_windy)]
    return "\r\n".join(["membership_function_windy_not".rjust(39), *rows, ""]).encode()


def read_membership(file: File) -> Array:
    found: list[float] = []
    for number, line in enumerate(file.read_text().splitlines(), 1):
        line = line.strip().strip("\x1a")
        if match := _MEMBERSHIP_ROW.fullmatch(line):
            found.append(float(match[2].replace(",", ".")))
            if int(match[1]) != len(found) - 1 or found[-1] > 1:
                raise InputError(f"{file}, line {number}: expected a membership from 0 to 1 at {len(found) - 1} knots.")
        elif line and found:
            raise InputError(f"{file}, line {number} is not a row like '[7,8) 0.85'.")
    if len(found) != membership.SPEEDS:
        raise InputError(f"{file} has {len(found)} rows like '[7,8) 0.85', not {membership.SPEEDS}. Is it truncated?")
    return np.array(found)


def quiet_hours_file(known: Mapping[str, NoiseHours]) -> bytes:
    def edges(span: str | None) -> list[str]:
        fixed = {None: [names.AS_WEEKDAY] * 2, quiet_hours.NEVER: ["Never"] * 2, quiet_hours.ALWAYS: ["0:00", "24:00"]}
        return fixed.get(span) or [edge.removeprefix("0") for edge in str(span).split("-")]

    rows = []
    for station, hours in known.items():
        row = [station]
        for span in hours.spans().values():
            row += edges(span)
        rows.append(row)
    return _csv([["Daytime", *_QUIET_TITLES], *rows]).encode()


def read_quiet_hours(file: File, places: Mapping[str, NoiseHours]) -> dict[str, NoiseHours]:
    """Read each station's noise hours.

    The file gives no place for sunsets, and no mark on assumed hours. Those come from ``places``.
    """
    columns = {"Daytime": "daytime"} | {title: re.escape(title.lower()) for title in _QUIET_TITLES}
    sheet = read_sheet(file.read_text(), str(file), columns)
    known = {}
    for line, station, *cells in sheet.cells.fill_null("").rows():
        station = station.upper()
        cells = [re.sub(r"^(\d+:\d\d):00$", r"\1", cell.lower()) for cell in cells]
        if not STATION.fullmatch(station) or station in known:
            raise InputError(f"{file}, line {line}: {station!r} is not a call sign, or is listed twice.")
        words = {"never": quiet_hours.NEVER, names.AS_WEEKDAY.lower(): None}
        spans = [words.get(start, f"{start}-{end}") for start, end in zip(cells[::2], cells[1::2], strict=True)]
        fields = dict(zip(quiet_hours.DAYS, spans, strict=True))
        place = places.get(station)
        if place:
            fields |= place.model_dump(include={"latitude", "longitude"})
        try:
            hours = NoiseHours.model_validate(fields)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"{file}, line {line}: {cause}.") from None
        known[station] = place if place and place.assumed and place.spans() == hours.spans() else hours
    return known


def closures_file(closures: pl.DataFrame) -> bytes:
    rows = [
        (station, f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", as_spreadsheet_text(reason or ""))
        for station, start, end, reason in closures.rows()
    ]
    return _csv([["station", "start", "end", "reason"], *rows]).encode()


def sunset_file(station: str, sunsets: pl.DataFrame) -> bytes:
    zone = "CST" if station == "KSTL" else "LST"
    rows = sunsets.select("date", pl.col("sunset_local").dt.strftime("%H%M")).rows()
    return _csv([["date", f"sunset time ({zone})"], *rows]).encode()


def read_sunsets(file: File, station: str) -> pl.DataFrame:
    sheet = read_sheet(file.read_text(), str(file), {"date": "date", "sunset": "sunset.*"})
    clock = values.integers(sheet, "sunset", 1200, 2359)
    days = values.dates(sheet, "date")
    sheet.refuse(clock % 100 > 59, "sunset", "not a time like 1650")
    sheet.refuse(days.is_duplicated(), "date", "a day that is listed twice")
    minute_of_day = clock // 100 * 60 + clock % 100
    sunset = pl.col("date").cast(pl.Datetime("us")) + pl.duration(minutes=pl.lit(minute_of_day))
    return days.to_frame("date").select(pl.lit(station).alias("station"), "date", sunset.alias("sunset_local"))


def power_curve_file(harvester: Harvester) -> bytes:
    """The power-curve file's content.

    The published file lists 16 models. This has one, in the column that the simulator reads, in whole kilowatts.
    """
    padding = [""] * (names.POWER_COLUMN - 1)
    last_knots = max(_LAST_LISTED_KNOTS, harvester.cut_out_knots)
    power = harvester.power_curve()[: last_knots + 1]
    rows = [[knots, *padding, round(kilowatts)] for knots, kilowatts in enumerate(power)]
    model = as_spreadsheet_text(harvester.name).replace(",", " ") or "model"
    return _csv([[_POWER_TITLE, *padding, model], *rows], "\n").encode()


def read_power_curve(file: File) -> Harvester:
    """Read the V90's curve, or that of the model in its column.

    It cuts out where the curve falls to 0, and back in 10 knots lower.
    """
    content = file.read_text()
    columns = {"Speed(knots)": r"speed ?\(knots\).*"}
    header = find_header(content, columns)
    titles = [cell.upper() for cell in header.cells] if header else []
    model = "V90" if "V90" in titles or len(titles) <= names.POWER_COLUMN else titles[names.POWER_COLUMN]
    model_pattern = re.escape(model.lower().strip("'")).replace("_", " ")
    sheet = read_sheet(content, str(file), columns | {model: model_pattern})
    knots = values.integers(sheet, "Speed(knots)", 0, MAX_KNOTS)
    sheet.refuse(knots != pl.Series(range(len(knots))), "Speed(knots)", "but speeds must count up from 0")
    power = np.trim_zeros(values.integers(sheet, model, 0, 10**6).to_numpy(), "b")
    if not len(power):
        raise InputError(f"{file} gives {model} no power at any speed.")
    return Harvester(
        name=model, power_kw=tuple(power), cut_out_knots=len(power), recut_in_knots=max(1, len(power) - 10)
    )


def price_file(hours: pl.DataFrame, notices: Sequence[str]) -> bytes:
    rows = []
    for time, price in hours.rows():
        day = f"{time.day}-{_MONTHS[time.month - 1]}-{time:%y}"
        rows.append((day, time.hour, np.format_float_positional(price, trim="-")))
    title = [[as_spreadsheet_text(" ".join(notices)), "", ""], ["Date", "Hour (0-23)", "HOEP (C$/kWh)"]]
    return _csv([*title, *rows]).encode("cp1252", errors="replace")
