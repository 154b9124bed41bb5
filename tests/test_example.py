"""examples/learn_policy.py, in its short form."""

import importlib.util
from functools import partial
from pathlib import Path

from benchgen import open_suite
from benchgen.gym import as_controller
from benchgen.scoring import score

EXAMPLE = Path(__file__).parents[1] / "examples/learn_policy.py"


def test_the_learnt_policy_is_compliant_better_and_plotted(synthetic, tmp_path):
    spec = importlib.util.spec_from_file_location("learn_policy", EXAMPLE)
    example = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(example)
    path = synthetic / "out/suite"
    page = tmp_path / "run.html"

    results = example.main(["--suite", str(path), "--station", "KPIT", "--to", str(page), "--quick"])

    suite = open_suite(path)
    start = as_controller(partial(example.policy, example.START), example.make_envs(suite, "KPIT"))
    assert results["compliant"].to_list() == [True]
    assert results["score"].item() > score(start, suite, "KPIT", example.OLA).score
    assert "<html" in page.read_text()
