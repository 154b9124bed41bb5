"""Objects that an earlier release pickled, from the ``synthetic`` suite, with what each scored there."""

import gzip
import pickle

import pytest

from benchgen import open_suite
from benchgen.scoring import Baseline, Score, Terms, Violation, score

from samples import ROOT


@pytest.fixture(scope="module")
def kept():
    return pickle.loads(gzip.decompress((ROOT / "tests/fixtures/synthetic-objects-252ddf3.pickle.gz").read_bytes()))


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
