"""A suite of generated years. Drawing days takes the place of cleaning; the later stages are a build's."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.clean import quality
from asos_etl.clean.stages import CleanStation
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.stations import StationInfo
from benchgen.making.assembly.assemble import assemble
from benchgen.making.job import Sources, StationResult, StationTarget
from benchgen.model import generated
from benchgen.model.days import classify_days
from benchgen.model.forecasts.settings import ForecastModel
from benchgen.plumbing.fingerprints import code_version, library_versions
from benchgen.plumbing.jobs import side_by_side
from benchgen.recipe import Recipe
from benchgen.stats.likeness import Likeness, likeness
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite
from benchgen.suite.package import Provenance
from benchgen.suite.schema import STATION_TABLES, TABLES

LaterStages: TypeAlias = Callable[[StationTarget, CleanStation, Sources], StationResult]
FIRST_YEAR = 2001
_DRAWN_COLUMNS = ("time_local", "wind_knots", "interpolated", "gap_minutes", "direction_deg", "gust_knots", "source")


@dataclass(frozen=True)
class Resampled:
    """One station's generated years. ``energy_ratio`` is its mean energy over that of the source's good days."""

    result: StationResult
    prices: pl.DataFrame
    source_days: int
    likeness: Likeness
    energy_ratio: float | None


@dataclass(frozen=True)
class Plan:
    """What to draw, and from where. ``days`` has each station's good days."""

    source: Suite
    recipe: Recipe
    days: dict[str, pl.DataFrame]
    out: Path


def plan(
    source: Suite,
    stations: Sequence[str],
    out: Path,
    years: int,
    seed: int,
    forecast_model: ForecastModel | None = None,
) -> Plan:
    """Plan a suite of generated years, refusing what cannot be done before anything is written.

    The forecast model is by default the source's.
    """
    if not 1 <= years <= limits.SPAN_YEARS:
        raise InputError(f"A suite holds 1 to {limits.SPAN_YEARS} years, not {years:,}.")
    _check_destination(out / "suite", source)
    recipe = _recipe(source, stations, years, seed)
    if forecast_model not in (None, recipe.forecast_model):
        horizons = [{"horizon_minutes": forecast.horizon_minutes} for forecast in recipe.forecasts]
        recipe = Recipe.model_validate(dict(recipe) | {"forecast_model": forecast_model, "forecasts": horizons})
    days = side_by_side(source.good_days, recipe.stations)
    for station, good in days.items():
        generated.require_enough(good, f"{station}, in {source.location},")
    return Plan(source, recipe, days, out)


def write(planned: Plan, later_stages: LaterStages, advance: Callable[[], None] = lambda: None) -> dict[str, Resampled]:
    """Write ``out/suite``. Its first half is training, and its second testing. The caller holds the lock on ``out``."""
    source, recipe, days, out = planned.source, planned.recipe, planned.days, planned.out
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".drawing-", dir=out) as temporary:
        cache = Path(temporary)
        made = side_by_side(
            lambda station: _station(source, days[station], _target(planned, station, cache), later_stages),
            recipe.stations,
            advance,
        )
        results = {station: one.result for station, one in made.items()}
        prices = pl.concat([TABLES["station_prices"].empty(), *(one.prices for one in made.values())])
        provenance = Provenance(
            code_version=code_version(),
            libraries=library_versions(),
            synthetic=True,
            stations=list(made),
            settings=recipe,
            notices=source.provenance.notices,
            warnings={station: result.warnings for station, result in results.items() if result.warnings},
            drawn_from=_origin(source),
        )
        assemble(out / "suite", cache, results, [], {}, lambda _: prices, provenance)
    return made


def _check_destination(suite: Path, source: Suite) -> None:
    """Refuse a folder that holds something to keep.

    Only generated years may be replaced, and never those being drawn from.
    """
    if suite.resolve().is_relative_to(Path(source.location).resolve()):
        raise InputError(f"{suite} is the source, or inside it. Choose another folder.")
    if (suite.parent / package.FILE).exists():
        raise InputError(f"{suite.parent} is a suite already. Choose another folder.")
    if suite.exists() and not ((suite / package.FILE).is_file() and open_suite(suite).provenance.drawn_from):
        raise InputError(f"{suite} exists, and does not hold generated years. Choose another folder.")


