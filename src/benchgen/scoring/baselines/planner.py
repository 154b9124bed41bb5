"""The planner: a baseline that prices its allowance. ``planner_training`` finds its tables.

Under OLAs 1-4 it deploys while its outlook is above a level, which depends on the time and the allowance that are left
in the month. Under OLAs 5-6 it deploys once a month, when the outlook for the coming days beats that of waiting
and, if it has issued forecasts, the wind is about to blow.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array, step
from benchgen.model.averages import average
from benchgen.scoring.baselines.base import Trained
from benchgen.scoring.baselines.outlook import EVERY_MINUTES, Outlook
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import STOWED, Limits, Usage, after, in_a_new_month, limits_of, may_deploy
from benchgen.scoring.rules.scenario import Scenario

HOUR = 60


class PlannerParams(NamedTuple):
    """The planner's settings: its window, its margin, and whether it stays down while the price is negative.

    It deploys when its outlook is ``margin_knots`` above its level, and retracts when that is as far below.
    """

    window_minutes: int
    margin_knots: float
    shuns_negative_prices: bool


@dataclass(frozen=True)
class Planner(Trained):
    """A planner that ``train`` has fitted to one station and agreement. Give it to ``score``.

    Args:
        ola: The agreement that it was trained for. It also serves the other of that pair.
        habits: Its window, its margin for deploying and retracting, and whether it avoids negative prices.
        outlook: Its guess at the coming wind.
        levels: The outlook at which it deploys, for each calendar month. Under OLAs 1-4 that is in knots, by days left
            and share of the allowance left. Under OLAs 5-6 it is the outlook that is worth starting at, by hours left.
        day_minutes: The minutes outside quiet hours in one of those days.
        soon: Under OLAs 5-6 with issued forecasts, its guess at the next hours alone.
        soon_level: The lowest guess of ``soon`` at which it starts, while it has time to spare.
    """

    ola: int
    habits: PlannerParams
    outlook: Outlook = field(repr=False)
    levels: Array = field(repr=False)
    day_minutes: float = times.DAY
    soon: Outlook | None = field(default=None, repr=False)
    soon_level: float = field(default=0.0, repr=False)

    @property
    def algorithm(self) -> str:
        return "planner"

    @property
    def forecast(self) -> bool:
        return self.outlook.forecast

    @property
    def window_minutes(self) -> int:
        return self.habits.window_minutes

    def settings(self) -> dict[str, Any]:
        """Its window, margin and attitude to negative prices, by name."""
        return {"window_minutes": self.window_minutes} if self.ola >= 5 else self.habits._asdict()

    def commands(self, scenario: Scenario, ola: Agreement) -> Array:
        if ola not in Agreement(self.ola).pair:
            raise InputError(f"This planner was trained for OLA {self.ola}. Train another for OLA {ola.number}.")
        if ola.limits_changes:
            return _start_once_a_month(scenario, self)
        commands = np.zeros(len(scenario), bool)
        timeline = timeline_of(scenario, self.outlook)
        follow_levels(timeline, limits_of(scenario, ola), self.habits, self.levels, self.day_minutes, commands)
        return commands


class Timeline(NamedTuple):
    """A scenario as the planner sees it at ``rows``, which are a few minutes apart and outside quiet hours.

    ``open_minutes`` counts the minutes outside quiet hours from each of those rows to the end of its calendar month.
    """

    rows: Array
    outlook_knots: Array
    open_minutes: Array
    edges: Array
    calendar_months: Array
    wind_sums: Array
    price_sign: Array


def update_rows(scenario: Scenario) -> Array:
    """The rows at which the outlook is made: at 1, 6, 11... minutes past the hour, since quiet hours end at 1 past."""
    rows = np.arange((1 - scenario.calendar.first) % EVERY_MINUTES, len(scenario), EVERY_MINUTES)
    return rows[scenario.calendar.until_quiet[rows] > 0]


def timeline_of(scenario: Scenario, outlook: Outlook) -> Timeline:
    rows, calendar = update_rows(scenario), scenario.calendar
    ends = calendar.whole_edges[np.searchsorted(calendar.edges, rows, side="right")]
    after_the_data = calendar.until_quiet_between(len(scenario), int(calendar.whole_edges[-1]))
    open_rows = np.concatenate([rows, len(scenario) + np.flatnonzero(after_the_data)[::EVERY_MINUTES]])
    return Timeline(
        rows=rows,
        outlook_knots=outlook.at(scenario, rows),
        open_minutes=(np.searchsorted(open_rows, ends) - np.arange(len(rows))) * EVERY_MINUTES,
        edges=calendar.edges,
        calendar_months=calendar.months % 12,
        wind_sums=scenario.wind.sums,
        price_sign=scenario.market.sign,
    )


@step
def _level(table: Array, days_left: float, share_left: float) -> float:
    """The level for these days and this share of the allowance left, by bilinear interpolation in the table."""
    days, shares = table.shape
    x = min(days_left, days - 1.001)
    y = min(max(share_left, 0.0) * (shares - 1), shares - 1.001)
    day, share = int(x), int(y)
    fewer = table[day, share] + (y - share) * (table[day, share + 1] - table[day, share])
    more = table[day + 1, share] + (y - share) * (table[day + 1, share + 1] - table[day + 1, share])
    return float(fewer + (x - day) * (more - fewer))


@step
def _moved_on(edges: Array, month: int, usage: Usage, minute: int) -> tuple[int, Usage]:
    """The month that this minute is in, and the usage that it starts with."""
    while minute >= edges[month + 1]:
        month += 1
        usage = in_a_new_month(usage)
    return month, usage


@step
def follow_levels(
    timeline: Timeline, limits: Limits, params: PlannerParams, levels: Array, day: float, commands: Array
) -> None:
    """Fill in the planner's commands under OLAs 1-4, by comparing its outlook with its levels.

    The commands start as all retract.
    """
    usage = STOWED
    month, minute = 0, 0
    for update in range(len(timeline.rows)):
        row = timeline.rows[update]
        while minute < row and usage.height > 0:  # It is on its way down into quiet hours.
            month, usage = _moved_on(timeline.edges, month, usage, minute)
            usage = after(usage, False, limits.ramp)
            minute += 1
        month, usage = _moved_on(timeline.edges, month, usage, row)
        table = levels[timeline.calendar_months[month]]
        level = _level(table, timeline.open_minutes[update] / day, 1 - usage.visible / limits.allowance)
        if usage.deploying:
            wanted = timeline.outlook_knots[update] >= level - params.margin_knots
        else:
            is_worth_the_ramps = limits.until_quiet[row] > 3 * limits.ramp
            wanted = is_worth_the_ramps and timeline.outlook_knots[update] >= level + params.margin_knots
        if params.shuns_negative_prices and timeline.price_sign[row] < 0:
            wanted = False
        minute = min(row + EVERY_MINUTES, len(commands))
        if not wanted and usage.height == 0:
            continue
        for now in range(row, minute):
            month, usage = _moved_on(timeline.edges, month, usage, now)
            deploy = wanted and may_deploy(limits, usage, now, average(timeline.wind_sums, now, params.window_minutes))
            commands[now] = deploy
            usage = after(usage, deploy, limits.ramp)


def hours_of(scenario: Scenario) -> Array:
    """The rows at which a deployment under OLAs 5-6 may start."""
    return np.arange(-scenario.calendar.first % HOUR, len(scenario), HOUR)


def deployment_minutes(scenario: Scenario) -> int:
    """The most deploy commands in a row that stay within the allowance."""
    return max(scenario.allowance - scenario.wind.site.ramp + 1, 0)


def _start_once_a_month(scenario: Scenario, planner: Planner) -> Array:
    """The planner's commands under OLAs 5-6: at most one deployment in each month.

    The harvester is down by the month's end, so the next month has all its allowance and both changes of command.
    """
    commands = np.zeros(len(scenario), bool)
    rows = hours_of(scenario)
    outlook = planner.outlook.at(scenario, rows)
    if planner.soon:  # Hours of calm would waste its allowance, however windy the days after them.
        outlook[planner.soon.at(scenario, rows) < planner.soon_level] = -np.inf
    ramp = scenario.wind.site.ramp
    for month, calendar_month in enumerate(scenario.calendar.months % 12):
        own = slice(*np.searchsorted(rows, scenario.calendar.edges[month : month + 2]))
        end = scenario.calendar.whole_edges[month + 1]
        spare_hours = np.clip((end - rows[own] - scenario.allowance) // HOUR, 0, planner.levels.shape[1] - 1)
        starts = rows[own][outlook[own] >= planner.levels[calendar_month, spare_hours]]
        if len(starts) and scenario.most_events:
            commands[starts[0] : min(starts[0] + deployment_minutes(scenario), max(end - ramp, 0))] = True
    return commands
