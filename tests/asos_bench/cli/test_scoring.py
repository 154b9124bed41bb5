"""score on many stations, named entries, sweeps and traces."""

import json

import polars as pl
import pytest

from benchgen import InputError, open_suite
from benchgen.scoring import compare, score, train
from benchgen.scoring.baselines.table import BASELINES as TABLE_OF_BASELINES
from benchgen.scoring.comparison import known_ceilings
from benchgen.scoring.comparison.results_table import TABLE

INLINE = ("--runner", "inline")
BASELINES = ("baselines", *INLINE, "--olas", 5, "--algorithms", "static", "planner")
ONE_RUN = ("score", "--algorithm", "planner", "--station", "KPIT", "--ola", 5)


@pytest.fixture
def board(synthetic, tmp_path):
    """Where the leaderboard goes, beside a suite that is only read."""
    (tmp_path / "out").mkdir()
    (tmp_path / "out/suite").symlink_to(synthetic / "out/suite")
    return tmp_path / "out/leaderboard.parquet"


def test_a_named_entry_is_replaced_kept_and_shown_as_text(cli, board, tmp_path):
    name = "<b>mine</b>"
    for station in ("KPIT", "KSTL"):
        cli("ceiling", "--station", station, "--ola", 5, "--schedule", f"{station}.parquet")
    assert cli("score", "--stations", "all", "{station}.parquet", "--ola", 5, "--name", name, *INLINE).code == 0
    assert cli(*ONE_RUN, "--name", "other").code == 0
    ran = cli(*BASELINES)
    assert "planner + forecast" in ran.out and f"{name} (schedule)" in ran.out and "wins at" in ran.out
    ran = cli("score", "KSTL.parquet", "--stations", "KSTL", "--olas", 5, "--name", name, "--json", *INLINE)
    assert json.loads(ran.out)["comparison"][0]["difference"] > 0
    rows = pl.read_parquet(board)
    assert rows.filter(controller=name)["station"].to_list() == ["KPIT", "KSTL"]
    assert f"Replaced the earlier rows of {name} under OLA 5 at KSTL." in ran.err and "keeps rows" not in ran.err
    assert set(rows["controller"]) == {name, "other", "static", "planner", "ceiling"}
    cli("report")
    assert 'href="leaderboard.html"' in (tmp_path / "out/report/index.html").read_text()
    page, markdown, latex = ((tmp_path / f"out/report/leaderboard.{x}").read_text() for x in ("html", "md", "tex"))
    assert name not in page + markdown + latex and "&lt;b&gt;mine" in page and r"\textless{}b\textgreater{}" in latex
    assert all("made with hindsight" in text and "SYNTHETIC" in text for text in (page, markdown, latex))
    figures = pl.read_csv(tmp_path / "out/report/leaderboard.csv")
    assert [figures.filter(controller=x)["unranked"][0] for x in (name, "other")] == [None, "other stations"]
    board.unlink()
    assert cli("report").code == 0 and not list((tmp_path / "out/report").glob("leaderboard.*"))


def test_a_lead_can_be_taken_over_any_entry(cli, board):
    def static(knots, *flags):
        fixed = ("--set", "window_minutes=31", "--set", f"deploy_knots={knots}")
        return cli("score", "--algorithm", "static", *fixed, "--ola", 5, *flags)

    everywhere = ("--stations", "all", *INLINE)
    assert "Enter it first" in static(12, *everywhere, "--against", "low").err
    cli(*BASELINES)
    static(9, *everywhere, "--name", "low")
    ran = static(14, *everywhere, "--name", "high", "--against", "low")
    assert ran.code == 0 and "The lead is over low" in ran.err
    rows = pl.read_parquet(board)
    low, high = (rows.filter(controller=name)["score"] for name in ("low", "high"))
    table = compare(rows, against="low")
    assert table.filter(controller="high")["difference"][0] == pytest.approx((high - low).mean()) != 0
    assert table["rank", "best_baseline"].equals(compare(rows)["rank", "best_baseline"])
    one = ("--station", "KPIT", "--against", "low")
    assert json.loads(static(14, *one, "--json").out)["difference"] == high[0] - low[0]
    assert f"{high[0] - low[0]:+.4f} over low" in static(14, *one).out
    assert "It has: high, low, planner" in static(14, "--station", "KPIT", "--against", "lo").err
    assert "no 'low' under the same" in static(14, *one, "--set", "allowance_minutes=600").err
    with pytest.raises(InputError, match="No controller is named 'ceiling'"):
        compare(rows, against="ceiling")


