"""The inputs of releases are kept, whatever becomes of the raw folder or of the releases."""

import shutil
import subprocess

import pytest

from benchgen import open_suite

from samples import ROOT, month, write


def kept(tmp_path):
    """How many kept inputs take no room, and how many do."""
    links = [path.stat().st_nlink for path in (tmp_path / "out/releases/inputs").glob("*")]
    return len(links) - links.count(1), links.count(1)


def test_nothing_deletes_a_kept_input(cli, by_hand, archive, tmp_path):
    by_hand()
    cli("release", "1")
    assert kept(tmp_path) == (3, 0)
    archive.files["/new/KPIT200402"] = month(number=2, seed=1)
    by_hand(more="recheck = true")
    cli("release", "2")
    (tmp_path / "out/releases/1").rename(tmp_path / "moved")
    shutil.copytree(tmp_path / "out", tmp_path / "copy")
    shutil.rmtree(tmp_path / "copy/releases/2")
    assert cli("fetch", "--out", "copy").code == cli("fetch").code == 0
    shutil.rmtree(tmp_path / "raw")
    assert kept(tmp_path) == (0, 4)
    assert [cli("reproduce", release).code for release in ("moved", "out/releases/2")] == [0, 0]


@pytest.mark.parametrize("case", ["released after the fetch", "released by 0.3", "no hard links", "another folder"])
def test_a_fetch_destroys_no_input_of_a_release(cli, by_hand, archive, tmp_path, monkeypatch, case):
    def refuse(*_):
        raise PermissionError

    if case == "no hard links":
        monkeypatch.setattr("pathlib.Path.hardlink_to", refuse)
        monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    by_hand()
    if case != "released after the fetch":
        cli("release", "1")
    if case == "released by 0.3":
        shutil.rmtree(tmp_path / "out/releases/inputs")
        shutil.rmtree(tmp_path / "out/suite")
    if case == "no hard links":
        assert kept(tmp_path) == (0, 3)
    if case == "another folder":
        (tmp_path / "out").rename(tmp_path / "moved")
    archive.files["/new/KPIT200402"] = month(number=2, seed=1)
    assert "1 downloaded" in cli("fetch", "--recheck").out
    if case == "released after the fetch":
        assert "Warning" not in cli("release", "1").err
    assert cli("reproduce", "moved/releases/1" if case == "another folder" else "out/releases/1").code == 0


def test_files_that_are_replaced_between_builds_do_not_pile_up(by_hand, archive, tmp_path):
    for seed in range(4):
        archive.files["/new/KPIT200402"] = month(number=2, seed=seed)
        by_hand(more="recheck = true")
    assert len(list((tmp_path / "out/cache/replaced").iterdir())) == 1 and not (tmp_path / "out/releases").exists()


@pytest.mark.parametrize("command", [["fetch"], ["release", "2"]])
def test_what_version_0_4_kept_is_found_and_taken_over(cli, by_hand, archive, tmp_path, command):
    by_hand()
    cli("release", "1")
    archive.files["/new/KPIT200402"] = month(number=2, seed=1)
    by_hand(more="recheck = true")
    (tmp_path / "out/releases/inputs").rename(tmp_path / "raw/.kept-inputs")
    write(tmp_path / "raw/.kept-inputs", {"claims/1-abc": b""})
    shutil.rmtree(tmp_path / "out/cache")
    assert cli("reproduce", "out/releases/1").code == 0 and ".kept" not in cli("build").err
    cli(*command)
    shutil.rmtree(tmp_path / "raw")
    assert cli("reproduce", "out/releases/1").code == 0


def test_keeping_can_be_turned_off(cli, by_hand, tmp_path):
    by_hand(more="[release]\nkeep_inputs = false")
    assert cli("release", "1").code == cli("fetch").code == cli("reproduce", "out/releases/1").code == 0
    assert not (tmp_path / "out/releases/inputs").exists()


def test_inputs_that_cannot_be_kept_are_named(cli, raw, out, tmp_path):
    write(raw, {"64050KPIT200402.dat": month(number=2, seed=1)})
    ran = cli("release", "1")
    assert ran.code == 0 and "not kept for reproduce: 64050KPIT200402.dat." in ran.err
    assert cli("release", "inputs").code == 2


def test_a_kept_input_that_was_edited_is_mended_by_the_next_release(cli, raw, out):
    cli("release", "1")
    path = raw / "64050KPIT200402.dat"
    content = path.read_bytes()
    path.write_bytes(content[::-1])  # In place, and so through the link.
    path.unlink()
    path.write_bytes(content)
    cli("release", "2")
    shutil.rmtree(raw)
    assert cli("reproduce", "out/releases/1").code == 0


@pytest.mark.parametrize("settings", ["", 'raw = "other"\n'])
def test_the_output_folder_remembers_its_raw_folder(cli, by_hand, archive, tmp_path, settings):
    write(tmp_path, {"asos-bench.toml": f'{settings}stations = ["KPIT"]\nend = "2004-03"\n{archive.toml()}'.encode()})
    archive.first["/new/KPIT200402"] = [(500, {}, b"")] * 3
    cli("fetch", "--raw", "mine")
    cli("build", "--raw", "mine", "--runner", "inline")
    assert cli("status").code == 1 and "Its download has failed" in cli("release", "1").err
    assert cli("release", "1", "--allow-incomplete").code == 0 and kept(tmp_path) == (2, 0)
    ran = cli("fetch")
    assert f"The raw folder is {'other' if settings else 'mine'}." in ran.err
    assert not (tmp_path / "raw").exists() and (tmp_path / "other").exists() == bool(settings)


def test_the_raw_folder_is_found_after_a_move(cli, raw, tmp_path):
    (tmp_path / "a").mkdir()
    raw.rename(tmp_path / "a/mine")
    cli("build", "--raw", "a/mine", "--out", "a/out", "--runner", "inline")
    (tmp_path / "a").rename(tmp_path / "b")
    assert "Up to date" in cli("build", "--out", "b/out").err
    (tmp_path / "b/out").rename(tmp_path / "alone")
    assert "Up to date" in cli("build", "--out", "alone").err
    assert open_suite("alone").stations == ["KBOS", "KPIT"]


@pytest.mark.parametrize("target", ["release", "fetch"])
def test_make_passes_on_both_folders(target):
    line = ["make", "-n", "-o", "install", target, "VERSION=1", "RAW=a b", "OUT=c"]
    assert '--raw "a b" --out "c"' in subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True).stdout
