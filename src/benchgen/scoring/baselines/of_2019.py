"""The 2019 controllers: Static, Aging and Fuzzy-Crisp, with and without the forecast, for OLAs 1-4 and 5-6."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array, step
from benchgen.model.averages import average, is_windy
from benchgen.model.harvester import move
from benchgen.model.simulator import next_set
from benchgen.scoring.baselines.always import ALWAYS, always_commands
from benchgen.scoring.baselines.base import Trained, warn_of_ignored
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.windows import Windows, monthly_windows

_OF_2019 = ("static", "aging", "fuzzy")
FUZZY_THRESHOLD = 0.5
_STATIC, _AGING, _FUZZY = range(3)
_NEARLY_USED = 0.99
_MOSTLY_USED = 0.64
_PLENTY = 0.9
_MUCH_WINDIER = 1.25
_APPROACH_MINUTES = 120
_VERY_WINDY_KNOTS = 2


@dataclass(frozen=True)
class Baseline(Trained):
    """A 2019 controller, or ``always``, and its settings, each one value or twelve from January on.

    The settings are checked when it is scored: ``score`` raises ``InputError`` for one that is missing or out of range.

    Args:
        algorithm: ``"static"``, ``"aging"``, ``"fuzzy"``, or ``"always"``, which is up whenever that is allowed.
        window_minutes: The running average's window, 1 to 10,080 minutes.
        deploy_knots: The average above which Static and Aging deploy, 0 to 1,000 knots; both need it. For Aging it is
            the level at the month's start, which moves to the windy threshold by the month's end.
        threshold: The membership at which Fuzzy deploys, 0 to 1.
        forecast: Whether it is the variant that uses the forecast.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import Baseline, score
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> static.settings()
        {'window_minutes': 31, 'deploy_knots': 9}
        >>> score(static, open_suite("out/suite"), "KPIT", ola=3).compliant
        True
    """

    algorithm: str
    window_minutes: Windows
    deploy_knots: float | Sequence[float] | None = None
    threshold: float | Sequence[float] = FUZZY_THRESHOLD
    forecast: bool = False

    def __post_init__(self) -> None:
        for setting, default in (("deploy_knots", None), ("threshold", FUZZY_THRESHOLD)):
            if setting not in self.settings() and np.any(getattr(self, setting) != default):
                warn_of_ignored(self.algorithm, setting)

    def settings(self) -> dict[str, Any]:
        """The settings that the algorithm uses, by name: ``window_minutes``, then ``deploy_knots`` or ``threshold``."""
        if self.algorithm == ALWAYS:
            return {"window_minutes": self.window_minutes}
        level = "threshold" if self.algorithm == "fuzzy" else "deploy_knots"
        return {"window_minutes": self.window_minutes, level: getattr(self, level)}

    def commands(self, scenario: Scenario, ola: Agreement) -> Array:
        windows = monthly_windows(self.window_minutes, scenario.calendar.months)
        if self.algorithm == ALWAYS:
            return always_commands(scenario, ola, windows)
        return _commands_of_2019(self, scenario, ola, windows)


class _View(NamedTuple):
    """A scenario as the compiled 2019 controllers see it.

    Where there is no allowance, ``allowance`` is infinite. Where no forecast is used, its arrays are empty.
    """

    algorithm: int
    ramp: int
    allowance: float
    most_events: int
    windy_knots: float
    gap_knots: float
    edges: Array
    whole_edges: Array
    wind_sums: Array
    forecast: Array
    forecast_sums: Array
    cut_out: Array
    until_quiet: Array
    windy: Array


@step
def _windy(view: _View, knots: float) -> float:
    speed = min(max(int(knots), 0), len(view.windy) - 1)
    return float(view.windy[speed])


@step
def _clamp(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@step
def _later(view: _View, minute: int, window: int) -> float:
    """The running average of the forecast at this minute, or -1 if there is no forecast."""
    if len(view.forecast) and view.forecast[minute] >= 0:
        return average(view.forecast_sums, minute, window)
    return -1.0


@step
def _level(view: _View, month: int, minute: int, setting: float) -> float:
    if view.algorithm != _AGING:
        return setting
    start, end = view.whole_edges[month], view.whole_edges[month + 1]
    return float(view.windy_knots + (setting - view.windy_knots) / (end - start) * (end - minute))


@step
def _fuzzy_urge(view: _View, minute: int, window: int, now: float, used: float) -> float:
    plenty = _clamp(1 - used / _PLENTY)
    later = _later(view, minute, window)
    far_from_quiet = _clamp(view.until_quiet[minute] / _APPROACH_MINUTES)
    urge = min(_windy(view, now), max(far_from_quiet, plenty))
    if later < 0:
        return urge
    very_windy_later = _windy(view, int(later) - _VERY_WINDY_KNOTS)
    return min(urge, max(1 - very_windy_later, plenty))


@step
def _next_chance(view: _View, month: int, minute: int, stop: int, window: int, setting: float) -> int:
    """The first minute before ``stop`` at which the average could be high enough to deploy, or else ``stop``.

    Most of a run is spent stowed, and this passes over it far faster than asking at every minute would.
    """
    if minute + 1 < window:
        return minute
    lowest = view.windy_knots
    if view.algorithm != _FUZZY:
        lowest = min(_level(view, month, minute, setting), _level(view, month, stop, setting))
    least_sum = int(lowest * window)
    sums, back = view.wind_sums, np.uint64(window)
    stride = 8 + window // 4
    while minute < stop:
        ahead = min(minute + stride, stop)
        if sums[ahead] - sums[minute + 1 - window] >= least_sum:  # This spans every window up to there.
            for after in range(np.uint64(minute + 1), np.uint64(ahead + 1)):  # Unsigned: no check for negative indexes.
                if sums[after] - sums[after - back] >= least_sum:
                    return int(np.int64(after)) - 1
        minute = ahead
    return stop


@step
def _hold(view: _View, month: int, minute: int, window: int, setting: float, visible: int, commands: Array) -> int:
    """Keep deploying until there could be a reason to retract, and return how many minutes that is.

    This is a short cut for a harvester that is already on deploy: it fills in ``commands`` for those minutes.
    """
    heeds_forecast = len(view.forecast) > 0 and view.algorithm != _FUZZY
    spare = (_MOSTLY_USED if heeds_forecast else _NEARLY_USED) * view.allowance - visible - view.ramp - 1
    stop = min(minute + int(min(view.until_quiet[minute] - view.ramp, spare)), view.edges[month + 1])
    if minute + 1 < window or stop <= minute:
        return 0
    highest = view.windy_knots
    if view.algorithm != _FUZZY:
        highest = max(_level(view, month, minute, setting), _level(view, month, stop, setting))
    least_sum = int((highest - view.gap_knots) * window)
    least_sum += int(least_sum / window < highest - view.gap_knots)
    sums, one, back = view.wind_sums, np.uint64(1), np.uint64(window)
    for now in range(np.uint64(minute), np.uint64(stop)):
        if sums[now + one] - sums[now + one - back] < least_sum or view.cut_out[now]:
            return int(np.int64(now)) - minute
        commands[now] = True
    return int(stop - minute)


@step
def _stowing_month(view: _View, month: int, window: int, setting: float, commands: Array, height: int) -> int:
    """Fill in one month's commands under OLAs 1-4, and return the height at its end. They start as all retract."""
    minute, end = view.edges[month], view.edges[month + 1]
    deploy = minute > 0 and commands[minute - 1]
    visible, events = 0, 0
    while minute < end:
        used = (visible + view.ramp) / view.allowance
        if height == 0:
            if used > _NEARLY_USED or events >= view.most_events:
                break
            minute = next_set(view.until_quiet, minute, end)
            if minute == end:
                break
            stop = min(minute + view.until_quiet[minute], end)
            minute = _next_chance(view, month, minute, stop, window, setting)
            if minute == stop:
                continue
        elif deploy:
            held = _hold(view, month, minute, window, setting, visible, commands)
            if held:
                height = min(height + held, view.ramp)
                visible += held
                minute += held
                continue
        now = average(view.wind_sums, minute, window)
        if used > _NEARLY_USED or view.until_quiet[minute] <= view.ramp or view.cut_out[minute]:
            deploy = False
        elif view.algorithm != _FUZZY:
            level = _level(view, month, minute, setting)
            deploy = (now > level) | (deploy & (now >= level - view.gap_knots))
            if used > _MOSTLY_USED and _later(view, minute, window) > _MUCH_WINDIER * now:
                deploy = False
        elif not is_windy(now, view.windy_knots, view.gap_knots, deploy):  # However low the threshold or lambda.
            deploy = False
        elif not deploy:
            deploy = _fuzzy_urge(view, minute, window, now, used) >= setting
        commands[minute] = deploy
        events += int(deploy and height == 0)
        height = move(height, deploy, view.ramp)
        visible += int(height > 0)
        minute += 1
    return height


