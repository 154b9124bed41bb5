"""A file's rows of one station, and the station-months that they make."""

from dataclasses import dataclass

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.names import MonthId
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.months import FIELDS, StationMonth
from asos_etl.read.dsi6405.scan import NO_GUST
from asos_etl.read.iem_minutes.shifts import seems_shifted
from asos_etl.reasons import Reason

PROVIDER = "iem"
LAYOUT = 255  # In place of the index of a layout of raw lines.
ROW = np.dtype([("utc", "i8"), *((name, FIELDS[name]) for name in ("number", "direction", "speed", "gust", "reason"))])


@dataclass(frozen=True)
class MinuteRows:
    """One file's ``rows`` of one station, in order. ``zone_offset`` is UTC minus the standard time of the file's zone.

    They are ``rounded`` if the file gives speeds that are not whole knots.
    """

    origin: Origin
    station: str
    zone_offset: int
    rows: Array
    rounded: bool = False

    def months(self, utc_offset: int) -> list[StationMonth]:
        """The rows as station-months, at a station whose standard time is so many minutes behind UTC."""
        local = self.rows["utc"] - utc_offset
        row_months = times.months_of(local)
        numbers, starts = np.unique(row_months, return_index=True)
        found = []
        for number, own in zip(numbers.tolist(), np.split(np.arange(len(local)), starts[1:]), strict=True):
            rows = self.rows[own]
            lines = {name: np.zeros(len(own), dtype) for name, dtype in FIELDS.items()}
            for name in ("number", "direction", "speed", "gust", "reason"):
                lines[name][:] = rows[name]
            lines["minute"][:] = local[own] - times.month_start(number)
            lines["layout"][:] = LAYOUT
            month_id = MonthId(self.station, number)
            warnings = _shift_warnings(rows, month_id, self.origin.name)
            warnings += _direction_warnings(rows, month_id, self.origin.name)
            if self.rounded:
                warnings.append(
                    f"{self.origin.name}: {self.station}'s speeds have fractions, and are rounded to whole knots."
                )
            month = StationMonth(
                month_id,
                self.origin,
                "",
                utc_offset,
                lines,
                texts={},
                synthetic=False,
                warnings=warnings,
                provider=PROVIDER,
            )
            found.append(month)
        return found


def _direction_warnings(rows: Array, month: MonthId, name: str) -> list[str]:
    lost = rows["number"][(rows["reason"] == Reason.no_wind) & (rows["speed"] > 0)]
    if len(lost) < 60:
        return []
    return [
        f"{month}: {len(lost):,} rows of {name}, from line {lost[0]}, have a speed and no direction, and are dropped "
        "as no_wind. Only a calm may lack its direction."
    ]


def _shift_warnings(rows: Array, month: MonthId, name: str) -> list[str]:
    warnings = []
    shifted = rows["number"][rows["reason"] == Reason.shifted]
    if len(shifted):
        warnings.append(
            f"{month}: {len(shifted):,} rows of {name}, from line {shifted[0]}, have IEM's fields one place off, and "
            "are dropped as shifted. NCEI's file for that month may have those minutes."
        )
    unproven = rows[(rows["reason"] == Reason.kept) & (rows["gust"] == NO_GUST)]
    doubtful = unproven["number"][seems_shifted(unproven["speed"], unproven["direction"])]
    if len(doubtful):
        warnings.append(
            f"{month}: in about {len(doubtful):,} rows of {name}, from line {doubtful[0]}, the speeds look like "
            "directions and the directions like speeds. IEM's fields may be one place off, but without gusts that "
            "cannot be proved, so the rows are kept. Download them again with gust_sknt, or use NCEI's file."
        )
    return warnings
