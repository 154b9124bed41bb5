"""The guard finds differences from plain Python that no check foresaw. The wind is synthetic."""

import re
import threading
from datetime import date, datetime

import numpy as np
import pytest

from asos_etl import InputError, times
from benchgen.scoring import compiled, score
from benchgen.scoring.controllers.compiling.guard import CHECKED_MINUTES, PERIOD

from scenarios import made_up, run_on

FIRST = times.minute_of(date(2004, 1, 5))
STORM = 50_000  # The row at which the only wind starts, in the second month.
ODD = 2**62 + 1  # As a float, it is even.


def calm_but_for(*storms, minutes=70_000):
    wind = np.zeros(minutes, int)
    for row in storms:
        wind[row : row + 10] = 30
    return made_up(wind, first=FIRST)


def as_compiled(kind):
    return compiled(type(kind.__name__, (kind,), {}))


def warning_of(kind, scenario):
    """The compiled run's one warning, once it is seen to give the commands and the attributes of plain Python."""
    plain, quick = kind(), as_compiled(kind)()
    expected, given = run_on(scenario, plain, 5), run_on(scenario, quick, 5)
    np.testing.assert_array_equal(given.commands.deploy, expected.commands.deploy)
    np.testing.assert_equal(vars(quick), vars(plain))
    (warning,) = given.commands.warnings
    assert warning in given.score.warnings and "repeated in plain Python" in warning
    return warning


