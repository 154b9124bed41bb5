"""docs/tutorial.md: its commands and code run as written, and give what it says."""

import re
import shlex

import polars as pl

from benchgen import open_suite
from benchgen.scoring import compare, score

from samples import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def test_the_tutorial_gives_what_it_says(cli, tmp_path):
    controller, decorated = blocks("python")
    (tmp_path / "patient.py").write_text(controller)
    printed = ""
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert program == "asos-bench"
        ran = cli(*arguments)
        assert ran.code == 0, f"{line}\n{ran.err}"
        printed += ran.out

    out = tmp_path / "out/tutorial"
    assert open_suite(out).synthetic
    assert re.search(r"^3 +patient .* 0\.\d+ to 0\.\d+ .* -0\.\d+ to -0\.\d+$", printed, re.M)

    table = compare(pl.read_parquet(out / "leaderboard.parquet"))
    rows = {row["controller"]: row for row in table.to_dicts()}
    patient = rows["patient"]
    assert patient["violations"] == 0
    assert patient["score"] > rows["tuned"]["score"]
    assert patient["best_baseline"].startswith("planner")
    assert patient["difference_high"] < 0

    (tmp_path / "patient.py").write_text(decorated.split("class ")[0] + controller)
    assert score(tmp_path / "patient.py", open_suite(out), "KPIT", 3).score == patient["score"]

    pages = re.findall(r"`(\S+\.html)`", PAGE)
    assert len(pages) == 2
    for page in pages:
        text = (tmp_path / page).read_text()
        assert "patient" in text and "SYNTHETIC" in text
