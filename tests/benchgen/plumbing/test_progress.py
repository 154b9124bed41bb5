"""Progress in a notebook."""

import sys
import warnings

from rich.console import Console

from benchgen.plumbing import progress


def test_a_notebook_without_ipywidgets_gets_lines_and_no_warning(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_A_BAR", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    notebook = Console(force_jupyter=True)
    with warnings.catch_warnings(record=True) as caught, notebook.capture() as shown:
        warnings.simplefilter("always")
        with progress.progress("Scoring", 2, notebook, at_once=False):
            progress.report("KPIT")
    assert not caught and "Scoring: 0 of 2 done, now at KPIT." in shown.get()
