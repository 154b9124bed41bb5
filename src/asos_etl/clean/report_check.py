"""Holding hourly reports against the measured minutes, to find the files that are of another clock or station."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean.records import Readings, Records, sides
from asos_etl.clean.summary_unit import in_knots
from asos_etl.plumbing.compiled import Array, kernel
from asos_etl.read.common.units import CALM_KNOTS
from asos_etl.read.hourly.reports import Reports
from asos_etl.read.iem_minutes import rows as iem_rows

_NEAR_MINUTES = 2
_LEAST_SHARE = 0.8
_LEAST_COMPARED = 10
_SHIFTS = [minutes for minutes in range(-times.DAY, times.DAY + 1, 30) if minutes]
_REPORTS = pl.Schema({"minute": pl.Int64, "knots": pl.Int64, "used": pl.Boolean})


@dataclass(frozen=True)
class Measured:
    """The speed in each minute from ``first`` on, or -1 where none was measured."""

    first: int
    knots: Array

    def compare(self, minute: Array, knots: Array) -> tuple[Array, Array]:
        """For each report: whether its minute was measured and, if so, whether one within two has its speed."""
        rows = (minute - self.first)[:, None] + np.arange(-_NEAR_MINUTES, _NEAR_MINUTES + 1)
        in_span = (rows >= 0) & (rows < len(self.knots))
        near = np.where(in_span, self.knots.take(rows, mode="clip"), -1)
        reported = knots[:, None]
        both_calm = (reported == 0) & (near >= 0) & (near <= CALM_KNOTS)
        compared = near[:, _NEAR_MINUTES] >= 0
        return compared, compared & ((near == reported) | both_calm).any(axis=1)

    def share_agreeing(self, minute: Array, knots: Array) -> float | None:
        """The share of compared reports that match the minutes, or None if too few can be compared to tell."""
        compared, agreeing = self.compare(minute, knots)
        return float(agreeing.sum() / compared.sum()) if compared.sum() >= _LEAST_COMPARED else None


@kernel
def _spread(minute: Array, speed: Array, live: Array, first: int, knots: Array) -> None:
    for row in range(len(minute)):
        if live[row]:
            knots[minute[row] - first] = speed[row]


def measured(records: Records) -> Measured:
    first, last = records.span()
    knots = np.full(last - first + 1, -1, np.int8)
    _spread(records.minute, records.speed, records.live, first, knots)
    return Measured(first, knots)


@dataclass
class CheckedReports:
    """A station's hourly reports, once their files are judged.

    ``reports`` has one row to a local minute. ``maxima`` is in knots by local day, from the files that are used.
    """

    reports: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_REPORTS))
    maxima: dict[int, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def check_reports(records: Records, utc_offset: int, cut: date | None) -> CheckedReports:
    """Judge each file of reports. Its parts before and after the cut are judged apart."""
    checked = CheckedReports()
    if not records.readings.reports:
        return checked
    whole = measured(records)
    by_side = [whole]
    if cut:
        by_side = [Measured(whole.first, whole.knots[: times.minute_of(cut) - whole.first]), whole]
    pieces = []
    for file in records.readings.reports:
        minute = file.minute - utc_offset
        # A summary is stamped at about the midnight that ends its day.
        noon = file.summary_minute - utc_offset - times.DAY // 2
        for wind, hours, days in zip(by_side, sides(minute, cut), sides(noon, cut), strict=True):
            warning = _disagreement(wind, minute[hours], file.knots[hours], file, records.readings)
            if warning:
                checked.warnings.append(warning)
            elif days.any():
                _add_maxima(checked, noon[days] // times.DAY, file.summary_knots[days], wind, file, records)
            piece = pl.DataFrame({"minute": minute[hours], "knots": file.knots[hours]})
            pieces.append(piece.with_columns(used=pl.Series(np.full(piece.height, not warning))))
    used_first = pl.concat(pieces).sort("minute", "used", descending=[False, True], maintain_order=True)
    checked.reports = used_first.unique("minute", keep="first", maintain_order=True)
    return checked


def _add_maxima(
    checked: CheckedReports, days: Array, speeds: Array, wind: Measured, file: Reports, records: Records
) -> None:
    knots: Array | None = speeds
    if not file.unit_is_known:
        knots, remark = in_knots(days, speeds, wind.first, wind.knots, records.rules.summary_unit)
        warning = f"{records.readings.station}: the daily maxima in {file.origin.name} {remark}."
        if remark and warning not in checked.warnings:
            checked.warnings.append(warning)
    if knots is not None:
        checked.maxima.update(zip(days.tolist(), knots.tolist(), strict=True))


def _disagreement(wind: Measured, minute: Array, knots: Array, file: Reports, readings: Readings) -> str | None:
    share = wind.share_agreeing(minute, knots)
    if share is None or share >= _LEAST_SHARE:
        return None
    shares = {shift: wind.share_agreeing(minute + shift, knots) or 0 for shift in sorted(_SHIFTS, key=abs)}
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= _LEAST_SHARE:
        way = "later" if best > 0 else "earlier"
        cause = (
            f"With their times {abs(best)} minutes {way}, {shares[best]:.0%} would. Download the file again, in UTC."
        )
    else:
        cause = "No shift of the clock would fit. Are they another station's, or in a zone with daylight saving?"
    if any(month.provider == iem_rows.PROVIDER for month in readings.months):
        cause += " Or the minutes are at fault: IEM's fields are sometimes one place off. Try NCEI's file."
    span = f"{times.time_of(minute[0]):%Y-%m-%d} to {times.time_of(minute[-1]):%Y-%m-%d}"
    return (
        f"{readings.station}: the hourly reports in {file.origin.name} from {span} are not used, since only "
        f"{share:.0%} agree with the measured minutes. {cause}"
    )


def by_month(records: Records) -> pl.DataFrame:
    """The ``agreement`` table: how many of each month's reports match the measured minutes."""
    first, last = records.span()
    reports = records.findings.reports.filter(pl.col("minute").is_between(first, last))
    minute = reports["minute"].to_numpy()
    compared = agreeing = np.zeros(0, bool)
    if len(minute):
        compared, agreeing = measured(records).compare(minute, reports["knots"].to_numpy())
    month = times.timestamps(minute).dt.truncate("1mo").dt.date()
    rows = pl.DataFrame({"month": month, "compared": compared, "agreeing": agreeing, "used": reports["used"]})
    return rows.group_by("month", maintain_order=True).agg(pl.all().sum(), reports=pl.len())