def rows_in(warning):
    named = re.findall(r"\d{4}-\d\d-\d\d \d\d:\d\d", warning)
    return [(datetime.fromisoformat(time) - times.time_of(FIRST)).total_seconds() // 60 for time in named]


class Overflows:
    """numpy wraps an int8 round, and numba widens it."""

    def decide(self, now):
        return np.full(1, 100, "int8")[0] + now.wind_knots > 110


class LosesADigit:
    """numba makes a float of a variable that may hold one."""

    def decide(self, now):
        number = ODD if now.wind_knots else 0.5
        return now.wind_knots > 0 and number % 2 == 0


class AddsBooleans:
    """In numpy True + True is True. Here numba takes one of them for a whole number."""

    def __init__(self):
        self.flags = np.ones(1, bool)

    def decide(self, now):
        is_windy = now.wind_knots > 0 if now.wind_knots < 99 else 2
        return self.flags[0] + is_windy > 1


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
@pytest.mark.parametrize(
    "kind", [Overflows, *(pytest.param(x, marks=pytest.mark.slow) for x in (LosesADigit, AddsBooleans))]
)
def test_a_wrong_command_is_found_after_weeks_of_idling(kind):
    warning = warning_of(kind, calm_but_for(STORM))
    assert "the commands differed" in warning and rows_in(warning) == [STORM]


class Rounds:
    """numpy keeps a float32 in its sum with a float, and numba does not. A counter changes in every minute."""

    def __init__(self):
        self.minutes, self.total, self.zeros = 0, 0.0, np.zeros(1)

    def decide(self, now):
        self.minutes += 1
        if now.wind_knots:
            self.total = self.zeros.astype("float32")[0] + 0.11 * now.wind_knots
        return self.minutes % 100 > 50


def test_a_wrong_attribute_is_found_though_it_seldom_changes_and_the_commands_are_right():
    warning = warning_of(Rounds, calm_but_for(STORM))
    start, end = rows_in(warning)
    assert "self.total differed" in warning and start <= STORM <= end < start + CHECKED_MINUTES


def test_a_wrong_attribute_is_found_though_the_command_changes_a_little_before_it():
    class Both(Rounds):
        def decide(self, now):
            self.minutes += 1
            if now.wind_knots:
                self.total = self.zeros.astype("float32")[0] + 0.11 * now.wind_knots
            return self.minutes > STORM - 200

    assert "self.total differed" in warning_of(Both, calm_but_for(STORM))


def test_a_controller_that_is_wrongly_idle_is_found():
    class NeverDeploys:
        def decide(self, now):
            return 2.0**62 + now.height < ODD

    assert rows_in(warning_of(NeverDeploys, calm_but_for())) == [0]


def test_each_period_is_checked_afresh():
    class WrongInSummer:
        def decide(self, now):
            number = ODD if now.time_local.month > 4 else 0.5
            return now.wind_knots > 0 and number % 2 < 1

    late = PERIOD + 7000
    assert rows_in(warning_of(WrongInSummer, calm_but_for(500, late, minutes=PERIOD + 9000))) == [late]


def test_an_error_that_only_plain_python_raises_is_raised():
    class StoresNan:
        def __init__(self):
            self.speeds = np.zeros(1, int)

        def decide(self, now):
            self.speeds[0] = float(now.allowance_left - now.allowance_left) if now.wind_knots else 0.0
            return now.wind_knots > 0

    with pytest.raises(InputError, match="cannot convert float NaN") as plain:
        run_on(calm_but_for(STORM), StoresNan(), 1)
    with pytest.raises(InputError) as quick:
        run_on(calm_but_for(STORM), as_compiled(StoresNan)(), 1)
    assert str(quick.value) == str(plain.value)


class Hooked:
    def __init__(self):
        self.minutes, self.log, self.seen = 0, [], np.zeros(2, int)
        self.also_seen = self.seen

    def on_month(self, month):
        self.log.append((self.minutes, self.also_seen.sum(), hasattr(self, "month")))
        self.month = month.start.month

    def decide(self, now):
        self.minutes += 1
        self.seen[self.month % 2] += 1
        number = ODD if now.wind_knots else 0.5
        return now.wind_knots > 0 and number % 2 == 0


def test_the_run_starts_again_from_the_state_before_any_hook():
    assert rows_in(warning_of(Hooked, calm_but_for(STORM))) == [STORM]


def test_a_controller_that_cannot_be_copied_is_refused_only_if_it_must_start_again():
    kind = as_compiled(Hooked)
    first, second = kind(), kind()
    first.lock = second.lock = threading.Lock()
    assert not run_on(calm_but_for(), first, 5).commands.warnings
    with pytest.raises(InputError, match=r"commands differed at 2004-02-08 17:20.*cannot be copied.*Drop @compiled"):
        run_on(calm_but_for(STORM), second, 5)


def test_attributes_in_slots_and_in_the_class_are_put_back():
    class Slotted:
        __slots__ = ("minutes",)
        seen = np.zeros(1, int)

        def reset(self):
            self.minutes, self.seen[0] = 0, 0

        def decide(self, now):
            self.minutes += 1
            self.seen[0] += 1
            number = ODD if now.wind_knots else 0.5
            return now.wind_knots > 0 and number % 2 == 0

    controller, scenario = compiled(Slotted)(), calm_but_for(STORM)
    assert run_on(scenario, controller, 5).commands.warnings
    assert controller.minutes == controller.seen[0] == len(scenario)


def test_checks_leave_no_mark_on_a_controller_that_is_right():
    class Swaps:
        def __init__(self):
            self.a, self.b, self.missing, self.storms = np.zeros(3), np.ones(3), np.full(2, np.nan), (0, 0)

        def decide(self, now):
            self.a, self.b = self.b, self.a
            self.a[now.time_local.minute % 3] += 1
            if now.wind_knots:
                self.storms = (self.storms[0] + 1, self.storms[1] + 0.1)
                self.missing[0] = self.a[0]
            return self.storms[0] % 20 > 12

    scenario = calm_but_for(STORM, 2 * STORM, PERIOD + 900, PERIOD + STORM, minutes=PERIOD + 2 * STORM)
    plain, quick = Swaps(), as_compiled(Swaps)()
    expected, given = run_on(scenario, plain, 5), run_on(scenario, quick, 5)
    assert given.score == expected.score and given.commands.deploy.any()
    np.testing.assert_equal(vars(quick), vars(plain))
    assert type(quick.storms[0]) is int


@pytest.mark.filterwarnings("ignore:.*is not the same compiled")
def test_candidates_in_fit_are_checked_too(issued):
    class Level:
        def __init__(self, knots=5):
            self.knots, self.tried = knots, []

        def fit(self, training):
            self.tried = [training.score(type(self)(knots)).net_norm for knots in (8, 14)]

        def decide(self, now):
            number = ODD if now.wind_knots > self.knots else 0.5
            return now.wind_knots > self.knots and (number % 2 == 1 or now.wind_knots % 2 == 0)

    plain, quick = Level(), as_compiled(Level)()
    assert score(quick, issued, "KPIT", 5).net_norm == score(plain, issued, "KPIT", 5).net_norm
    assert quick.tried == plain.tried and len(set(plain.tried)) == 2
