"""Static's scores on a station's testing minutes, at the settings for which its scores were published."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from benchgen.model import quiet_hours
from benchgen.model.forecasts.settings import DAY_AHEAD
from benchgen.model.harvester import ALLOWANCE_MINUTES, Harvester
from benchgen.release.check.published_figures import SCORED_OLAS
from benchgen.scoring.baselines.of_2019 import Baseline
from benchgen.scoring.commands import commands_of
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.scores import score_commands
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.series.calendar import Calendar
from benchgen.scoring.series.forecasts import Forecasts
from benchgen.scoring.series.market import Market
from benchgen.scoring.series.wind import Wind

_NO_PRICES = pl.DataFrame(schema={"time_local": pl.Datetime, "price_per_kwh": pl.Float64, "currency": pl.String})


def static_scores(station: str, testing: pl.DataFrame, theirs: Mapping[str, str]) -> dict[str, float | None]:
    """Static's ``gross_norm`` under each agreement, by the figure's name. ``theirs`` is the station's published row."""
    scenario = _scenario_of_2019(station, testing, int(theirs["k"]))
    scores = {}
    for number in SCORED_OLAS:
        name, ola = f"ola{number}", Agreement(number)
        static = Baseline("static", int(theirs[f"{name}_window"]), deploy_knots=int(theirs[f"{name}_knots"]))
        commands = commands_of(static, scenario, ola, None)
        scores[name] = score_commands(scenario, ola, commands).gross_norm
    return scores


def _scenario_of_2019(station: str, testing: pl.DataFrame, windy_knots: int) -> Scenario:
    """These minutes, with the harvester, quiet hours, allowance and windy threshold of 2019.

    Nothing else is taken from the suite. So its settings cannot move a score, and it needs no file but the wind's.
    Static uses the membership function only through the windy threshold.
    """
    return Scenario(
        station=station,
        conditions=Conditions(suite_id="", partition="testing"),
        terms=Terms(windy_knots=windy_knots),
        wind=Wind(testing, Harvester()),
        calendar=Calendar(testing, quiet_hours.built_in()[station]),
        market=Market(testing, _NO_PRICES),
        forecasts=Forecasts(testing, DAY_AHEAD, is_noise=True, issued=None),
        not_windy=np.empty(0),
        allowance=ALLOWANCE_MINUTES,
    )
