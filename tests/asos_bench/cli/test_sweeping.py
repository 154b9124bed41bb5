"""Sweeps of settings and parameters, grids, and sweeps on training."""

import json
import re

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.scoring import Baseline, Terms, score

INLINE = ("--runner", "inline")
AT_KPIT = ("--station", "KPIT", "--ola", 3, *INLINE)
LEVEL = """
class Level:
    window_minutes = 1

    def __init__(self, level=12, mode="careful"):
        self.level, self.mode = level, mode
        assert level < 100

    def decide(self, now):
        return self.mode != "careful" or self.level > 50
"""


@pytest.fixture
def out(synthetic, tmp_path):
    """The folder where sweeps go, beside a suite that is only read. ``mine.py`` has a controller."""
    (tmp_path / "out").mkdir()
    (tmp_path / "out/suite").symlink_to(synthetic / "out/suite")
    (tmp_path / "mine.py").write_text(LEVEL)
    return tmp_path / "out"


def charts_of(page):
    return json.loads(re.search(r'id="figures">(.*?)</script>', page.read_text(), re.S)[1])


def test_a_grid_on_training_has_the_scores_of_single_runs(cli, out):
    grid = ("--sweep", "deploy_knots=12,9,15", "--sweep", "window_minutes=1,40")
    ran = cli("score", "--algorithm", "static", *AT_KPIT, *grid, "--partition", "training")
    assert ran.code == 0 and "tuning on testing" not in ran.err and not (out / "leaderboard.parquet").exists()
    path = out / "sweep-static-deploy_knots-window_minutes-training.parquet"
    suite = open_suite(out / "suite")
    expected = [
        [
            score(Baseline("static", window, knots), suite, "KPIT", 3, partition="training").score
            for knots in (9, 12, 15)
        ]
        for window in (1, 40)
    ]
    table = pl.read_parquet(path)
    assert table.filter(second_value=40).select("value", "score").rows() == list(
        zip((9, 12, 15), expected[1], strict=True)
    )
    assert set(table["controller"]) == {"static"} and table.filter(rank=1)["score"][0] == max(map(max, expected))
    assert charts_of(path.with_suffix(".html"))["map-3-0"]["data"][0]["z"] == expected


def test_a_baseline_without_the_setting_is_run_once_and_drawn_level(cli, out):
    chosen = ("--algorithms", "static", "always", "--set", "window_minutes=31")
    ran = cli("baselines", *INLINE, "--stations", "KPIT", "--olas", 5, *chosen, "--sweep", "deploy_knots=9,12")
    assert ran.code == 0 and "take no deploy_knots" in ran.err
    table, page = pl.read_parquet(out / "sweep-deploy_knots.parquet"), out / "sweep-deploy_knots.html"
    assert table.filter(controller="always (window_minutes=31)")["value"].to_list() == [None]
    assert table.filter(controller="static + forecast (window_minutes=31)")["value"].to_list() == [9, 12]
    assert "tuning on testing" in ran.err and "tuning on testing" in page.read_text()
    always = charts_of(page)["score-5"]["data"][0]
    assert always["x"] == [9, 12] and always["y"][0] == always["y"][1]


def test_a_term_and_a_setting_make_a_grid(cli, out):
    grid = ("--sweep", "allowance_minutes=600,3000", "--sweep", "deploy_knots=9,12", "--set", "window_minutes=31")
    ran = cli("score", "--algorithm", "static", *AT_KPIT, *grid, "--json", "--to", "grid.parquet")
    rows, suite = json.loads(ran.out)["comparison"], open_suite(out / "suite")
    assert len(rows) == 4 and (out.parent / "grid.html").exists()
    for row in rows:
        static, terms = Baseline("static", 31, row["second_value"]), Terms(allowance_minutes=row["value"])
        assert row["score"] == score(static, suite, "KPIT", 3, terms=terms).score