@step
def _stowing(view: _View, windows: Array, settings: Array, commands: Array) -> None:
    height: Any = np.int64(0)  # A plain 0 would have the month compiled twice, once for that very value.
    for month in range(len(windows)):
        height = _stowing_month(view, month, windows[month], settings[month], commands, height)


@step
def _starts_now(view: _View, month: int, minute: int, window: int, setting: float) -> bool:
    left = view.whole_edges[month + 1] - minute
    now = average(view.wind_sums, minute, window)
    later = _later(view, minute, window)
    if view.algorithm == _FUZZY:
        use_it_or_lose_it = _clamp(1 - (left - view.allowance) / view.allowance)
        knots = now if later < 0 else min(now, later)
        return max(_windy(view, knots), use_it_or_lose_it) >= setting
    windy = now > _level(view, month, minute, setting) and not later > _MUCH_WINDIER * now
    return bool(windy or left < view.allowance)


@step
def _twice_a_month(view: _View, windows: Array, settings: Array, commands: Array) -> None:
    """Fill in the commands under OLAs 5-6: one deployment a month, over by its end. They start as all retract."""
    longest = 0
    while (longest + view.ramp) / view.allowance <= _NEARLY_USED and longest < len(commands):
        longest += 1
    for month in range(len(windows)):
        window, setting = windows[month], settings[month]
        minute = view.edges[month]
        end = min(view.edges[month + 1], view.whole_edges[month + 1] - view.ramp)
        last_free = min(end, view.whole_edges[month + 1] - int(view.allowance))
        while minute < end and not _starts_now(view, month, minute, window, setting):
            minute += 1
            if view.algorithm != _FUZZY and minute < last_free:
                minute = _next_chance(view, month, minute, min(minute + times.DAY, last_free), window, setting)
        for deployed in range(np.uint64(minute), np.uint64(max(min(minute + longest, end), 0))):
            commands[deployed] = True


