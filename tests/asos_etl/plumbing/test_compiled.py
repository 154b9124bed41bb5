"""The cache of compiled loops, on a copy of the source that is edited between runs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from samples import ROOT

FILES = {
    "constant.py": "LIMIT = 1\n",
    "rule.py": (
        "from asos_etl.constant import (\n    LIMIT,\n)\nfrom asos_etl.plumbing.compiled import step\n"
        "@step\ndef rule():\n    return LIMIT\n"
    ),
    "loop.py": (
        "from asos_etl import rule\nfrom asos_etl.plumbing.compiled import kernel\n"
        "@kernel\ndef loop():\n    return rule.rule()\n"
    ),
    "unrelated.py": "",
    "__init__.py": "",
}
RUN = "from asos_etl.loop import loop; print(loop(), sum(loop.stats.cache_hits.values()))"


def test_a_change_to_any_file_that_a_kernel_imports_compiles_it_again(tmp_path):
    package = tmp_path / "asos_etl"
    shutil.copytree(ROOT / "src/asos_etl/plumbing", package / "plumbing", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        (package / name).write_text(text)

    def result_and_cache_hits():
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=environment, text=True).split()

    assert result_and_cache_hits() == ["1", "0"]
    (package / "unrelated.py").write_text("CHANGED = True\n")
    assert result_and_cache_hits() == ["1", "1"]
    (package / "constant.py").write_text("LIMIT = 2\n")
    assert result_and_cache_hits() == ["2", "0"]


def test_a_class_that_was_renamed_does_not_break_the_cache(tmp_path):
    package = tmp_path / "asos_etl"
    shutil.copytree(ROOT / "src/asos_etl/plumbing", package / "plumbing", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    for name in ("Before", "After"):
        (package / "loop.py").write_text(
            "from collections import namedtuple\nfrom asos_etl.plumbing.compiled import kernel\n"
            f"{name} = namedtuple('{name}', 'x')\nvalue = {name}(7)\n@kernel\ndef loop(given):\n    return given.x\n"
        )
        line = [sys.executable, "-B", "-c", "from asos_etl.loop import *; print(loop(value))"]
        assert subprocess.check_output(line, cwd=tmp_path, text=True) == "7\n"


def test_a_numba_whose_private_names_have_changed_compiles_without_a_cache(tmp_path):
    script = """
import numba.core.caching as caching

made = caching.Cache.__init__
def renamed(cache, function):
    made(cache, function)
    cache._index_file = vars(cache).pop("_cache_file")
caching.Cache.__init__ = renamed

import numpy, asos_etl
from benchgen.model.averages import prefix_sums
print(prefix_sums(numpy.arange(4)).tolist(), prefix_sums.stats.cache_path)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "[0, 0, 1, 3, 6] None\n"


@pytest.mark.parametrize("library", ["numba", "prefect"])
def test_a_library_whose_internals_we_use_is_bounded_at_the_locked_version(library):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = [x.specifier for x in map(Requirement, declared) if x.name == library]
    locked = Version(re.search(rf"^{library}==(\S+)", (ROOT / "requirements.lock").read_text(), re.M)[1])
    assert locked in allowed and f"{locked.major}.{locked.minor + 1}" not in allowed


def test_the_controller_compiler_is_imported_only_when_it_is_used():
    script = "import sys, benchgen.scoring, benchgen.report; print([x for x in sys.modules if 'compiling.' in x])"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert loaded == "['benchgen.scoring.controllers.compiling.decorator']\n"
