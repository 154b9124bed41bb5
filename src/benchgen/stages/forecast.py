"""Makes a station's forecast columns, such as ``f1440``, and the issued forecasts that they may come from."""

from collections.abc import Sequence

import polars as pl

from asos_etl import times
from asos_etl.read.mos import FAMILIES, MosRuns
from benchgen.making.job import Sources, StationTarget
from benchgen.model.forecasts import choosing
from benchgen.model.forecasts.noise import noisy_column
from benchgen.model.forecasts.runs import POINTS, as_table, forecast_runs_of, issued_column, simulated_months
from benchgen.model.forecasts.settings import DAY_AHEAD, Forecast
from benchgen.plumbing.wording import month_spans
from benchgen.stages.partition import Additions, Partitions
from benchgen.stats.totals import speed_totals
from benchgen.suite.schema import FORECASTS

_HOLE_WARNING = 0.05
_REACH_OF_RUNS = 60 * 60  # Minutes. Some available run always reaches this far.


def forecast(partitions: Partitions, sources: Sources, target: StationTarget) -> Additions:
    """The station's issued forecasts, and the forecast columns of both partitions."""
    recipe = target.recipe
    points, warnings = pl.DataFrame(schema=POINTS), list[str]()
    if recipe.has_issued_forecasts:
        points, warnings = _issued_runs(partitions, sources.forecasts, target)
    runs = forecast_runs_of(points)
    columns: dict[str, list[pl.Series]] = {name: [] for name in partitions.minutes}
    for horizon in recipe.forecasts:
        if horizon.is_noise:
            made = _noise(partitions, horizon, target)
        else:
            made = [issued_column(runs, frame, horizon.horizon_minutes) for frame in partitions.minutes.values()]
            if horizon.horizon_minutes > _REACH_OF_RUNS and all(x.null_count() == len(x) for x in made):
                warnings.append(f"{target.station}: {horizon.column} is null, since no run reaches so far ahead.")
            elif horizon.horizon_minutes == DAY_AHEAD and points["model"].count():
                warnings += _holes(partitions, made, horizon, target.station)
        for name, column in zip(columns, made, strict=True):
            columns[name].append(column.alias(horizon.column))
    return Additions(columns, {FORECASTS.name: as_table(points, partitions.utc_offset)}, warnings)


def _issued_runs(
    partitions: Partitions, files: Sequence[MosRuns], target: StationTarget
) -> tuple[pl.DataFrame, list[str]]:
    family = choosing.chosen_family(files, target.recipe.mos_model)
    real = choosing.real_points(files, family, partitions.utc_offset)
    simulated = choosing.simulated_points(partitions.minutes, partitions.utc_offset, target.recipe.seed, target.station)
    points = choosing.real_or_simulated(partitions.minutes, real, simulated, family)
    months = month_spans(simulated_months(points))
    if not files or not months:
        return points, []
    if points["model"].count():
        problem = f"its forecasts are simulated in {months}, with under half of the real runs"
    elif real.height:
        problem = f"all its forecasts are simulated, since no month has half of its {family} runs"
    else:
        held = " and ".join(sorted({FAMILIES[file.model] for file in files}))
        problem = f"all its forecasts are simulated, since its files hold {held} runs, not {family}"
    better = choosing.fullest_family(partitions.minutes, files, family, partitions.utc_offset)
    advice = "" if better == family else f' Its {better} runs cover more months: set mos_model = "{better}".'
    return points, [f"{target.station}: {problem}.{advice}"]


def _holes(partitions: Partitions, columns: Sequence[pl.Series], horizon: Forecast, station: str) -> list[str]:
    """A warning about days with no forecast. A month that has half of its real forecast runs gets no simulated ones."""
    frames = [
        frame.select("time_local", is_null=column.is_null()).head(-horizon.horizon_minutes)
        for frame, column in zip(partitions.minutes.values(), columns, strict=True)
    ]
    by_month = pl.concat(frames).group_by(pl.col("time_local").dt.truncate("1mo")).agg(pl.col("is_null").mean())
    shares = {times.month_of(month): share for month, share in by_month.rows() if share > _HOLE_WARNING}
    if not shares:
        return []
    return [
        f"{station}: real runs are missing in {month_spans(shares)}, so {horizon.column} is null for up to "
        f"{max(shares.values()):.0%} of a month's minutes. asos-bench fetch --forecasts may fill the holes."
    ]


def _noise(partitions: Partitions, horizon: Forecast, target: StationTarget) -> list[pl.Series]:
    strict = target.recipe.method == "strict"
    mean_knots = partitions.tables["stations"]["mean_knots"][0]
    if strict:
        mean_knots = speed_totals({"training": partitions.training}, partitions.test_from)["mean_measured_knots"]
    return [
        noisy_column(frame, horizon, target.recipe.seed, target.station, mean_knots, rounded=strict)
        for frame in partitions.minutes.values()
    ]
