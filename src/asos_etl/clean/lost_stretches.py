"""The warning that cleaning has dropped a long stretch of readable wind, whichever check did it."""

from datetime import date

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.clean.records import Records
from asos_etl.read.common.names import signs
from asos_etl.read.dsi6405.lines import read_lines
from asos_etl.reasons import Reason

_LONG_MINUTES = 60
# Lines with these reasons have no wind that can be read, or were not asked for.
_NO_LOSS = ("bad_header", "no_wind", "garbled", "shifted", "out_of_range", "outside_period")


def lost_stretch_warnings(records: Records, minutes: pl.DataFrame, dropped: pl.DataFrame) -> list[str]:
    """One warning, if an hour or more of readable minutes were dropped with no kept record among them.

    ``dropped`` is that table, with each line's ``minute`` as well.
    """
    lost = _readable_minutes(records, dropped)
    row = lost["minute"].to_numpy() - times.first_minute(minutes)
    is_outside = (row < 0) | (row >= minutes.height)
    in_a_long_gap = minutes["gap_minutes"].to_numpy().take(row, mode="clip") >= _LONG_MINUTES
    lost = lost.filter(is_outside | in_a_long_gap).unique("minute", keep="first").sort("minute")
    if lost.height < _LONG_MINUTES:
        return []
    kept_before = np.searchsorted(records.minute[records.live], lost["minute"].to_numpy())
    stretches = lost.with_columns(gap=kept_before).filter(pl.len().over("gap") >= _LONG_MINUTES).partition_by("gap")
    if not stretches:
        return []
    longest = max(stretches, key=len)
    first, last = (f"{times.time_of(longest['minute'][end]):%Y-%m-%d %H:%M}" for end in (0, -1))
    reason = longest["reason"].mode().sort()[0]
    warning = (
        f"{records.readings.station}: {longest.height:,} readable minutes from {first} to {last}, in "
        f"{longest['file'][0]}, are dropped as {reason} ({reasons.MEANINGS[reason]}), and no other line supplies them."
    )
    if len(stretches) > 1:
        warning += f" In all, {len(stretches):,} such stretches lose {sum(map(len, stretches)):,} minutes."
    return [warning]


def _readable_minutes(records: Records, dropped: pl.DataFrame) -> pl.DataFrame:
    """The minute, file and reason of each dropped line that gave this station's wind inside the period."""
    lost = dropped.filter(~pl.col("reason").is_in(_NO_LOSS))
    strays, lost = lost.filter(reason=Reason.stray.name), lost.filter(pl.col("reason") != Reason.stray.name)
    if strays.height >= _LONG_MINUTES:  # A stray's own month is not kept with its record, so its text is read again.
        again = read_lines(strays["text"].str.join("\n")[0].encode())
        strays = strays[again["line_number"] - 1].with_columns(minute=again["time_local"].dt.epoch("s") // 60)
        rules = records.rules
        in_period = again["time_local"].dt.date().is_between(rules.start or date.min, rules.end or date.max)
        lost = pl.concat([lost, strays.filter(again["station"].is_in(signs(records.readings.station)) & in_period)])
    return lost.select("minute", "file", "reason")
