"""Made-up scenarios, for scores that can be worked out by hand."""

from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from benchgen.model import quiet_hours
from benchgen.model.harvester import Harvester
from benchgen.scoring import Terms
from benchgen.scoring import run as driver
from benchgen.scoring.baselines.table import BASELINES
from benchgen.scoring.comparison.leaderboard import baseline_entrants
from benchgen.scoring.comparison.station_job import ScoringJob
from benchgen.scoring.entrants import entrant_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Commands, score_commands
from benchgen.scoring.series.calendar import Calendar
from benchgen.scoring.series.forecasts import Forecasts
from benchgen.scoring.series.market import Market
from benchgen.scoring.series.wind import Wind

FIRST = times.minute_of(date(2004, 1, 5))
OF_2019 = ("static", "aging", "fuzzy")
TERMS = [
    {},
    {"lambda": 0.4},
    {"retraction_gap_knots": 3, "allowance_minutes": 500},
    {"windy_knots": 11, "visibility_events": 4},
]


def made_up(wind, prices=(), model=None, first=FIRST, **terms):
    """A scenario at KPIT, where noise is allowed from 07:00 to 22:00, with k = 8."""
    local = times.every_minute(first, len(wind))
    minutes = pl.DataFrame({"time_local": local, "time_utc": local, "wind_knots": wind, "interpolated": False})
    minutes = minutes.with_columns(gap_minutes=0, f1440=0, direction_deg=180, gust_knots=pl.col("wind_knots"))
    hours = pl.DataFrame(
        [(times.time_of(first + 60 * n), x) for n, x in prices],
        {"time_local": pl.Datetime("us"), "price_per_kwh": pl.Float64},
        orient="row",
    ).with_columns(currency=pl.lit("CAD"))
    not_windy = (np.arange(125) < 8).astype(float)
    chosen = Terms(**terms)
    return Scenario(
        station="KPIT",
        conditions=Conditions("made up", "testing"),
        terms=chosen,
        wind=Wind(minutes, model or Harvester()),
        calendar=Calendar(minutes, quiet_hours.built_in()["KPIT"]),
        market=Market(minutes, hours),
        forecasts=Forecasts(minutes, 1440),
        not_windy=not_windy,
        allowance=chosen.allowance_minutes or 8760,
    )


def run_on(scenario, given, ola, window=None, name=None):
    """The whole ``Run`` of anything that can be scored."""
    entrant = entrant_of(given, window_minutes=window, name=name)
    return driver.run(entrant, driver.Station(scenario, lambda: scenario), Agreement(ola))


def leaderboard_job(suite, station, algorithms=tuple(BASELINES), fixed=None, **options):
    """As ``baselines`` makes it."""
    entrants, _ = baseline_entrants(algorithms, fixed=fixed)
    return ScoringJob(suite=str(suite), station=station, entrants=entrants, **{"ceiling_window": 31} | options)


def run(scenario, ola, *spans, window=1):
    commands = np.zeros(len(scenario), bool)
    for start, stop in spans:
        commands[start:stop] = True
    return score_commands(scenario, Agreement(ola), Commands(commands, np.array([window])))
