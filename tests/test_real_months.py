"""``make test-real``, against a loopback archive."""

import gzip
import json
import subprocess

import pytest

from benchgen import open_suite

from real_months import RECORDED, check, figures_of, text_hash
from samples import REAL, ROOT, build, month, needs_real_data, write


@pytest.fixture
def config(archive, tmp_path):
    return write(tmp_path, {"archive.toml": archive.toml().encode()}) / "archive.toml"


def test_it_says_whether_a_file_or_the_code_differs(archive, config, tmp_path, capsys):
    months = {f"2004-0{number}": month("KPIT", number) for number in (1, 2)}
    build(write(tmp_path / "ours", months), tmp_path / "built")
    figures = figures_of(open_suite(tmp_path / "built"), "KPIT")
    hashes = {name: text_hash(content) for name, content in months.items()}

    def said(folder, **changes):
        passed = check(tmp_path / folder, config, {"KPIT": {"months": hashes, "figures": figures | changes}})
        return passed, capsys.readouterr().out

    archive.files["/old/KPIT200401"] = months["2004-01"].replace(b"\n", b"\r\n")
    passed, text = said("a")
    assert not passed and "KPIT 2004-02 could not be fetched (the archive lacks it)" in text
    archive.files["/new/KPIT200402"] = months["2004-02"]
    assert said("a") == (True, "KPIT: all 12 figures are as recorded.\n")
    passed, text = said("a", kept=1)
    assert not passed and "kept is" in text and "The files are ours" in text
    archive.files["/new/KPIT200402"] = month("KPIT", 2, seed=1)
    passed, text = said("b")
    assert not passed and "NOAA's file for KPIT 2004-02 is not the one that we used" in text and "are ours" not in text


@needs_real_data
@pytest.mark.slow
def test_the_real_months_pass_through_make(archive, config, tmp_path):
    independent = json.loads((REAL / "raw-expected.json").read_text())
    assert {station: about["figures"] for station, about in RECORDED.items()} == independent
    for file in (REAL / "raw").iterdir():
        archive.files[f"/new/{file.name[5:15].upper()}"] = gzip.decompress(file.read_bytes())
    line = ["make", "-s", "test-real", f"OUT={tmp_path}", f"ARGS=--config {config}"]
    printed = subprocess.check_output(line, cwd=ROOT, text=True)
    assert printed == "KDAL: all 12 figures are as recorded.\nKPIT: all 12 figures are as recorded.\n"
