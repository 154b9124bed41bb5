"""The table of baselines, and ``always`` and ``tuned``."""

import numpy as np
import pytest

from benchgen import open_suite
from benchgen.scoring import Baseline, Terms, evaluate, score, trace, train
from benchgen.scoring.baselines.table import BASELINES

from samples import needs_real_data
from scenarios import TERMS


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("ola", [1, 3, 5])
def test_always_keeps_every_agreement(issued, ola, terms):
    found = evaluate("always", issued, olas=ola, terms=Terms(**terms), partition="training")
    assert found["compliant"].all() and (found["score"] > 0).all()


def test_always_is_a_plain_controller_that_is_up_whenever_it_may_be(issued):
    def plain(now):
        needed = now.windy_knots - now.deploying
        return not now.cut_out and now.average_knots >= needed and now.minutes_until_quiet >= min(now.height + 1, 20)

    commands = [trace(x, issued, "KPIT", 1, window_minutes=31)["command"] for x in (plain, Baseline("always", 31))]
    assert np.array_equal(*commands)


@pytest.mark.parametrize("ola", [3, 4])
def test_tuned_comes_close_to_the_dense_grid(issued, ola):
    def merit(baseline):
        return score(baseline, issued, "KPIT", ola, partition="training").score

    tuned, coarse = (train(name, issued, "KPIT", ola) for name in ("tuned", "static"))
    at_its_window = train("static", issued, "KPIT", ola, dense=True, window_minutes=tuned.window_minutes)
    assert merit(coarse) < merit(tuned) == pytest.approx(merit(at_its_window), rel=0.01)
    assert train("tuned", issued, "KPIT", ola, deploy_knots=12.5).deploy_knots == 12.5


@needs_real_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*does not count")
def test_on_real_weather_the_planner_is_at_least_as_good_as_both(strict_dallas):
    suite = open_suite(strict_dallas)
    planner, *others = (evaluate(name, suite, olas=[1, 3, 5])["score"] for name in ("planner", "always", "tuned"))
    assert all((planner >= other).all() for other in others)


@pytest.mark.parametrize("name", BASELINES)
def test_a_setting_is_held_if_the_table_lists_it_and_warned_of_if_not(issued, name):
    for setting, value in {"window_minutes": 7, "deploy_knots": 25, "threshold": 0.3}.items():
        if setting in BASELINES[name].settings:
            assert train(name, issued, "KPIT", 5, **{setting: value}).settings()[setting] == value
        else:
            with pytest.warns(UserWarning, match=f"The baseline {name} takes no {setting}"):
                assert setting not in train(name, issued, "KPIT", 5, **{setting: value}).settings()


def test_a_ready_baseline_warns_of_one_too():
    with pytest.warns(UserWarning, match="fuzzy takes no deploy_knots"):
        Baseline("fuzzy", 31, deploy_knots=25)
