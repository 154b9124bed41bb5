from asos_bench.display import terminal
from benchgen.wording import by_kind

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
