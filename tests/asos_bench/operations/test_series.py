"""Each release is held against the last of its series."""

import json
import shutil

import pytest

from asos_etl.synth.prices import synthetic_price_file
from benchgen import open_suite

from samples import build, month, write

PRICES = synthetic_price_file(2004, 0).partition(b"\n")[2]  # Without the label, so that no flag is needed.


def new_machine(tmp_path):
    for folder in ("raw", "out"):
        shutil.rmtree(tmp_path / folder)


def versions(folder):
    return [entry["version"] for entry in json.loads((folder / "index.json").read_text())["versions"]]


@pytest.mark.parametrize("loss", ["KPIT has lost 2004-02.", "measured minutes, in 2004-03", "8,784 of 8,784 hours"])
def test_a_schedule_on_a_new_machine_withholds_a_loss(cli, scheduled, archive, tmp_path, loss):
    write(tmp_path / "raw", {"prices.csv": PRICES})
    scheduled()
    new_machine(tmp_path)
    if "hours" not in loss:
        write(tmp_path / "raw", {"prices.csv": PRICES})
    if "2004-02" in loss:
        del archive.files["/new/KPIT200402"]
    if "2004-03" in loss:
        archive.files["/new/KPIT200403"] = month(number=3, days=1)
    said = scheduled()
    assert "withheld" in said and loss in said and "--to DIR" in said and "release VERSION --to" in said
    ran = cli("status")
    assert ran.code == 1 and loss in ran.out and len(versions(tmp_path / "public")) == 1

    ran = cli("release", "regardless", "--to", "public")
    assert ran.code == 0 and loss in ran.err
    assert loss in (tmp_path / "public/regardless/CHANGES.md").read_text()
    assert cli("status").code == 0 and scheduled().startswith("No release")


def test_the_inputs_come_back_as_the_message_says(cli, scheduled, archive, tmp_path):
    scheduled("[release]\npublish_inputs = true")
    new_machine(tmp_path)
    del archive.files["/new/KPIT200402"]
    archive.files["/new/KPIT200403"] = month(number=3, days=1)
    release = scheduled().split("asos-bench reproduce ")[1].split()[0]
    assert cli("reproduce", release, "--to", "back").code == 0
    shutil.copytree(tmp_path / "back/raw", tmp_path / "raw", dirs_exist_ok=True)
    assert scheduled("recheck = true").startswith("No release") and cli("status").code == 0


def without_lines(count):
    return b"".join(month(number=2).splitlines(keepends=True)[count:])


@pytest.mark.parametrize(("share", "is_loss"), [(0.008, False), (0.012, True)])
def test_a_hundredth_of_the_minutes_is_tolerated_and_new_months_hide_nothing(cli, raw, out, share, is_loss):
    cli("release", "1")
    measured = open_suite(out).rows("stations", "KPIT")["kept"].item()
    shorter = {"64050KPIT200402.dat": without_lines(int(share * measured)), "64050KPIT200403.dat": month(number=3)}
    build(write(raw, shorter), out)
    assert ("Since 1: KPIT has lost" in cli("release", "2").err) == is_loss


@pytest.mark.parametrize(
    "settings", [{"stations": "KPIT"}, {"end": "2004-02-02"}, {"start": "2004-01-03"}, {"method": "strict"}]
)
def test_a_change_of_settings_explains_a_loss(cli, raw, out, settings):
    cli("release", "1")
    build(raw, out, **settings)
    ran = cli("release", "2")
    assert ran.code == 0 and "lost" not in ran.err and "gone" not in ran.err


@pytest.mark.parametrize("settings", [{}, {"method": "strict"}, {"seed": 1}, {"start": "2004-01-02"}])
def test_settings_explain_no_more_than_they_change(cli, raw, out, settings):
    cli("release", "1")
    for path in raw.glob("*KBOS*"):
        path.unlink()
    build(write(raw, {"64050KPIT200402.dat": without_lines(2000)}), out, **settings)
    warned = cli("release", "2").err
    assert "Since 1: KBOS is gone." in warned and "Since 1: KPIT has lost" in warned


def test_a_release_by_hand_says_which_terms_have_changed(cli, raw, out, tmp_path):
    cli("release", "1")
    build(raw, out, method="strict", seed=4, test_from="2004-02-02")
    write(tmp_path, {"asos-bench.toml": b'[release]\nlicence = "CC0-1.0"'})
    warned = cli("release", "2").err
    told = ("method is strict, and was 2019", "seed is 4, and was 0", "licence is CC0-1.0, and was not set")
    assert all(words in warned for words in (*told, "testing starts on 2004-02-02"))
    assert "Since" not in cli("release", "3").err


def test_the_index_is_in_order_of_making(cli, out, tmp_path):
    for line in (["1.1.0"], ["1.2.0", "--to", "public"], ["1.1.0", "--to", "public"]):
        assert cli("release", *line).code == 0
    assert versions(tmp_path / "public") == ["1.1.0", "1.2.0"]
    as_0_4_left_it = json.loads((tmp_path / "public/index.json").read_text())["versions"][::-1]
    (tmp_path / "public/index.json").write_text(json.dumps({"versions": as_0_4_left_it}))
    shutil.rmtree(out / "releases")
    cli("release", "1.3.0", "--to", "public")
    assert "Compared with 1.2.0." in (out / "releases/1.3.0/CHANGES.md").read_text()


def test_a_release_that_is_gone_is_still_the_last(cli, raw, out):
    cli("release", "1")
    shutil.rmtree(out / "releases/1")
    assert "its folder has been moved or deleted" in cli("status").out
    assert json.loads(cli("status", "--json").out)["latest_release"]["here"] is False
    build(write(raw, {"64050KPIT200402.dat": without_lines(2000)}), out)
    assert "Since 1: KPIT has lost" in cli("release", "2").err
    changes = (out / "releases/2/CHANGES.md").read_text()
    assert "The release before this one is 1." in changes and "first release" not in changes
