"""Made-up scenarios, for scores that can be worked out by hand."""

from datetime import date

import numpy as np
import polars as pl

from asos_etl import times
from benchgen.model import quiet_hours
from benchgen.model.harvester import Harvester
from benchgen.scoring import Terms
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import Orders, score_orders

FIRST = times.minute_of(date(2004, 1, 5))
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
    minutes = minutes.with_columns(gap_minutes=0, f1440=0)
    hours = pl.DataFrame(
        [(times.time_of(first + 60 * n), x) for n, x in prices],
        {"time_local": pl.Datetime("us"), "price_per_kwh": pl.Float64},
        orient="row",
    ).with_columns(currency=pl.lit("CAD"))
    not_windy = (np.arange(125) < 8).astype(float)
    return Scenario(
        "KPIT",
        minutes,
        model or Harvester(),
        8760,
        Terms(**terms),
        not_windy,
        quiet_hours.built_in()["KPIT"],
        {},
        hours,
    )


def run(scenario, ola, *spans, window=1):
    commands = np.zeros(len(scenario), bool)
    for start, stop in spans:
        commands[start:stop] = True
    return score_orders(scenario, Agreement(ola), Orders(commands, np.array([window])))
