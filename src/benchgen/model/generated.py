"""Generated years: training days, drawn along the chain of day classes and joined at midnight."""

import calendar

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common.units import MAX_KNOTS
from benchgen.model.days import CLASSES, in_season, transition_counts

FEWEST_DAYS = 45  # In any three months running: five for each class.
_BLOCK_DAYS = 7  # Neighbouring days are alike, so they go to one partition together.
_HOUR = 60
_NEAR_KNOTS = 1.5  # A day whose first hour is this far from the last hour before it is 0.37 times as likely.
_SHUNNING = (
    2.0  # Each draw makes a day this much less likely, so that the common first hours do not crowd out the rest.
)


def require_enough(days: pl.DataFrame, name: str) -> None:
    months = days["date"].dt.month().to_numpy() - 1
    counts = [int(in_season(months, month).sum()) for month in range(12)]
    worst = int(np.argmin(counts))
    if counts[worst] < FEWEST_DAYS:
        first, last = (calendar.month_name[(worst + offset) % 12 + 1] for offset in (-1, 1))
        raise InputError(
            f"{name} has {days.height} good training days, {counts[worst]} of them from {first} to {last}. It needs "
            f"{FEWEST_DAYS} in every three months running, so at least {4 * FEWEST_DAYS} through the year. A good day "
            "is at least 90% measured or bridged."
        )


def halves(days: pl.DataFrame) -> list[pl.DataFrame]:
    """The source days of training and those of testing: seven to one, the next seven to the other, and so on."""
    for_training = np.arange(days.height) // _BLOCK_DAYS % 2 == 0
    return [days.filter(for_training), days.filter(~for_training)]


def draw_days(days: pl.DataFrame, wind: Array, dates: pl.Series, random: np.random.Generator) -> pl.DataFrame:
    """A row of ``days`` for each of the dates. ``wind`` is that of the training that they are from."""
    classes = days["day_class"].to_physical().to_numpy()
    months = days["date"].dt.month().to_numpy() - 1
    seasons = [np.flatnonzero(in_season(months, month)) for month in range(12)]
    seasons = [season if len(season) else np.arange(days.height) for season in seasons]
    counts = transition_counts(days)
    first_hours = days["row"].to_numpy()[:, None] + np.arange(_HOUR)
    morning_knots = wind[first_hours].mean(axis=1)
    evening_knots = wind[first_hours + times.DAY - _HOUR].mean(axis=1)

    def weighted(weights: Array) -> int:
        return int(random.choice(len(weights), p=weights / weights.sum()))

    drawn: list[int] = []
    uses = np.zeros(days.height)
    for month in dates.dt.month() - 1:
        season = seasons[month]
        yesterday = drawn[-1] if drawn else random.choice(season)
        followers = counts[month, classes[yesterday]]
        if not followers.any():  # That class never came before a day of this season.
            followers = np.bincount(classes[season], minlength=len(CLASSES))
        choices = season[classes[season] == weighted(followers)]
        distance = np.abs(morning_knots[choices] - evening_knots[yesterday]) / _NEAR_KNOTS
        cost = distance + np.log(_SHUNNING) * uses[choices]
        drawn.append(choices[weighted(np.exp(cost.min() - cost))])
        uses[drawn[-1]] += 1
    return days[drawn]


def joined_minutes(training: pl.DataFrame, drawn: pl.DataFrame, first: int) -> pl.DataFrame:
    """The drawn days' minutes, from the minute ``first``. The step at each midnight fades out over an hour."""
    rows = drawn["row"].to_numpy()[:, None].astype(np.uint32) + np.arange(times.DAY, dtype=np.uint32)
    minutes = training[rows.ravel()]
    wind = minutes["wind_knots"].to_numpy().reshape(-1, times.DAY)
    shift = np.zeros_like(wind)
    shift[1:, :_HOUR] = np.rint(np.outer(wind[:-1, -1] - wind[1:, 0], np.linspace(1, 0, _HOUR)))
    shifted = pl.col("wind_knots", "gust_knots") + pl.Series(shift.ravel())
    return minutes.with_columns(shifted.clip(0, MAX_KNOTS), time_local=times.every_minute(first, minutes.height))
