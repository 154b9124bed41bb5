"""One station's clean minutes to its partitions and tables."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from asos_etl import times
from asos_etl.clean.stages import CleanStation
from asos_etl.plumbing.compiled import Array
from benchgen.model import ceilings, harvester, membership, quiet_hours
from benchgen.model.forecast import simulate_forecast
from benchgen.model.partitions import split
from benchgen.recipe import Recipe
from benchgen.stats.totals import ideal_energy, speed_totals

_INTERPOLATED_WARNING = 0.1
_UTC = pl.Datetime("us", "UTC")


@dataclass
class BenchmarkStation:
    """No frame has the ``station`` column yet. The fits and trends are apart: see ``stats.tables``."""

    test_from: date
    partitions: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    warnings: list[str]


def benchmark_station(station: str, clean: CleanStation, recipe: Recipe, *, synthetic: bool) -> BenchmarkStation:
    test_from, partitions = split(station, clean.minutes, recipe.test_from)
    energy, schedules = ideal_energy(partitions, recipe.harvester, recipe.allowance_minutes)
    tables = {"energy": energy, "stations": pl.DataFrame([speed_totals(partitions, test_from)])}
    tables["stations"] = tables["stations"].with_columns(
        synthetic=synthetic,
        utc_offset_minutes=clean.utc_offset,
        lines=pl.col("kept") + clean.tables["dropped"].height,
        dropped=clean.tables["dropped"].height,
        sigma_knots_per_minute=clean.sigma,
    )
    warnings, mean_knots = list(clean.warnings), tables["stations"]["mean_knots"][0]
    not_windy = membership.not_windy_of(partitions["training"])
    if membership.windy_threshold(not_windy) is None:
        warnings.append(f"{station}: training has no wind at all, so there is no windy threshold.")
    for name, frame in partitions.items():
        first = times.first_minute(frame)
        columns = [
            simulate_forecast(frame, forecast, recipe.seed, station, mean_knots) for forecast in recipe.forecasts
        ]
        columns.append(times.every_minute(first + clean.utc_offset, frame.height).cast(_UTC).alias("time_utc"))
        if name == "training":
            columns.append(pl.Series("ola5", schedules[name]))
            if recipe.ceiling_columns:
                site = recipe.harvester.site(frame["wind_knots"].to_numpy())
                columns += _ceiling_columns(station, site, first, clean.utc_offset, not_windy, recipe)
        partitions[name] = frame.hstack(columns)
        if (share := int(frame["interpolated"].sum()) / frame.height) > _INTERPOLATED_WARNING:
            warnings.append(f"{station}: {share:.0%} of {name} is interpolated. Mask long gaps with gap_minutes.")
    return BenchmarkStation(
        test_from, partitions, clean.tables | tables | membership.membership_tables(not_windy), warnings
    )


def _ceiling_columns(
    station: str, site: harvester.Site, first: int, utc_offset: int, not_windy: Array, recipe: Recipe
) -> list[pl.Series]:
    hours = quiet_hours.hours_of(station, recipe.noise_hours())
    quiet = quiet_hours.minutes_until_quiet(hours, first, len(site.wind), utc_offset) == 0
    windy_knots = membership.windy_threshold(not_windy) or membership.SPEEDS
    rules = ceilings.permissions(site, quiet, recipe.ceiling_window_minutes, windy_knots)
    edges = times.month_edges(first, len(site.wind))
    return [
        pl.Series("ola1", ceilings.best_unlimited(site, rules, edges).commands),
        pl.Series("ola3", ceilings.best_within_allowance(site, rules, edges, recipe.allowance_minutes).commands),
    ]
