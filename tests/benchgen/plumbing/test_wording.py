import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asos_bench.display import terminal
from benchgen.plumbing.wording import by_kind, formatted
from benchgen.report.pages import templates
from benchgen.report.plotting import plain

GAPS = [f"K{n:03}: {n}% of training is interpolated." for n in range(900)]


def test_warnings_that_differ_in_their_particulars_are_one_kind():
    files = [f"{name} ends in the middle of a line." for name in ("a/b.dat", "64050KPIT200401.dat")]
    kinds = by_kind([GAPS[0], *files, "No price files.", *GAPS[1:]])
    assert [len(kind.messages) for kind in kinds] == [900, 2, 1]
    assert kinds[0].others == "899 more like it, for K001, K002, K003 and 896 more"


def test_a_common_warning_does_not_hide_a_rare_one(capsys):
    terminal.warn_all([*GAPS, "No price files."], "in the report")
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 2 and lines[-1] == "Warning: No price files."


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (-0.0021, "+.3f", "-0.002"),
        (-0.0001, "+.3f", "-0.0001"),
        (0.0004, ".1%", "0.04%"),
        (-1e-12, "+.3f", "-0.000"),
        (-0.0, "+.3f", "+0.000"),
        (1234, ",.0f", "1,234"),
    ],
)
def test_a_small_number_gets_the_places_that_show_its_sign(value, style, text):
    assert formatted(value, style) == text


@given(st.floats(-2, 2).filter(bool), st.integers(0, 9), st.integers(0, 4))
def test_rounding_changes_no_sign_on_the_terminal_a_page_or_a_chart(number, smallness, places):
    value = number / 10**smallness or number
    on_a_page = templates().filters["fixed"](value, places, "+")
    for shown in (float(terminal.cell(value, f".{places}f")), float(on_a_page), plain([value])[0]):
        assert math.copysign(1, shown) == math.copysign(1, value)
        assert shown or abs(value) < 1e-3


def test_an_interval_just_under_zero_does_not_seem_to_span_it():
    interval = templates().get_template("parts.html").module.interval(-0.0021, -0.0001, "+")
    assert "(-0.002 to -0.0001)" in interval
