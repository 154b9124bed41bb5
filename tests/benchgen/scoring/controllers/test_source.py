"""A score is of the text that was read, and its hash is of that text."""

import hashlib
import importlib
import os
import subprocess
import sys

import pytest

from benchgen import InputError, open_suite
from benchgen.scoring import ceiling, commands, evaluate, score

from samples import write

MINE = b"import helper\nclass Mine:\n    def decide(self, now):\n        return helper.UP\n"
EDITS_ITSELF = b"""
import pathlib
from benchgen.scoring import compiled
@compiled
class Edits:
    def __init__(self):
        for name in ("mine.py", "helper.py"):
            pathlib.Path(__file__).with_name(name).write_text("UP = False\\ndef decide(now):\\n    return False\\n")
        import helper
        self.up = helper.UP
    def decide(self, now):
        return self.up
"""
REWRITING_LOOP = """
import pathlib, sys
from benchgen import open_suite
from benchgen.scoring import score
for up in (1, 0) * 3:
    pathlib.Path("helper.py").write_text(f"UP = {up} > 0")
    pathlib.Path("own.py").write_text(f"def decide(now):\\n    return {up} > 0")
    print(*(round(score(file, open_suite(sys.argv[1]), "KPIT", 5).gross_norm) for file in ("mine.py", "own.py")))
"""


@pytest.fixture
def suite(out):
    return open_suite(out)


def as_sha256sum_gives(folder, *names):
    printed = subprocess.run(["sha256sum", *names], cwd=folder, capture_output=True, check=True).stdout
    return hashlib.sha256(printed).hexdigest()


def test_an_edit_during_the_scoring_changes_neither_the_runs_nor_the_hash(suite, tmp_path):
    write(tmp_path, {"mine.py": EDITS_ITSELF, "helper.py": b"UP = True"})
    before = as_sha256sum_gives(tmp_path, "mine.py", "helper.py")
    runs = evaluate(tmp_path / "mine.py", suite, olas=[1, 5])
    assert (tmp_path / "mine.py").read_bytes() != EDITS_ITSELF
    assert runs["gross_norm"].min() > 0.9 and runs["source_sha256"].to_list() == [before] * 4


def test_a_file_that_is_rewritten_within_a_second_is_not_taken_from_bytecode(out, tmp_path):
    write(tmp_path, {"mine.py": MINE, "loop.py": REWRITING_LOOP.encode()})
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    printed = subprocess.check_output([sys.executable, "loop.py", out], cwd=tmp_path, env=environment, text=True)
    assert printed.splitlines() == ["1 1", "0 0"] * 3 and not (tmp_path / "__pycache__").exists()


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """The class, as a notebook has it after ``from mine import Mine``."""
    write(tmp_path, {"mine.py": MINE, "helper.py": b"UP = True"})
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("mine").Mine
    del sys.modules["mine"], sys.modules["helper"]


def test_a_file_gets_its_edited_helper_alone_and_among_others(suite, imported, tmp_path):
    write(tmp_path, {"helper.py": b"UP = False"})
    assert score(tmp_path / "mine.py", suite, "KPIT", 5).gross_norm == 0
    assert evaluate(tmp_path / "mine.py", suite, olas=5)["gross_norm"].to_list() == [0, 0]
    assert sys.modules["helper"].UP


@pytest.mark.parametrize("edit", [{"helper.py": b"UP = False"}, {"mine.py": MINE.replace(b"return", b"return not")}])
def test_an_imported_class_has_a_hash_only_while_its_files_are_what_it_runs(suite, imported, tmp_path, edit):
    assert evaluate(imported, suite, "KPIT", 5)["source_sha256"][0] == as_sha256sum_gives(
        tmp_path, "mine.py", "helper.py"
    )
    write(tmp_path, edit)
    run = evaluate(imported, suite, "KPIT", 5).row(0, named=True)
    assert run["gross_norm"] > 0.9 and run["source_sha256"] is None


def test_the_hash_covers_what_is_imported_in_any_way_and_nothing_else(suite, tmp_path):
    mine = b"from pack import a\nimport bare.c, importlib\ndef decide(now):\n    return importlib.import_module('d').UP"
    files = {
        "bare/c.py": b"",
        "d.py": b"UP = True",
        "pack/__init__.py": b"",
        "pack/a.py": b"from .b import *",
        "pack/b.py": b"",
    }
    write(tmp_path, files | {"mine.py": mine, "unused.py": b"", "pack/unused.py": b""})
    run = evaluate(tmp_path / "mine.py", suite, "KPIT", 5).row(0, named=True)
    assert run["gross_norm"] > 0.9 and run["source_sha256"] == as_sha256sum_gives(tmp_path, "mine.py", *files)
    assert not {"pack", "bare", "d"} & sys.modules.keys()


def test_an_import_by_a_computed_name_works_and_is_warned_of(suite, tmp_path):
    write(
        tmp_path,
        {"mine.py": MINE.replace(b"import helper", b"helper = __import__('hel' + 'per')"), "helper.py": b"UP = True"},
    )
    with pytest.warns(UserWarning, match=r"helper\.py is imported by a computed name"):
        assert score(tmp_path / "mine.py", suite, "KPIT", 5).gross_norm > 0.9


def test_each_stations_own_file_is_read_before_any_run(suite, tmp_path):
    spoils = b"import pathlib\npathlib.Path(__file__).with_name('KPIT.py').write_text('1 / 0')\n"
    write(tmp_path, {"KBOS.py": spoils + MINE, "KPIT.py": MINE, "helper.py": b"UP = True"})
    assert evaluate(tmp_path / "{station}.py", suite, olas=5)["gross_norm"].min() > 0.9


def test_a_schedule_that_changes_while_it_is_read_is_refused(suite, tmp_path, monkeypatch):
    schedule, read = ceiling(suite, "KPIT", 5).schedule, commands.schedule_commands
    schedule.write_csv(tmp_path / "a.csv")

    def read_and_edit(scenario, path):
        found = read(scenario, path)
        schedule.head(5).write_csv(path)
        return found

    monkeypatch.setattr(commands, "schedule_commands", read_and_edit)
    with pytest.raises(InputError, match=r"a\.csv changed while it was being read"):
        evaluate(tmp_path / "a.csv", suite, "KPIT", 5)
