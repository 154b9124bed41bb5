"""A turbine's power curve, as a CSV of speeds in m/s and power in kW."""

import re
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import values
from asos_etl.read.common.sheet import Sheet, read_sheet, read_text
from asos_etl.read.common.units import MAX_KNOTS, METRES_PER_SECOND

COLUMNS = {"Wind Speed [m/s]": r"(?:wind ?)?speed\b.*", "Power [kW]": r"power\b(?! ?coef).*"}
_SPEED, _POWER = COLUMNS
MOST_POINTS = 1000


def read_power_curve(path: Path) -> list[tuple[float, float]]:
    """Points of (m/s, kW), by rising speed. A speed on two rows running is a step. Standby power stays negative."""
    if not path.is_file():
        raise InputError(f"The power curve {path} does not exist. Check power_curve_file in the settings.")
    sheet = read_sheet(read_text(path, str(path), limits.CURVE_BYTES), str(path), COLUMNS)
    _require_unit(sheet, _SPEED, r"m ?/ ?s|\bm ?s\b|\bmps\b")
    _require_unit(sheet, _POWER, r"\bkw\b")
    speed = values.numbers(sheet, _SPEED)
    power = values.numbers(sheet, _POWER)
    fastest = MAX_KNOTS * METRES_PER_SECOND
    sheet.refuse((speed < 0) | (speed > fastest), _SPEED, f"not from 0 to {fastest:.0f} m/s")
    is_step = speed.eq_missing(speed.shift()) & speed.ne_missing(speed.shift(2))
    sheet.refuse(~speed.is_first_distinct() & ~is_step, _SPEED, "a speed that is listed twice. Keep one")
    if not 2 <= len(speed) <= MOST_POINTS or not (power > 0).any():
        raise InputError(f"{path} must have from 2 to {MOST_POINTS:,} rows, and some power above 0.")
    points = list(zip(speed, power, strict=True))
    return sorted(points if speed[0] <= speed[-1] else points[::-1], key=lambda point: point[0])


def _require_unit(sheet: Sheet, column: str, unit: str) -> None:
    title = sheet.titles[column]
    if not re.search(unit, title.lower().replace("_", " ")):
        raise InputError(
            f"{sheet.name}, line {sheet.header.line}: the unit of {title!r} is unclear or wrong. Convert the column "
            f"if need be, and title it {column!r}."
        )
