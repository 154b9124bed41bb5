"""Ways to get a wrong score without meaning to."""

import sys
import warnings

import pytest

from asos_etl import InputError
from benchgen import open_suite
from benchgen.scoring import Baseline, ceiling, score

from scenarios import made_up, run_on

WIND = [4, 16] * 720


def deploys(given, window=None):
    return int(run_on(made_up(WIND), given, 1, window).commands.deploy.sum())


def gusty(now):
    return now.average_knots > 12


class TenMinutes:
    left = 10

    def decide(self, now):
        self.left -= 1
        return self.left >= 0


def test_the_window_is_honoured_or_a_conflict_refused():
    assert (deploys(gusty), deploys(gusty, 2)) == (720, 0)

    class Declares:
        window_minutes = 2
        decide = staticmethod(gusty)

    assert deploys(Declares) == deploys(Declares, 2) == 0
    for given in (Declares, Baseline("static", 2, 9)):
        with pytest.raises(InputError, match=r"window_minutes is 31, but .* declares another"):
            deploys(given, 31)


def test_state_does_not_leak_from_one_run_to_the_next():
    class Resets(TenMinutes):
        def reset(self):
            self.left = 10

    with warnings.catch_warnings(action="error"):
        for given in (TenMinutes, lambda: TenMinutes(), Resets()):
            assert deploys(given) == deploys(given) == 10
        used = TenMinutes()
        assert deploys(used) == 10
    with pytest.warns(UserWarning, match="This TenMinutes has been run before"):
        assert deploys(used) == 0


def test_a_window_changed_in_mid_run_is_refused():
    class Fickle:
        def __init__(self):
            self.window_minutes = [1] * 12

        def decide(self, now):
            self.window_minutes[0] = 1 + now.time_local.hour
            return False

    with pytest.raises(InputError, match="Fickle changed its window_minutes at 2004-01-05 01:00"):
        deploys(Fickle)


def test_leaving_the_program_is_an_error(cli, synthetic, tmp_path):
    with pytest.raises(InputError, match="SystemExit"):
        deploys(lambda now: sys.exit(0))
    (tmp_path / "quits.py").write_text("import sys\nclass Quits:\n    def decide(self, now):\n        sys.exit(0)\n")
    ran = cli("score", "quits.py", "--suite", synthetic / "out/suite", "--station", "KPIT", "--ola", 3)
    assert ran.code != 0 and "Quits failed at 2014-" in ran.err and "line 4" in ran.err


def test_a_python_file_is_a_controller(tmp_path):
    (tmp_path / "plain.py").write_text("def decide(now):\n    return now.wind_knots > 12\n")
    assert deploys(tmp_path / "plain.py") == deploys(f"{tmp_path}/plain.py:decide") == 720
    with pytest.raises(InputError, match=r"absent\.py is not a Python file"):
        deploys(tmp_path / "absent.py")


def test_what_cannot_be_scored_is_named(synthetic):
    with pytest.raises(InputError, match="A list is not a controller"):
        deploys([True])
    with pytest.raises(InputError, match="evaluate takes several"):
        score(gusty, open_suite(synthetic / "out/suite"), ["KPIT", "KSTL"], 3)


def test_a_score_says_whether_it_came_from_a_schedule(synthetic):
    suite = open_suite(synthetic / "out/suite")
    assert score(ceiling(suite, "KPIT", 5).schedule, suite, "KPIT", 5).from_schedule
    by_rule = score(Baseline("static", 31, 9), suite, "KPIT", 5)
    assert not by_rule.from_schedule
