"""Makes the ``ola5`` column, which is the ideal schedule under OLA 5, and the ``energy`` table."""

import polars as pl

from asos_etl import times
from benchgen.making.job import StationTarget
from benchgen.model import ceilings, quiet_hours
from benchgen.model.averages import running_average
from benchgen.model.counting import site_of
from benchgen.model.membership import SPEEDS, windy_threshold
from benchgen.model.ola5 import ideal_schedules
from benchgen.stages.partition import Additions, Partitions


def ola5(partitions: Partitions, not_windy: Additions, target: StationTarget) -> Additions:
    """The ideal OLA 5 schedule of training, and the energy of both partitions."""
    recipe = target.recipe
    schedules, energy = ideal_schedules(
        partitions.minutes, recipe.harvester_at(target.station), recipe.allowance_minutes
    )
    columns = [pl.Series("ola5", schedules["training"])]
    if recipe.ceiling_columns:
        columns += _ceiling_columns(partitions, not_windy.tables["membership"], target)
    return Additions({"training": columns}, {"energy": energy})


def _ceiling_columns(partitions: Partitions, not_windy: pl.DataFrame, target: StationTarget) -> list[pl.Series]:
    recipe, training = target.recipe, partitions.training
    first = times.first_minute(training)
    site = site_of(recipe.harvester_at(target.station), training)
    hours, offset = recipe.noise_hours(target.station), partitions.utc_offset
    quiet = quiet_hours.minutes_until_quiet(hours, first, training.height, offset, closures=target.closures) == 0
    windy_knots = windy_threshold(not_windy["not_windy"].to_numpy()) or SPEEDS
    window = recipe.ceiling_window_minutes
    rules = ceilings.permissions(site, quiet, running_average(site.wind, window) if window else None, windy_knots)
    edges = times.month_edges(first, training.height)
    unlimited = ceilings.best_unlimited(site, rules, edges)
    within_allowance = ceilings.best_within_allowance(site, rules, edges, recipe.allowance_minutes)
    return [pl.Series("ola1", unlimited.commands), pl.Series("ola3", within_allowance.commands)]
