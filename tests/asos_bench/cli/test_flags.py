"""What holds of every command's flags: suites, lists and output files."""

import json

import polars as pl
import pytest
import typer

from asos_bench.cli.app import app
from benchgen import InputError, open_suite
from benchgen.report import plot_run

INLINE = ("--runner", "inline")
ONE_RUN = ("--station", "KPIT", "--ola", 5)
COMMANDS = typer.main.get_command(app).commands


def flags_of(command):
    return {flag: option for option in COMMANDS[command].params for flag in option.opts}


def test_every_command_that_reads_a_suite_takes_the_flag(cli, out, tmp_path):
    without = {name for name in COMMANDS if "--suite" not in flags_of(name)}
    assert without == {"bench", "build", "serve", "fetch", "synth", "stations"}
    out.rename(tmp_path / "there")
    assert cli("release", "1", "--suite", "there/suite").code == cli("release", "2", "--suite", "there").code == 0
    assert "2, made" in cli("status", "--suite", "there/suite").out
    assert "there is sound" in cli("verify", "--suite", "there").out
    assert "identical" in cli("reproduce", "--suite", "there/releases/1").out
    assert cli("diff", "there/releases/1", "--suite", "there").out == "No differences.\n"
    for twice in (("verify", "there"), ("reproduce", "there"), ("diff", "a", "b"), ("release", "3", "--out", "there")):
        assert cli(*twice, "--suite", "there").code == 2
    assert "name the suite that a build wrote" in cli("release", "3", "--suite", "there/releases/1").err


def test_with_no_suite_named_it_is_the_one_in_the_output_folder(cli, out):
    assert cli("verify").out.startswith("out/suite is sound") and cli("reproduce").code == 0
    assert cli("diff", out).out == "No differences.\n"


FORMS = {
    "repeated": lambda flag, a, b: (flag, a, flag, b),
    "commas": lambda flag, a, b: (flag, f"{a},{b}"),
    "blanks": lambda flag, a, b: (flag, a, b),
    "commas and blanks": lambda flag, a, b: (flag, f"{a},", b),
    "quoted": lambda flag, a, b: (flag, f"{a}, {b}"),
    "equals": lambda flag, a, b: (f"{flag}={a}", f"{flag}={b}"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_list_takes_the_same_forms(cli, out, form):
    lists = *form("--olas", 1, 5), *form("--stations", "KPIT", "kbos")
    assert cli("baselines", *lists, *form("--algorithms", "always", "static"), *INLINE).code == 0
    board = pl.read_parquet(out / "leaderboard.parquet")
    assert [set(board[name]) for name in ("ola", "station", "controller")] == [
        {1, 5},
        {"KBOS", "KPIT"},
        {"always", "static", "ceiling"},
    ]
    assert len(json.loads(cli("score", "--algorithm", "always", *lists, "--json", *INLINE).out)["runs"]) == 4
    assert len(json.loads(cli("stations", *form("--state", "PR", "vi"), "--json").out)) == 4
    grid = form("--microgrid", "load_kw=2000", "generator_kw=500")
    assert json.loads(cli("score", "--algorithm", "always", *ONE_RUN, *grid, "--json").out)["microgrid"]


def test_every_list_takes_all(cli, out):
    assert cli("baselines", "--olas", "all", "--stations", "ALL", "--algorithms", "all", *INLINE).code == 0
    assert pl.read_parquet(out / "leaderboard.parquet").n_unique(["station", "ola", "controller"]) == 2 * 3 * 7
    assert cli("stations", "--state", "all").out == cli("stations").out


def test_assignments_may_follow_one_flag_and_a_file_may_follow_them(cli, out):
    settings = "--set", "window_minutes=31", "deploy_knots=9"
    ran = cli("score", "--algorithm", "static", *ONE_RUN, *settings, "--json", "--trace", "ola=5.csv")
    assert json.loads(ran.out)["settings"] == {"window_minutes": 31, "deploy_knots": 9}
    assert cli("score", *ONE_RUN, "--set", "window_minutes=31", "ola=5.csv").code == 0


def test_a_flag_for_one_value_is_not_overruled_in_silence(cli, out):
    assert "--ola is given more than once" in cli("score", "--algorithm", "always", "--ola", 1, *ONE_RUN).err


@pytest.mark.parametrize("words", [("TX", "el", "paso"), ("tx", "nm", "El", "Paso"), ("TX,", "NM", "el paso")])
def test_a_name_after_a_state_is_no_state(cli, words):
    assert [row["station"] for row in json.loads(cli("stations", "--json", "--state", *words).out)] == ["KELP"]


def test_each_commands_help_says_what_all_stations_are():
    having = [flags_of(name)["--stations"].help for name in COMMANDS if "--stations" in flags_of(name)]
    assert len(having) == 8 and all(" all is " in text for text in having)


@pytest.mark.parametrize(
    "command",
    [
        ("baselines", "--to", "b.csv"),
        ("baselines", "--sweep", "lambda=0.5", "--to", "b.html"),
        ("ceiling", *ONE_RUN, "--schedule", "s.xlsx"),
        ("score", "--algorithm", "always", *ONE_RUN, "--trace", "t.csv.gz"),
        ("score", "--algorithm", "always", *ONE_RUN, "--plot", "p.png"),
    ],
)
def test_an_output_of_another_format_is_refused_before_the_suite_is_opened(cli, tmp_path, command):
    ran = cli(*command)
    assert ran.code == 2 and f"{command[-1]}: name a file that ends in" in ran.err and not list(tmp_path.iterdir())


def test_an_output_goes_by_its_suffix(cli, out, tmp_path):
    for name, start in (("s.CSV", b"time"), ("s.parquet", b"PAR1"), ("s", b"PAR1")):
        assert cli("ceiling", *ONE_RUN, "--schedule", name).code == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(InputError, match=r"ends in \.html"):
        plot_run("always", open_suite(out), "KPIT", 5, to=tmp_path / "run.pdf")
