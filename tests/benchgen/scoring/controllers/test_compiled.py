"""``@compiled`` gives what plain Python gives, or says why it cannot."""

import textwrap
from datetime import date

import numpy as np
import pytest

from asos_etl import InputError, times
from benchgen.scoring import Minute, compiled, score
from benchgen.scoring.controllers.compiling import loop
from benchgen.scoring.controllers.compiling.decorator import is_compiled

from samples import ROOT
from scenarios import made_up, run_on

LEVELS = np.arange(12.0)
TEMPLATE = """import math, random
import numpy as np
LIMIT, TABLE = 12, np.arange(126.0)
def above(knots, limit=LIMIT):
    return knots > limit
class Mine:
    BASE = 3
    def __init__(self):
        self.count, self.total, self.flag, self.pair = 0, 0.0, False, (2, 5)
        self.speeds, self.prices, self.label, self.narrow = np.zeros(7, int), np.zeros(150), ["a"], np.zeros(3, "f4")
        self._last, self.__own, self._names, self.nested = 0, np.zeros(3), ["a"], (1, (0, False))
    def _kept(self, knots):
        self.__own[0] += knots
        return self.__own[0]
    @property
    def level(self):
        return self.BASE + self.count % 9
    def bumped(self, by=1):
        self.count += by
        return self.count
    def decide(self, now):
"""
FIRST_LINE = TEMPLATE.count("\n") + 1


@pytest.fixture(scope="module")
def scenario():
    """Three hours on each side of New Year, with prices in four of them and some forecasts missing."""
    wind = np.random.default_rng(0).integers(0, 30, 360)
    made = made_up(wind, [(0, 0.1), (1, 0.0), (3, -0.03), (4, 0.1)], first=times.minute_of(date(2004, 1, 1)) - 180)
    return made.with_minutes(made.wind.minutes.with_columns(f1440=made.wind.minutes["wind_knots"].replace(3, None)))


