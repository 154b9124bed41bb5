"""Objects that an earlier release pickled, from the ``synthetic`` suite, with what each scored there."""

import gzip
import pickle

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.scoring import Baseline, Minute, Score, Terms, Violation, compare, score

from samples import ROOT


def pickled_at(commit):
    return pickle.loads(gzip.decompress((ROOT / f"tests/fixtures/synthetic-objects-{commit}.pickle.gz").read_bytes()))


@pytest.fixture(scope="module")
def kept():
    return pickled_at("252ddf3")


def test_they_load_as_todays_classes(kept):
    assert kept["baseline"] == Baseline("static", window_minutes=31, deploy_knots=9)
    assert kept["terms"] == Terms(allowance_minutes=600, quiet_hours={"KPIT": {"weekdays": "07:00-22:00"}})
    assert isinstance(kept["score"], Score) and isinstance(kept["score"].violations[0], Violation)
    assert "compliant=False" in repr(kept["score"])


@pytest.mark.parametrize("name", ["baseline", "planner", "planner_with_forecast", "planner_ola5", "policy"])
def test_a_controller_scores_as_it_did(kept, synthetic, name):
    ola = 5 if name.endswith("5") else 3
    result = score(kept[name], open_suite(synthetic / "out"), "KPIT", ola)
    # A planner now looks at the wind a minute later, so as not to miss the end of quiet hours.
    assert result.net_norm == pytest.approx(kept["net_norms"][name], abs=0.005 if "planner" in name else 1e-12)


@pytest.mark.parametrize("commit", ["5692466", "041b816"])
def test_those_of_versions_0_3_and_0_4_load_and_score_exactly_as_they_did(issued, commit):
    kept = pickled_at(commit)
    assert isinstance(kept["minute"], Minute) and kept["score"].microgrid and kept["forecast_run"].knots
    assert kept["terms"] == Terms(quiet_hours="universal", windy_lambda=0.8)
    for name, (controller, ola, net_norm) in kept["controllers"].items():
        assert score(controller, issued, "KPIT", ola).net_norm == pytest.approx(net_norm, abs=1e-12), name


def test_a_leaderboard_of_version_0_3_keeps_its_ranks():
    table = compare(pl.read_parquet(ROOT / "tests/fixtures/synthetic-leaderboard-5692466.parquet"))
    assert table.filter(ola=3).drop_nulls("rank").select("terms", "controller", "rank").rows() == [
        ("", "tuned", 1),
        ("", "mine", 2),
        ("", "always", 3),
        ("lambda=0.8, quiet_hours=universal", "always", 1),
    ]