def _recipe(source: Suite, stations: Sequence[str], years: int, seed: int) -> Recipe:
    settings = source.provenance.settings
    names = sorted(stations)
    changes = {
        "stations": tuple(names),
        "start": date(FIRST_YEAR, 1, 1),
        "end": date(FIRST_YEAR + years - 1, 12, 31),
        "test_from": times.first_day(times.month_of(date(FIRST_YEAR, 1, 1)) + 6 * years),
        "seed": seed,
        "prices": (),
        "station_info": {name: settings.info(name).model_copy(update={"sonic_from": None}) for name in names},
    }
    return settings.model_copy(update=changes)


def _origin(source: Suite) -> str:
    name = f"release {source.version}" if source.version else f"suite {source.id}"
    wind = "synthetic" if source.synthetic else f"from {package.NOAA}"
    return f"Its days are drawn from the training of {name}, whose wind is {wind}."


def _target(planned: Plan, station: str, cache: Path) -> StationTarget:
    """The station to make. It keeps its source's NOT WINDY, since the agreements' windy threshold is cut from that."""
    not_windy = planned.source.rows("membership", station)["not_windy"].to_numpy()
    return StationTarget(station, planned.recipe, cache / station, [], not_windy=not_windy)


def _station(source: Suite, days: pl.DataFrame, target: StationTarget, later_stages: LaterStages) -> Resampled:
    station, recipe = target.station, target.recipe
    assert recipe.start and recipe.end
    dates = pl.date_range(recipe.start, recipe.end, eager=True)
    training = source.training(station).select(pl.selectors.by_name(_DRAWN_COLUMNS, require_all=False)).collect()
    random = np.random.default_rng([recipe.seed, int.from_bytes(station.encode())])
    wind = training["wind_knots"].to_numpy()
    periods = dates.filter(dates < recipe.test_from), dates.filter(dates >= recipe.test_from)
    drawn = pl.concat(
        generated.draw_days(own, wind, period, random)
        for own, period in zip(generated.halves(days), periods, strict=True)
    )
    minutes = generated.joined_minutes(training, drawn, times.minute_of(recipe.start))
    del training, wind

    utc_offset = times.utc_offset_of(source.training(station).head(1).collect())
    result = later_stages(target, as_clean(minutes, utc_offset, target.info), Sources([], [], key=""))

    new_days = classify_days(minutes, recipe.harvester_at(station))
    before, after = (frame["capacity_factor"].to_numpy().mean() for frame in (days, new_days))
    alike = likeness(days["mean_knots"].to_numpy(), new_days["mean_knots"].to_numpy())
    prices = _prices(source, station, drawn.select("date", new_date=dates))
    return Resampled(result, prices, days.height, alike, after / before if before else None)


def as_clean(minutes: pl.DataFrame, utc_offset: int, info: StationInfo) -> CleanStation:
    """Generated minutes, in the form that cleaning gives.

    There are no raw lines, so each minute that was measured stands for one that was kept.
    """
    tables = {table.name: table.empty().drop("station") for table in STATION_TABLES}
    measured = pl.col("minutes") - pl.col("minutes_interpolated")
    tables["quality"] = quality.by_month([], minutes).with_columns(lines=measured, kept=measured)
    return CleanStation(minutes, None, utc_offset, None, True, tables, [], info)


def _prices(source: Suite, station: str, dates: pl.DataFrame) -> pl.DataFrame:
    """The generated years' prices. Each day has those of the day that was drawn for it."""
    hours = source.prices(station).with_columns(date=pl.col("time_local").dt.date())
    moved = dates.join(hours, "date").select(
        station=pl.lit(station),
        time_local=pl.col("new_date").dt.combine(pl.col("time_local").dt.time()),
        price_per_kwh="price_per_kwh",
        currency="currency",
    )
    return moved.sort("time_local")
