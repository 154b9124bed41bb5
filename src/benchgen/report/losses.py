"""Why a run nets less than the ceiling's schedule: each minute's difference, split among causes that add up to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array
from benchgen.model.averages import is_windy
from benchgen.model.simulator import energy_by_minute, simulate
from benchgen.scoring.rules.agreements import CHANGES_A_MONTH, Agreement
from benchgen.scoring.rules.ceiling import Ceiling, best_possible, ceiling_of, share_of_ceiling
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.run import Run
from benchgen.scoring.tracing import earlier_in_month, trace_of

_RESERVE_SHARE = 0.01  # The baselines stop this far short of the allowance.


class Cause(NamedTuple):
    title: str
    meaning: str
    colour: str


CAUSES = {
    "allowance": Cause("Allowance spent", "Stowed, with at most 1% of the allowance and two ramps left.", "#c8590a"),
    "changes": Cause("Command changes spent", "Stowed, with no change of command left in the month.", "#8c5a3c"),
    "events": Cause("Visibility events spent", "Stowed, and not allowed into view again that month.", "#c2639b"),
    "not_windy": Cause("Windy rule", "Stowed, with the running average too low to deploy.", "#7a5aa6"),
    "choice": Cause("By choice", "Stowed, though free to deploy.", "#1f5fa8"),
    "ramping": Cause("Still rising", "On deploy, but not yet at the top.", "#a9c8e8"),
    "lift": Cause("Extra lift", "The run's lift energy less the ceiling's.", "#5b6672"),
    "gained": Cause("Gained elsewhere", "Harvested while the ceiling's harvester was not at the top.", "#3d8f6a"),
    "gained_in_breach": Cause("Gained in breach", "The same, in minutes that break the agreement.", "#b3261e"),
}


def hourly_losses(
    scenario: Scenario, agreement: Agreement, trace: pl.DataFrame, ceiling_commands: Array
) -> pl.DataFrame:
    """A run's trace against the ceiling's schedule, by the hour, with a column of kWh for each cause that can apply.

    The causes add up to ``ceiling_kwh`` less ``run_kwh``, so a gain is negative.
    """
    ceiling_height = simulate(scenario.wind.site, ceiling_commands, scenario.calendar.edges).height
    ceiling_harvest, ceiling_lift = energy_by_minute(scenario.wind.site, ceiling_height)
    behind = ceiling_harvest - trace["harvested_kwh"].to_numpy()
    in_breach = trace["violations"].is_not_null().to_numpy()

    minutes_of = {}
    unexplained = behind > 0
    for cause, applies in _reasons_to_miss(scenario, agreement, trace).items():
        minutes_of[cause] = unexplained & applies
        unexplained = unexplained & ~applies
    minutes_of["choice"] = unexplained
    minutes_of["gained"] = (behind < 0) & ~in_breach
    minutes_of["gained_in_breach"] = (behind < 0) & in_breach

    hour = (scenario.calendar.first % 60 + np.arange(len(scenario))) // 60
    sums = {
        "minutes": np.bincount(hour),
        "wind_sum": np.bincount(hour, scenario.wind.site.wind),
        "uncounted_minutes": np.bincount(hour, ~scenario.wind.site.counted),
        "breach_minutes": np.bincount(hour, in_breach),
        "run_visible": np.bincount(hour, trace["height"].to_numpy() > 0),
        "ceiling_visible": np.bincount(hour, ceiling_height > 0),
        "run_kwh": np.bincount(hour, (trace["harvested_kwh"] - trace["lift_kwh"]).to_numpy()),
        "ceiling_kwh": np.bincount(hour, ceiling_harvest - ceiling_lift),
        "lift": np.bincount(hour, trace["lift_kwh"].to_numpy() - ceiling_lift),
    }
    for cause, minutes in minutes_of.items():
        sums[cause] = np.bincount(hour, behind * minutes)
    starts = trace["time_local"].dt.truncate("1h").unique(maintain_order=True)
    return pl.DataFrame({"time_local": starts, **sums})


def _reasons_to_miss(scenario: Scenario, agreement: Agreement, trace: pl.DataFrame) -> dict[str, Array]:
    """For each reason that a run may miss energy, the minutes in which it holds.

    Where several hold, the first is taken as the cause.
    """
    commands = trace["command"].to_numpy()
    before = np.concatenate([[False], commands[:-1]])
    reasons = {"ramping": commands}
    if agreement.has_allowance:
        reserve = _RESERVE_SHARE * scenario.allowance + 2 * scenario.wind.site.ramp
        reasons["allowance"] = trace["allowance_left"].to_numpy() <= reserve
    if agreement.limits_changes:
        changes = earlier_in_month(commands != before, scenario.calendar.edges)
        reasons["changes"] = ~before & (changes >= CHANGES_A_MONTH)
    if scenario.terms.visibility_events is not None:
        visible = trace["height"].to_numpy() > 0
        was_visible = np.concatenate([[False], visible[:-1]])
        events = earlier_in_month(visible & ~was_visible, scenario.calendar.edges)
        reasons["events"] = ~was_visible & (events >= scenario.most_events)
    if not agreement.limits_changes:
        average, gap = trace["average_knots"].to_numpy(), scenario.terms.retraction_gap_knots
        reasons["not_windy"] = ~is_windy(average, scenario.windy_knots, gap, deploying=before)
    return reasons


def causes_in(losses: pl.DataFrame) -> dict[str, Cause]:
    return {name: cause for name, cause in CAUSES.items() if name in losses.columns}


def summed_by(losses: pl.DataFrame, period: str) -> pl.DataFrame:
    """The hourly losses summed by day (``1d``) or month (``1mo``), with their total as ``difference``."""
    sums = losses.group_by(pl.col("time_local").dt.truncate(period), maintain_order=True).sum()
    return sums.with_columns(difference=pl.col("ceiling_kwh") - pl.col("run_kwh"))


@dataclass(frozen=True)
class Breakdown:
    """A run against the ceiling's schedule. ``losses`` is what ``hourly_losses`` gives."""

    run: Run
    ceiling: Ceiling
    losses: pl.DataFrame

    @property
    def totals(self) -> dict[str, float]:
        return summed_by(self.losses, "1mo").drop("time_local").sum().row(0, named=True)

    @property
    def best_possible(self) -> float | None:
        return best_possible(self.run.ola, self.ceiling.net_norm, self.ceiling.upper_bound)

    @property
    def share_of_ceiling(self) -> float | None:
        return share_of_ceiling(self.run.score.score, self.best_possible, compliant=self.run.score.compliant)


def breakdown_of(run: Run) -> Breakdown:
    ceiling = ceiling_of(run.scenario, run.ola, None)
    minutes = trace_of(run.scenario, run.ola, run.commands)
    losses = hourly_losses(run.scenario, run.ola, minutes, ceiling.schedule["command"].to_numpy(writable=True))
    return Breakdown(run, ceiling, losses)
