"""A controller that is given as a file runs in processes of its own."""

import io
import os
import subprocess
import sys
import time

import psutil
import pytest
from rich.console import Console

from benchgen import InputError, open_suite
from benchgen.plumbing import progress
from benchgen.scoring import evaluate, score
from benchgen.scoring.comparison import evaluation

TELLS = """
import os, warnings
class Tells:
    def __init__(self, level=12):
        self.level = level() if callable(level) else level
        print("process", os.getpid())
        warnings.warn("a word from the controller")
    def decide(self, now):
        return now.wind_knots > self.level
"""
UNGUARDED = """
import sys, warnings
from benchgen import open_suite
from benchgen.scoring import evaluate
warnings.simplefilter("ignore")
print("the script starts")
def level():
    return 12
for params in ({}, {"level": level}, {"level": lambda: 12}):
    print("scores", *evaluate("tells.py", open_suite(sys.argv[1]), olas=5, params=params)["score"])
"""


@pytest.fixture
def tells(tmp_path):
    (tmp_path / "tells.py").write_text(TELLS)
    return tmp_path / "tells.py"


def processes_in(text):
    return {int(line.split()[1]) for line in text.splitlines() if line.startswith("process ")}


@pytest.mark.parametrize("asked", [{"olas": 5}, {"stations": "KPIT", "olas": [3, 5]}])
def test_the_scores_are_the_same_and_what_it_says_is_heard(out, tells, capsys, monkeypatch, asked):
    monkeypatch.setattr(evaluation, "cores", lambda: 2)
    suite, before = open_suite(out), psutil.Process().children()
    with pytest.warns(UserWarning, match="a word from the controller"):
        runs = evaluate(tells, suite, **asked)
        workers = processes_in(capsys.readouterr().out)
        assert runs["score"].to_list() == [score(tells, suite, *place).score for place in runs["station", "ola"].rows()]
    assert len(workers) == 2 and os.getpid() not in workers
    assert psutil.Process().children() == before


def test_a_script_needs_no_guard_and_may_pass_its_own_objects(out, tells):
    (tells.parent / "script.py").write_text(UNGUARDED)
    printed = subprocess.check_output([sys.executable, "script.py", out], cwd=tells.parent, text=True).splitlines()
    scores = [line for line in printed if line.startswith("scores")]
    assert printed.count("the script starts") == 1 and len(scores) == 3 and len(set(scores)) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [("os._exit(3)", "KBOS: Its process ended with the code 3"), ("1 / 0", r"ZeroDivisionError.*bad.py, line 3")],
)
def test_a_failure_there_is_explained_here(out, tmp_path, line, message):
    (tmp_path / "bad.py").write_text(f"import os\ndef decide(now):\n    {line}\n")
    with pytest.raises(InputError, match=message):
        evaluate(tmp_path / "bad.py", open_suite(out), olas=5)


@pytest.mark.slow
@pytest.mark.parametrize("runner", ["inline", "threads", "dask"])
def test_every_runner_uses_a_process_for_each_worker(out, tells, command, runner):
    ran = command("score", tells, "--suite", out, "--stations", "all", "--ola", 5, "--runner", runner, "--workers", 2)
    assert ran.code == 0 and len(processes_in(ran.out)) == 2, ran.err


@pytest.mark.slow
def test_no_worker_outlives_a_killed_command(synthetic, tmp_path):
    (tmp_path / "slow.py").write_text("import time\ndef decide(now):\n    time.sleep(1e-5)\n    return False\n")
    line = ["score", "slow.py", "--suite", synthetic / "out", "--stations", "all", "--runner", "inline", "--workers", 2]
    process = psutil.Popen([sys.executable, "-m", "asos_bench", *map(str, line)], cwd=tmp_path)
    while len(workers := process.children()) < 2 and process.poll() is None:
        time.sleep(0.1)
    time.sleep(3)
    process.kill()
    process.wait()
    assert len(workers) == 2 and not psutil.wait_procs(workers, timeout=60)[1]


def test_long_scoring_says_where_it_is_and_quick_scoring_says_nothing(out, tmp_path, capsys, monkeypatch):
    (tmp_path / "never.py").write_text("def decide(now):\n    return False\n")
    score(tmp_path / "never.py", open_suite(out), "KPIT", 5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    evaluate(tmp_path / "never.py", open_suite(out), olas=5)
    assert "of 2 done, now at KPIT, OLA 5, testing 2004-02." in capsys.readouterr().err
    terminal = Console(file=io.StringIO(), force_terminal=True, width=120)
    with progress.progress("Scoring", None, terminal):
        score(tmp_path / "never.py", open_suite(out), "KPIT", 5)
    assert "KPIT, OLA 5, testing 2004-02" in terminal.file.getvalue()