def test_a_papers_table_says_what_it_rests_on_and_the_page_shows_nothing_empty(cli, board, tmp_path):
    cli(*BASELINES, "--stations", "KPIT")
    cli("report")
    page = (board.parent / "report/leaderboard.html").read_text()
    assert ">Lead<" in page and not any(x in page for x in ("Window, minutes", "Parameters", "SHA-256", "heatmap"))
    (tmp_path / "level.py").write_text("class A:\n def __init__(self, at): pass\n def decide(self, now): return False")
    cli("score", "level.py", "--param", "at=12", "--name", "mine", "--stations", "all", "--ola", 5, *INLINE)
    cli("report")
    measured = 1 - open_suite(board.parent).testing().collect()["interpolated"].mean()
    facts = (
        "KPIT, KSTL.",
        "2014-04 to 2014-05",
        "2019 method",
        f"{100 * measured:.1f}",
        "Forecasts: noise",
        "mine: at=12",
    )
    for kind in ("md", "tex"):
        text = (board.parent / f"report/leaderboard.{kind}").read_text()
        assert [fact for fact in facts if fact not in text] == []
    page = (board.parent / "report/leaderboard.html").read_text()
    assert "Parameters" in page and "heatmap" in page


def test_a_narrow_run_replaces_only_its_own_rows(cli, board):
    cli(*BASELINES)
    before = pl.read_parquet(board)
    narrow = ("baselines", *INLINE, "--olas", 5, "--algorithms", "static", "--stations", "KPIT")
    cli(*narrow)
    assert (
        pl.read_parquet(board)
        .sort(pl.col("station", "controller", "forecast"))
        .equals(before.sort(pl.col("station", "controller", "forecast")))
    )
    cli(*narrow, "--set", "allowance_minutes=600")
    assert pl.read_parquet(board).height == before.height + 3


def test_a_baseline_with_a_fixed_setting_is_another_entrant(cli, board):
    tuned = ("baselines", *INLINE, "--olas", 3, "--algorithms", "tuned", "always")
    cli(*tuned)
    before = compare(pl.read_parquet(board))
    for knots in (30, 12):
        assert (
            "take no deploy_knots, so it is ignored for them: always"
            in cli(*tuned, "--set", f"deploy_knots={knots}").err
        )
    after = compare(pl.read_parquet(board))
    assert set(after["controller"]) - set(before["controller"]) == {
        "tuned (deploy_knots=30)",
        "tuned (deploy_knots=12)",
    }
    unchanged = ("controller", "score", "best_baseline", "difference")
    assert after.join(before, "controller", how="semi", maintain_order="left")[unchanged].equals(before[unchanged])


def test_the_dense_grid_trains_what_is_left_open_and_has_rows_of_its_own(cli, board):
    dense = ("--dense", "--set", "window_minutes=31")
    found = json.loads(cli("score", "--algorithm", "fuzzy", *dense, "--station", "KPIT", "--ola", 5, "--json").out)
    suite = open_suite(board.parent)
    best = train("fuzzy", suite, "KPIT", 5, dense=True, window_minutes=31)
    assert (
        found["settings"]["threshold"] == list(best.threshold) and found["score"] == score(best, suite, "KPIT", 5).score
    )
    for flags in ((), ("--dense",)):
        cli("baselines", *INLINE, "--olas", 5, "--algorithms", "fuzzy", "--stations", "KPIT", *flags)
    assert {"fuzzy", "fuzzy (dense)", "fuzzy + forecast (dense)"} < set(compare(pl.read_parquet(board))["controller"])


def test_an_entry_under_other_quiet_hours_is_ranked_apart(cli, board, tmp_path):
    always = ("--olas", "1,5", "--algorithms", "always", *INLINE)
    cli("baselines", *always)
    (tmp_path / "asos-bench.toml").write_text('[quiet_hours.KPIT]\nweekdays = "always"')
    entry = ("score", "--algorithm", "always", "--stations", "all", "--olas", "1,5", "--name", "mine", *INLINE)
    cli(*entry)
    mine = compare(pl.read_parquet(board)).filter(controller="mine")
    assert mine["terms", "best_baseline"].rows() == [("quiet_hours=KPIT weekdays always", None), ("", "always")]
    cli("baselines", *always)
    table = compare(pl.read_parquet(board))
    assert table.filter(controller="mine")["difference"].to_list() == [0, 0]
    assert table.filter(controller="always")["stations"].to_list() == [2, 2, 2]


