"""Controllers that import a module from their own folder."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchgen import open_suite
from benchgen.scoring import evaluate, score

from samples import write

EARLY = b"import helper\ndef decide(now):\n    return helper.UP\n"
LATE = b"def decide(now):\n    from helper import UP\n    return UP\n"
NESTING = """
class Outer:
    def fit(self, training):
        assert training.score({other!r}).gross_norm > 0.9
    def decide(self, now):
        import helper
        return helper.UP
"""


@pytest.fixture
def suite(out):
    return open_suite(out)


def two_folders(home, controller, helper="helper.py"):
    for name, is_up in (("up", True), ("down", False)):
        write(home / name, {"mine.py": controller, helper: f"UP = {is_up}".encode()})
    return home / "up/mine.py", home / "down/mine.py"


@pytest.mark.parametrize("helper", ["helper.py", "helper/__init__.py"])
@pytest.mark.parametrize("controller", [EARLY, LATE])
def test_each_gets_its_own_in_turn_and_from_threads(suite, tmp_path, controller, helper):
    files, path = two_folders(tmp_path, controller, helper) * 2, list(sys.path)

    def harvests(file):
        return score(file, suite, "KPIT", 5).gross_norm > 0.9

    with ThreadPoolExecutor(4) as threads:
        assert list(map(harvests, files)) == list(threads.map(harvests, files)) == [True, False] * 2
    assert [evaluate(file, suite, olas=5)["gross_norm"].min() > 0.9 for file in files[:2]] == [True, False]
    assert "helper" not in sys.modules and sys.path == path


def test_the_callers_own_module_gives_way_and_comes_back(suite, tmp_path, monkeypatch):
    up, down = two_folders(tmp_path, EARLY)
    monkeypatch.syspath_prepend(up.parent)
    own = importlib.import_module("helper")
    try:
        assert score(down, suite, "KPIT", 5).gross_norm == 0 and sys.modules["helper"] is own
    finally:
        del sys.modules["helper"]


def test_a_candidate_from_another_folder_leaves_no_module_behind(suite, tmp_path):
    up, down = two_folders(tmp_path, EARLY)
    down.write_text(NESTING.format(other=str(up)))
    assert score(down, suite, "KPIT", 5).gross_norm == 0