def class_with(body, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(TEMPLATE + textwrap.indent(body, " " * 8))
    namespace = {"__name__": "mine"}
    exec(compile(path.read_text(), str(path), "exec"), namespace)
    return namespace["Mine"]


def listed(value):
    return [listed(item) for item in value] if isinstance(value, tuple) else np.array(value).tolist()


def outcome(controller, scenario, ola=3):
    """The commands and the attributes after them, or the error."""
    try:
        commands = run_on(scenario, controller, ola).commands
    except InputError as error:
        return str(error)
    return commands.deploy.tolist(), {name: listed(value) for name, value in vars(controller).items()}


def cases(*bodies):
    """The first few are quick tests. Each takes a second or two to compile."""
    return [pytest.param(body, id=str(n), marks=[pytest.mark.slow] * (n >= 3)) for n, body in enumerate(bodies)]


@pytest.mark.parametrize(
    "body",
    cases(
        "self.count += 0.5 if now.wind_knots > 20 else 0\nself.speeds[0] += 1\n"
        "return self.count % 2 > 1 - now.deploying",
        "self.prices = np.roll(self.prices, 1)\nself.prices[0] = now.price or 0.1\n"
        "return 0.1 > self.prices[:60].mean() or np.sum(self.prices) > 15",
        "self.pair = (0.9 * self.pair[0] + 0.1 * now.wind_knots, (self.pair[1] + 1) % 7)\n"
        "self._last = self._kept(self._last) % 5 + 0.5\nself.prices[self.pair[1]] = self._last\n"
        "return self.pair[0] > 14 and (self.prices * self.prices).sum() > np.roll(self.speeds, 1).mean()",
        "self.nested = (self.nested[0] + 1, (self.nested[1][0] + now.wind_knots / 7, now.deploying))\n"
        "return self.nested[1][0] % 1 > 0.5 + self.speeds[self.nested[0] % 7]",
        "self.speeds[self.bumped(by=2) % 7] += now.wind_knots\n"
        "return above(self.speeds.mean(), self.level * TABLE[self.pair[1]])",
        "if now.price is None or now.forecast_knots is None:\n    return False\n"
        "return int(now.forecast_knots) * float(now.price) > 1",
        "return (not now.price) != (max(now.wind_knots, 3.5, now.windy_knots) ** 2 > 300)",
        "self.total = max(math.nan, self.total) if now.height == 3 else min(self.total, 4)\n"
        "return max(self.pair) < round(now.average_knots / 2)",
        "self.count, self.total = self.count - 7, (self.count // 3) % 2.5 + math.sqrt(now.wind_knots) ** 3\n"
        "return self.total > 50",
        "self.speeds[0] = now.wind_knots\nself.speeds[1:] += self.speeds[:-1]\nself.speeds[1:] = self.speeds[:-1]\n"
        "self.speeds %= 100\nreturn self.speeds.max() > 90",
        "self.speeds += 1\nself.flag = not self.flag\nreturn self.flag and now.time_local.weekday() in (2, 5)",
        "for lag in range(1, 4):\n    self.count = (self.count << 1 | (now.wind_knots > 5 * lag)) & 255\n"
        "return self.count > 200",
    ),
)
def test_it_runs_compiled_and_gives_the_same(scenario, tmp_path, monkeypatch, body):
    kind = class_with(body, tmp_path)
    plain = outcome(kind(), scenario)
    monkeypatch.setattr(loop.CompiledLoop, "_in_plain_python", None)
    np.testing.assert_equal(outcome(compiled(kind)(), scenario), plain)
    assert not run_on(scenario, kind(), 3).commands.warnings
    assert not isinstance(plain, str)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "body",
    cases(
        "self.speeds[0] += 1\nreturn self.speeds[now.wind_knots // 4] > 0",
        "return 5 / (now.wind_knots - 7) > 0",
        "self.count = (self.count * 6364136223846793005 + 1) % 1000003\nself.speeds[0] += 1\n"
        "return self.count % 2 == 0",
        "return self.prices[0] / (now.wind_knots - 7) >= 0",
        "return 2 ** (now.wind_knots - 10) > 0",
        "return math.log(now.wind_knots) > 2",
        "return (now.wind_knots - 10.0) ** 0.5 != 1",
        "return now.price > 0",
        "return now.price == 0",
        "return int(now.allowance_left * math.inf) > 0",
        "self.flag = now.wind_knots\nreturn self.flag > 9",
        "return now.wind_knots // 20",
        "if now.wind_knots:\n    return True",
        "self.pair = (now.wind_knots * 0.3, self.pair[0])\nreturn max(self.pair) > 7.5",
        "self.nested = (1, (0, now.wind_knots))\nreturn self.nested[1][1] > 9",
        "assert now.wind_knots < 29\nreturn True",
        "self.count = self.count % 5 + 1\nreturn self.pair[self.count - 3] > 2",
    ),
)
def test_where_it_might_differ_plain_python_gives_the_commands_or_the_error(scenario, tmp_path, body):
    kind = class_with(body, tmp_path)
    plain = outcome(kind(), scenario)
    assert outcome(compiled(kind)(), scenario) == plain


@pytest.mark.parametrize(
    "case",
    cases(
        ("x = 1\nreturn random.random() > x", "since it uses random.random", 1),
        ("return len(self.label) > 0", "self.label is a list", 0),
        ("if now.deploying:\n    level = 3\nreturn now.wind_knots > level", "level may be used before", 1),
        ("return len(self._names) > 0", "self._names is a list", 0),
        ("self._new = 1\nreturn True", "self._new has no value before the run", 0),
        ("return (self.prices * 2).std() > 0", "since it uses std", 0),
        ("self.pair = (now.price, 1)\nreturn True", "an item of self.pair is not a number", 0),
        ("return self.narrow[0] > 0", "an array of float32", 0),
        ("self.new = 1\nreturn True", "self.new has no value before the run", 0),
        ("return np.random.rand() > 0.5", "since it uses numpy.random", 0),
        ("return self.prices.std() > 0", "since it uses std", 0),
        ("return now.time_local.isoformat() == ''", "since it uses isoformat", 0),
        ("return (self.prices[0] > 1) + (now.height > 1) > 1", "cannot be compiled", 0),
        ("return math.exp(now.deploying) > 2", "cannot be compiled", 0),
        ("return round(now.average_knots, 1) > 2", "cannot be compiled", 0),
        ("global LIMIT\nLIMIT += 1\nreturn True", "cannot be compiled", None),
        ("try:\n    return 1 / now.height > 0\nexcept Exception:\n    return False", "it has try", None),
    ),
)
def test_what_cannot_be_compiled_is_refused_briefly_with_its_line(scenario, tmp_path, case):
    body, cause, line = case
    message = outcome(compiled(class_with(body, tmp_path))(), scenario)
    assert cause in message and "drop @compiled" in message and len(message) < 450, message
    assert f"mine.py, line {'' if line is None else FIRST_LINE + line}" in message


