"""Stretches that pass every check and still look like a stuck sensor. They are flagged, and nothing is removed."""

import polars as pl

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel

FROZEN_MINUTES = 60
CALM_MINUTES = times.DAY
BRIDGED_GAP_MINUTES = 10


@kernel
def _stretches(speed: Array, direction: Array, gap: Array) -> list[tuple[int, int, int]]:
    """The first row, last row and measured minutes of each long run of one reading. In a calm, direction is ignored."""
    found = []
    first, last, count = 0, 0, 0
    for row in range(len(speed) + 1):
        if row < len(speed):
            if 0 < gap[row] <= BRIDGED_GAP_MINUTES:
                continue
            if (
                (gap[row] == 0)
                & (speed[row] == speed[first])
                & ((speed[row] == 0) | (direction[row] == direction[first]))
            ):
                first = first if count else row
                last, count = row, count + 1
                continue
        if count >= FROZEN_MINUTES and (speed[first] > 0 or count >= CALM_MINUTES):
            found.append((first, last, count))
        if row < len(speed):
            first, last, count = row, row, int(gap[row] == 0)
    return found


def suspects(minutes: pl.DataFrame) -> pl.DataFrame:
    """Speed and direction both frozen above calm for an hour, as icing causes; or 0 knots for a day."""
    direction = minutes["direction_deg"].fill_null(-1).to_numpy()
    found = _stretches(minutes["wind_knots"].to_numpy(), direction, minutes["gap_minutes"].to_numpy())
    rows = pl.DataFrame(found, {"first": pl.Int64, "last": pl.Int64, "count": pl.Int64}, orient="row")
    calm = pl.col("wind_knots") == 0
    return minutes[rows["first"]].select(
        kind=pl.when(calm).then(pl.lit("calm")).otherwise(pl.lit("frozen")),
        first_time_local="time_local",
        last_time_local=minutes["time_local"].gather(rows["last"]),
        measured_minutes=rows["count"],
        wind_knots="wind_knots",
        direction_deg=pl.when(~calm).then("direction_deg"),
    )
