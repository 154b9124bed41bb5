"""examples/learn_policy.py in its short form, and the twelve airports."""

import importlib.util
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.gym import as_controller
from benchgen.scoring import compare, score

from samples import REAL, ROOT, needs_real_data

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


@needs_real_data
@pytest.mark.slow
def test_at_twelve_airports_the_planner_beats_the_simple_rule_and_the_manual_has_the_figures(tmp_path):
    folders = REAL / "hourly/twelve-airports", REAL / "raw", tmp_path
    subprocess.run([sys.executable, ROOT / "benchmarks/twelve_airports.py", *folders], cwd=tmp_path, check=True)
    table = compare(pl.read_parquet(tmp_path / "leaderboard.parquet"), against="simple rule")
    assert table.filter(ola=5, controller="planner + forecast")["difference_low"][0] > 0
    page = (ROOT / "docs/baselines.md").read_text()
    for row in table.filter(pl.col("controller").str.contains("planner|tuned|rule")).to_dicts():
        assert f"{row['score']:.3f} ({row['score_low']:.3f}-{row['score_high']:.3f})" in page
    learnt = table.filter(controller="learnt").select("score", "score_low", "score_high").row(0)
    in_manual = re.search(r"it scores (\S+) \((\S+)-(\S+)\)", (ROOT / "docs/learning.md").read_text()).groups()
    assert learnt == pytest.approx(tuple(map(float, in_manual)), abs=0.005)  # Trees may differ between processors.