@pytest.mark.parametrize("ola", [1, 5])
def test_it_is_shown_the_same_minutes(scenario, ola):
    class Recorder:
        def __init__(self):
            self.seen, self.row = np.zeros((360, 18)), 0

        def decide(self, now):
            time, seen = now.time_local, self.seen[self.row]
            seen[0], seen[1], seen[2], seen[3], seen[4] = time.year, time.month, time.day, time.hour, time.minute
            seen[5], seen[6], seen[7], seen[8] = time.weekday(), now.wind_knots, now.average_knots, now.windy_knots
            seen[9] = -5 if now.forecast_knots is None else now.forecast_knots
            seen[10] = -5 if now.price is None else now.price
            seen[11], seen[12], seen[13] = now.cut_out, now.minutes_until_quiet, now.minutes_left_in_month
            seen[14], seen[15], seen[16], seen[17] = now.allowance_left, now.visible_minutes, now.height, now.deploying
            self.row += 1
            return now.wind_knots > 9

    assert len(Minute._fields) == 13
    assert outcome(Recorder(), scenario, ola) == outcome(compiled(Recorder)(), scenario, ola)


def test_what_one_run_learns_of_types_is_not_kept_for_the_next(scenario):
    class Lag:
        def __init__(self, lag):
            self.lag, self.speeds = lag, np.zeros(9, int)

        def decide(self, now):
            self.speeds = np.roll(self.speeds, 1)
            self.speeds[0] = now.wind_knots
            return self.speeds[self.lag] > 12

    plain = outcome(Lag(5), scenario)
    assert "cannot be compiled" in outcome(compiled(Lag)(5.0), scenario)
    assert outcome(Lag(5), scenario) == plain
    assert not run_on(scenario, Lag(5), 3).commands.warnings


def test_hooks_and_decide_see_each_others_changes_and_a_changed_global_counts(issued):
    class Hooked:
        def reset(self):
            self.minutes, self.level, self.log = 0, 10.0, []
            LEVELS[:] = 0

        def on_month(self, month):
            self.is_open, LEVELS[month.start.month] = month.is_open, month.start.month

        def on_forecast(self, run):
            self.log.append(self.minutes)
            self.level = run.knots[0]

        def decide(self, now):
            self.minutes += 1
            level = self.level + LEVELS[now.time_local.month]
            return self.is_open[-now.minutes_left_in_month] and now.wind_knots > level

    plain, quick = Hooked(), compiled(type("Hooked", (Hooked,), {}))()
    assert score(plain, issued, "KPIT", 3) == score(quick, issued, "KPIT", 3)
    assert plain.log == quick.log and not is_compiled(plain)


def test_the_tutorials_controller_scores_the_same_and_all_its_candidates_share_one_compilation(issued, tmp_path):
    source = (ROOT / "docs/tutorial.md").read_text().split("```python\n")[1].split("```")[0]
    (tmp_path / "plain.py").write_text(source)
    (tmp_path / "quick.py").write_text(f"from benchgen.scoring import compiled\n@compiled\n{source}")
    loop._loop.cache_clear()
    for station in ("KPIT", "KSTL"):
        assert score(tmp_path / "quick.py", issued, station, 3) == score(tmp_path / "plain.py", issued, station, 3)
    assert loop._loop.cache_info().misses == 1


def test_a_changed_window_and_a_slow_run_are_told_of_and_only_a_class_is_taken(scenario, tmp_path):
    fickle = class_with("self.window_minutes = 1 + now.time_local.hour\nreturn True", tmp_path)
    fickle.window_minutes = 1
    assert "changed its window_minutes" in outcome(compiled(fickle)(), scenario)
    huge = compiled(class_with("return (now.wind_knots + 99) ** 20 > 0", tmp_path))
    assert "100% of its minutes in plain Python" in run_on(scenario, huge, 5).score.warnings[0]
    with pytest.raises(InputError, match="@compiled is for a class"):
        compiled(lambda now: True)
