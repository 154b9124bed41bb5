"""The public names' docstrings: their examples run, and those of functions name every parameter."""

import doctest
import inspect
import re

import pytest

import asos_etl
import benchgen
import benchgen.report
import benchgen.scoring

PUBLIC = {}
for package in (asos_etl, benchgen, benchgen.scoring, benchgen.report):
    PUBLIC |= {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


def doctests_of(name):
    """Methods included. The globals are empty, so an example must import what it uses."""
    return doctest.DocTestFinder().find(PUBLIC[name], name, globs={})


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, synthetic, tmp_path, monkeypatch):
    for folder in ("raw", "out"):
        (tmp_path / folder).symlink_to(synthetic / folder, target_is_directory=True)
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False)
    report = []
    for test in doctests_of(name):
        runner.run(test, out=report.append)
    assert runner.failures == 0, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_an_example(name):
    assert any(test.examples for test in doctests_of(name))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_its_parameters(name):
    function = PUBLIC[name]
    docstring = inspect.getdoc(function) or ""
    prose, _, _ = docstring.partition(">>>")
    words = set(re.findall(r"\w+", prose))
    missing = [parameter for parameter in inspect.signature(function).parameters if parameter not in words]
    assert not missing