def _levels(baseline: Baseline, months: Array) -> Array:
    name, given = list(baseline.settings().items())[1]
    try:
        values = np.array(given, float).ravel()
    except (TypeError, ValueError):
        values = np.empty(0)
    highest = 1 if name == "threshold" else 1000
    if len(values) not in (1, 12) or not 0 <= values.min() <= values.max() <= highest:
        raise InputError(f"{name} is {given!r}. Give a number from 0 to {highest}, or twelve of them.")
    return np.resize(values, 12).take(months % 12)


def _commands_of_2019(baseline: Baseline, scenario: Scenario, ola: Agreement, windows: Array) -> Array:
    if baseline.algorithm not in _OF_2019:
        raise InputError(f"A Baseline has no algorithm {baseline.algorithm!r}. Choose {', '.join(_OF_2019)} or always.")
    wind, calendar = scenario.wind, scenario.calendar
    needs_membership = baseline.algorithm != "static"
    view = _View(
        algorithm=_OF_2019.index(baseline.algorithm),
        ramp=wind.site.ramp,
        allowance=float(scenario.allowance) if ola.has_allowance else np.inf,
        most_events=scenario.most_events,
        windy_knots=float(scenario.windy_knots if needs_membership else 0),
        gap_knots=float(scenario.terms.retraction_gap_knots),
        edges=calendar.edges,
        whole_edges=calendar.whole_edges,
        wind_sums=wind.sums,
        forecast=scenario.forecasts.knots if baseline.forecast else np.empty(0, np.int32),
        forecast_sums=scenario.forecasts.sums if baseline.forecast else np.empty(0, np.int64),
        cut_out=wind.site.cut_out,
        until_quiet=np.empty(0, np.int16) if ola.limits_changes else calendar.until_quiet,
        windy=1 - scenario.not_windy,
    )
    levels = _levels(baseline, calendar.months)
    commands = np.zeros(len(scenario), bool)
    if not scenario.most_events:
        return commands
    if ola.limits_changes:
        _twice_a_month(view, windows, levels, commands)
    else:
        _stowing(view, windows, levels, commands)
    return commands