def test_text_values_keep_their_order_and_stay_text_and_a_breach_is_marked(cli, out):
    ran = cli("score", "mine.py", *AT_KPIT, "--sweep", "mode=careful,<b>rash</b>")
    assert ran.code == 0 and "broke the agreement" in ran.out
    table, page = pl.read_parquet(out / "sweep-mine-mode.parquet"), out / "sweep-mine-mode.html"
    assert table.select("value", "violations").rows() == [("careful", 0), ("<b>rash</b>", 1)]
    chart = charts_of(page)["score-3"]
    assert chart["layout"]["xaxis"]["ticktext"] == ["careful", "&lt;b&gt;rash&lt;/b&gt;"]
    assert [[y is None for y in trace["y"]] for trace in chart["data"]] == [[False, True], [True, False]]
    assert "<b>rash" not in page.read_text()


def test_a_breach_has_no_colour_in_a_heat_map(cli, out):
    assert cli("score", "mine.py", *AT_KPIT, "--sweep", "level=60,1", "--sweep", "mode=careful").code == 0
    cells, crosses = charts_of(out / "sweep-mine-level-mode.html")["map-3-0"]["data"]
    assert cells["z"] == [[0, None]] and (crosses["x"], crosses["y"]) == ([1], [0])


def test_a_parameter_that_fit_overwrites_is_pointed_out(cli, out):
    (out.parent / "mine.py").write_text(LEVEL + "\n    def fit(self, training):\n        self.level = 5\n")
    assert "fit does not overwrite it" in cli("score", "mine.py", *AT_KPIT, "--sweep", "level=1,60").err


def test_a_file_that_is_edited_during_a_sweep_changes_nothing(cli, out):
    (out.parent / "mine.py").write_text(LEVEL + "\nopen(__file__, 'w').write('raise ValueError')\n")
    ran = cli("score", "mine.py", *AT_KPIT, "--sweep", "level=1,60")
    assert ran.code == 0 and "overwrite" not in ran.err
    assert (out.parent / "mine.py").read_text() == "raise ValueError"


def test_a_value_that_fails_is_named(cli, out):
    ran = cli("score", "mine.py", *AT_KPIT, "--sweep", "level=1,200")
    assert ran.code == 1 and "level=200" in ran.err and not list(out.glob("sweep*"))


def test_a_term_is_not_given_to_the_constructor(cli, out):
    ran = cli("score", "mine.py", *AT_KPIT, "--sweep", "allowance_minutes=600")
    assert ran.code == 0 and "swept as a term" in ran.err and "tuning" not in ran.err


MANY = ",".join(map(str, range(1, 41)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("baselines --partition training", "only with --sweep"),
        ("baselines --algorithms fuzzy --sweep deploy_knots=9", "static, aging, tuned"),
        ("baselines --sweep deploy_knots=9 --set deploy_knots=8", "both --set and"),
        ("baselines --sweep window_minutes=1.5", "whole number"),
        ("baselines --sweep deploy_knots=high", "give numbers"),
        ("baselines --sweep lambda=0.5 --sweep lambda=0.7", "two names"),
        ("baselines --sweep lambda=0.5 --sweep threshold=0.5 --sweep deploy_knots=9", "two names"),
        (f"baselines --sweep deploy_knots={MANY} --sweep window_minutes={MANY}", "1,600 points"),
        ("score mine.py --stations all --sweep level=1,2 --param level=3", "both --param and"),
        ("score mine.py --stations all --sweep level=1,,2", "different values"),
        ("score mine.py --stations all --sweep level=", "different values"),
        ("score mine.py --stations all --sweep level=a,(1,2)", "as Python would"),
        ("score mine.py --stations all --sweep level=1 --name mine", "--name cannot"),
        ("score mine.py --stations all --sweep level=1 --against mine", "--against cannot"),
        ("score mine.py --station KPIT --ola 3 --sweep level=1 --trace t.csv", "--trace cannot"),
        ("score mine.py --stations all --sweep level=1 --to out/leaderboard.parquet", "leaves alone"),
        ("score mine.py --stations all --to t.parquet", "is for --sweep"),
        ("score s.csv --stations all --sweep window_minutes=1,31 --set window_minutes=5", "both --set and"),
    ],
)
def test_wrong_usage(cli, out, arguments, message):
    ran = cli(*arguments.split())
    assert ran.code == 2 and message in " ".join(ran.err.split())
