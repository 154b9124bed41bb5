"""A station's issued forecasts: their skill by lead, and a week of forecast runs against the wind that came."""

import numpy as np
import polars as pl

from asos_etl import times
from benchgen.model.forecasts.choosing import simulated_points
from benchgen.model.forecasts.climate import climate_of, hours_of
from benchgen.model.forecasts.runs import POINTS, as_points, available_within
from benchgen.model.partitions import PARTITIONS
from benchgen.report.plotting import BLUE, GREY, ORANGE, Figure, axis, figure, line, with_metres
from benchgen.stats.skill import skill_by_lead
from benchgen.suite.base import Suite

_WEEK = 7 * times.DAY
_COLOURS = {"real": ORANGE, "simulated": BLUE}
_KIND = pl.when(pl.col("model").is_null()).then(pl.lit("simulated")).otherwise(pl.lit("real"))


def forecast_statistics(suite: Suite, station: str) -> dict[str, pl.DataFrame]:
    """A station's frames about its issued forecasts, by name.

    They are ``forecast_skill``, ``forecast_week`` and ``forecast_week_wind``, which ``station_statistics`` describes.
    """
    having = [name for name in PARTITIONS if suite.has_minutes(name, station)]
    if not suite.has_forecasts(station) or "training" not in having:
        return {name: pl.DataFrame() for name in ("forecast_skill", "forecast_week", "forecast_week_wind")}
    needed = pl.selectors.by_name("time_local", "wind_knots", "gap_minutes", "source", require_all=False)
    partitions = {name: suite.minutes(name, station).select(needed).collect() for name in having}
    utc_offset = times.utc_offset_of(suite.training(station).head(1).collect())
    points = as_points(suite.forecasts(station).collect(), utc_offset).cast(POINTS)
    observed = _observed(partitions)

    by_kind = {"simulated": points}
    real = points.drop_nulls("model")
    if real.height:  # Forecasts are then simulated for the same times, so that the two can be compared.
        simulated = simulated_points(partitions, utc_offset, suite.provenance.settings.seed, station)
        days = (pl.col("issued") // times.DAY).alias("day")
        by_kind = {"real": real, "simulated": simulated.filter(days.is_in(real.select(days)["day"].implode()))}
    skill = [skill_by_lead(own, observed).select(pl.lit(kind).alias("kind"), pl.all()) for kind, own in by_kind.items()]

    start = _best_week(real if real.height else points, observed)
    week = points.filter(available_within(start, start + _WEEK), pl.col("valid") < start + _WEEK)
    hours = pl.DataFrame({"minute": np.arange(start, start + _WEEK, 60)})
    wind = hours.join(observed, "minute", how="left", maintain_order="left")
    local = {name: times.timestamps(week[name].to_numpy()) for name in ("issued", "valid")}
    return {
        "forecast_skill": pl.concat(skill),
        "forecast_week": week.select(**local, knots="knots", kind=_KIND),
        "forecast_week_wind": wind.select(time_local=times.timestamps(wind["minute"].to_numpy()), wind_knots="knots"),
    }


def _observed(partitions: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The measured wind on each hour, which is what an airport reports and a forecast run foretells."""
    pieces = []
    for frame in partitions.values():
        on_the_hour = frame.gather_every(60, -times.first_minute(frame) % 60).filter(gap_minutes=0)
        pieces.append(on_the_hour.select(minute=pl.col("time_local").dt.epoch("s") // 60, knots="wind_knots"))
    observed = pl.concat(pieces)
    climate = climate_of(hours_of(partitions["training"]))
    return observed.with_columns(usual_knots=climate.at(observed["minute"].to_numpy()))


def _best_week(points: pl.DataFrame, observed: pl.DataFrame) -> int:
    """The first minute of the week with the most measured hours that were also forecast. A tie goes to the latest."""
    weeks = observed.join(points, left_on="minute", right_on="valid", how="semi")["minute"].to_numpy() // _WEEK
    counts = np.bincount(weeks, minlength=1)
    return int(len(counts) - 1 - counts[::-1].argmax()) * _WEEK


def skill_chart(skill: pl.DataFrame) -> Figure | None:
    if skill.is_empty():
        return None
    kinds = skill.partition_by("kind")
    traces = []
    for own in kinds:
        kind = own["kind"][0]
        name = f"{kind.capitalize()} runs"
        traces.append(line(name, own["lead_hours"], own["rmse_knots"], _COLOURS[kind], mode="lines+markers"))
    for name, dash in (("persistence", "dot"), ("climate", "dash")):
        style = {"color": GREY, "dash": dash, "width": 1.5}
        traces.append(line(name.capitalize(), kinds[0]["lead_hours"], kinds[0][f"{name}_rmse_knots"], line=style))
    errors = axis("RMSE, knots", rangemode="tozero")
    return with_metres(figure(traces, xaxis=axis("hours after the run is issued", dtick=12), yaxis=errors), "y")


def week_chart(forecast_runs: pl.DataFrame, wind: pl.DataFrame) -> Figure | None:
    if forecast_runs.is_empty():
        return None
    traces: list[Figure] = []
    for forecast_run in forecast_runs.partition_by("issued"):
        kind = forecast_run["kind"][0]
        name = f"{kind.capitalize()} runs"
        is_first = all(trace["name"] != name for trace in traces)
        style = {"opacity": 0.5, "legendgroup": kind, "showlegend": is_first, "hoverinfo": "skip"}
        traces.append(line(name, forecast_run["valid"], forecast_run["knots"], _COLOURS[kind], width=1, **style))
    traces.append(line("Measured, on the hour", wind["time_local"], wind["wind_knots"], "#1d2730", width=1.5))
    return with_metres(figure(traces, xaxis=axis(type="date"), yaxis=axis("knots", rangemode="tozero")), "y")
