"""One station's clean minutes to its partitions and tables."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean import CleanStation
from asos_etl.compiled import Array
from benchgen.model import harvester, membership, ola5, quiet_hours
from benchgen.model.forecast import simulate_forecast
from benchgen.model.partitions import split
from benchgen.recipe import Recipe
from benchgen.scoring import ceilings
from benchgen.stats.tables import fit_tables, measured_by_year

_INTERPOLATED_WARNING = 0.1


@dataclass
class BenchmarkStation:
    """No frame has the ``station`` column yet."""

    partitions: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    warnings: list[str]


def benchmark_station(station: str, clean: CleanStation, recipe: Recipe, *, synthetic: bool) -> BenchmarkStation:
    test_from, partitions = split(station, clean.minutes, recipe.test_from)
    mean_knots = int(clean.minutes["wind_knots"].to_numpy().sum(dtype=np.int64)) / clean.minutes.height
    warnings, energy, counts = list(clean.warnings), [], {}
    training_wind = partitions["training"]["wind_knots"].to_numpy()
    not_windy = membership.not_windy(harvester.histogram(training_wind, np.ones(len(training_wind), bool)))
    if membership.windy_threshold(not_windy) is None:
        warnings.append(f"{station}: training has no wind at all, so there is no windy threshold.")

    for name, frame in partitions.items():
        first = times.first_minute(frame)
        site = recipe.harvester.site(frame["wind_knots"].to_numpy())
        commands, net_kwh = ola5.ideal_schedule(site, times.month_edges(first, frame.height), recipe.allowance_minutes)
        permanent = harvester.permanent_kwh(site)
        energy.append((name, permanent, net_kwh, net_kwh / permanent if permanent else None))
        counts[name] = measured_by_year(frame)
        columns = [simulate_forecast(frame, forecast, recipe.seed, station, mean_knots) for forecast in recipe.forecasts]
        columns.append(times.every_minute(first + clean.utc_offset, frame.height).cast(_UTC).alias("time_utc"))
        if name == "training":
            columns.append(pl.Series("ola5", commands))
            if recipe.ceiling_columns:
                columns += _ceiling_columns(station, site, first, clean.utc_offset, not_windy, recipe)
        partitions[name] = frame.hstack(columns)
        if (share := frame["interpolated"].sum() / frame.height) > _INTERPOLATED_WARNING:
            warnings.append(f"{station}: {float(share):.0%} of {name} is interpolated. Mask long gaps with gap_minutes.")

    measured = np.sum([own for by_year in counts.values() for own in by_year.values()], axis=0)
    tables = {
        **clean.tables,
        **membership.membership_tables(not_windy),
        **fit_tables(counts, test_from, recipe.seed),
        "energy": pl.DataFrame(energy, ["partition", "permanent_kwh", "ola5_kwh", "ola5_share"], orient="row"),
        "stations": _summary(clean, test_from, measured, mean_knots, synthetic),
    }
    return BenchmarkStation(partitions, tables, warnings)


_UTC = pl.Datetime("us", "UTC")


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


def _summary(clean: CleanStation, test_from: date, measured: Array, mean_knots: float, synthetic: bool) -> pl.DataFrame:
    kept, dropped = int(measured.sum()), clean.tables["dropped"].height
    row = {
        "synthetic": synthetic,
        "first_time_local": clean.minutes["time_local"][0],
        "last_time_local": clean.minutes["time_local"][-1],
        "test_from": test_from,
        "utc_offset_minutes": clean.utc_offset,
        "lines": kept + dropped,
        "kept": kept,
        "dropped": dropped,
        "minutes": clean.minutes.height,
        "minutes_interpolated": clean.minutes.height - kept,
        "mean_knots": mean_knots,
        "mean_measured_knots": int((measured * np.arange(len(measured))).sum()) / kept,
        "sigma_knots_per_minute": clean.sigma,
    }
    return pl.DataFrame([row])