def test_a_ceiling_takes_twelve_windows(cli, board):
    def bound(windows):
        ran = cli("ceiling", "--station", "KPIT", "--ola", 1, "--set", f"window_minutes={windows}", "--json")
        return json.loads(ran.out)["upper_bound"]

    assert bound("1,1,1,200,200,1,1,1,1,1,1,1") == bound(200) != bound("1,1,1,200,1,1,1,1,1,1,1,1")


def test_help_lists_the_table_of_baselines(cli):
    for command in ("score", "baselines"):
        text = " ".join(cli(command, "--help").out.split())
        assert all(f"{name} {row.summary}" in text for name, row in TABLE_OF_BASELINES.items())


def test_a_plain_score_reads_as_a_verdict_whose_energy_adds_up(cli, board, tmp_path):
    (tmp_path / "up.py").write_text("def decide(now):\n    return True\n")
    kept, broken = cli(*ONE_RUN).out, cli("score", "up.py", "--station", "KPIT", "--ola", 3).out
    assert kept.startswith("planner kept OLA 5 at KPIT (SYNTHETIC data") and "Share of ceiling" in kept
    assert broken.startswith("up.py BROKE OLA 3") and "Share of ceiling" not in broken
    assert "Retract once now.allowance_left" in broken and "[" not in kept + broken
    for text in (kept, broken):
        *parts, net = (float(row.split()[-1].replace(",", "")) for row in text.split("MWh\n")[1].splitlines())
        assert sum(parts) == pytest.approx(net, abs=0.4)


def test_a_long_window_is_marked(cli, board):
    ran = cli("score", "--algorithm", "always", "--set", "window_minutes=362", "--stations", "all", "--ola", 1, *INLINE)
    assert "362!" in ran.out and "changes what the windy rule allows" in ran.err


def test_a_leaderboard_without_monthly_figures_shows_and_takes_entries(cli, board):
    cli(*BASELINES)
    pl.read_parquet(board).select(TABLE.names[: TABLE.names.index("suite_id") + 1]).write_parquet(board)
    assert cli("report").code == 0 and "best baseline</td>" in (board.parent / "report/leaderboard.html").read_text()
    assert cli(*ONE_RUN, "--name", "mine").code == 0 and pl.read_parquet(board).height == 11


def test_a_failing_station_is_named_and_nothing_is_entered(cli, board):
    cli("ceiling", "--station", "KPIT", "--ola", 5, "--schedule", "KPIT.parquet")
    ran = cli("score", "{station}.parquet", "--stations", "all", "--ola", 5, "--name", "mine", *INLINE)
    assert ran.code == 1 and "KPIT" in ran.out and "Error: KSTL: " in ran.err and not board.exists()


def test_a_sweep_has_its_own_files_and_repeats_no_ceiling(cli, board, monkeypatch):
    calls = []
    compute = known_ceilings.ceiling_of
    monkeypatch.setattr(known_ceilings, "ceiling_of", lambda *given: calls.append(given) or compute(*given))
    ran = cli(*BASELINES, "--sweep", "lambda=0.9,0.5", "--set", "allowance_minutes=3000")
    assert ran.code == 0 and len(calls) == 2 and not board.exists()
    table = pl.read_parquet(board.with_name("sweep-lambda.parquet"))
    assert table["value"].to_list() == [0.5] * 5 + [0.9] * 5
    assert "<title>SYNTHETIC" in board.with_name("sweep-lambda.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("score x.py --ola 3", "--station KPIT"),
        ("score x.py --stations all --name Planner", "is taken"),
        ("score x.py --stations all --trace t.csv", "one run"),
        ("score --algorithm planner --station KPIT --ola 3 --set deploy_knots=9", "not a setting"),
        ("baselines --sweep lamda=0.5", "Did you mean lambda"),
        ("baselines --sweep lambda=0.5,2", "--sweep lambda"),
        ("baselines --sweep lambda=0.5 --set lambda=0.7", "only one"),
        ("baselines --sweep lambda=0.5 --to out/leaderboard.parquet", "leaves alone"),
    ],
)
def test_wrong_usage(cli, board, arguments, message):
    ran = cli(*arguments.split())
    assert ran.code == 2 and message in ran.err


def test_a_run_is_traced(cli, board, tmp_path):
    assert cli(*ONE_RUN, "--trace", "run.csv").code == cli(*ONE_RUN, "--trace", "run.parquet").code == 0
    assert pl.read_csv(tmp_path / "run.csv").height == pl.read_parquet(tmp_path / "run.parquet").height > 0


def test_a_run_is_plotted(cli, board, tmp_path):
    assert cli(*ONE_RUN, "--plot", "run.html").code == 0
    assert "SYNTHETIC" in (tmp_path / "run.html").read_text()
