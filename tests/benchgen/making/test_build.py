import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from asos_etl import InputError
from asos_etl.plumbing import atomic
from benchgen import open_suite
from benchgen.making import job
from benchgen.making.assembly import provenance
from benchgen.plumbing.locks import locked
from benchgen.recipe import Recipe
from benchgen.release.check.verify import verify

from samples import ROOT, build, digests, flip_byte, joined, line, month, two_stations, write


def same_as_a_clean_build(raw, out, **settings):
    clean = out.with_name("clean")
    shutil.rmtree(clean, ignore_errors=True)
    build(raw, clean, workers=1, **settings)
    return digests(clean / "suite") == digests(out / "suite")


def work(outcome):
    return outcome.files_parsed, outcome.stations_built, outcome.changed


def test_the_same_bytes_wherever_and_however_it_is_built(out, tmp_path):
    assert same_as_a_clean_build(two_stations(tmp_path / "somewhere else"), out)


def test_the_files_open_in_polars_pyarrow_and_duckdb(out):
    for path in (out / "suite").rglob("*.parquet"):
        rows = duckdb.sql("select count(*) from read_parquet(?)", params=[str(path)]).fetchall()[0][0]
        assert pl.read_parquet(path).height == pq.read_table(path).num_rows == rows
    path = out / "suite/training/KPIT.parquet"
    assert {field.name: str(field.type) for field in pq.read_schema(path)} == {
        "station": "string",
        "time_utc": "timestamp[us, tz=UTC]",
        "time_local": "timestamp[us]",
        "interpolated": "bool",
        "ola5": "bool",
        **dict.fromkeys(("wind_knots", "gap_minutes", "direction_deg", "gust_knots", "f1440"), "int32"),
    }
    frame = pl.read_parquet(path)
    query = "select sum(wind_knots), sum(gust_knots), max(time_local), epoch(min(time_utc)) - epoch(min(time_local))"
    assert duckdb.sql(f"{query} from '{path}'").fetchall()[0] == (
        frame["wind_knots"].sum(),
        frame["gust_knots"].sum(),
        frame["time_local"].max(),
        18_000,
    )
    assert json.loads(pq.read_metadata(path).metadata[b"asos_bench"])["fields"][3]["unit"] == "knot"
    assert "ola5" not in open_suite(out / "suite").testing("kpit").collect_schema()


def test_the_package_pins_every_input(raw, out):
    about = json.loads((out / "suite/datapackage.json").read_text())["asos_bench"]
    assert {source["path"]: source["sha256"] for source in about["inputs"]} == digests(raw)
    assert (about["format_version"], about["synthetic"], about["complete"]) == (3, False, True)
    assert "No price files" in about["warnings"]["prices"][0]


def test_every_dropped_line_has_its_text(tmp_path):
    lines = [line(n, offset=240 if 2000 <= n < 2010 else 300) for n in range(4 * 1440)]
    build(write(tmp_path / "raw", {"x.dat": joined(lines)}), tmp_path, end="2004-01-03")
    dropped = open_suite(tmp_path / "suite").table("dropped").collect()
    assert dict(dropped["reason"].value_counts().rows()) == {"clock": 10, "outside_period": 1440}
    assert dropped["text"].to_list() == [lines[number - 1].rstrip() for number in dropped["line_number"]]


def test_daily_maxima_in_the_raw_folder_decide_on_gales(tmp_path):
    raw = write(tmp_path / "raw", {"x.dat": joined([line(0), line(60, 50, gust=40), line(3000)])})
    for maxima, kept in ((b"", False), (b"KPIT,2004-01-01,51", True)):
        build(write(raw, {"m.csv": b"station,date,max_knots\n" + maxima}), tmp_path)
        assert open_suite(tmp_path / "suite").table("gales").collect()["kept"].to_list() == [kept]


def test_only_what_changed_is_done_again(raw, out):
    assert work(build(raw, out)) == (0, [], False)
    (raw / "64050KPIT200401.dat").touch()
    assert work(build(raw, out)) == (0, [], False)
    write(raw, {"64050KPIT200403.dat": month("KPIT", 3)})
    assert work(build(raw, out)) == (1, ["KPIT"], True)
    assert same_as_a_clean_build(raw, out)
    assert work(build(raw, out, quiet_hours={"KDAL": {"weekdays": "never"}})) == (0, [], True)
    assert work(build(raw, out, seed=1)) == (0, ["KBOS", "KPIT"], True)
    assert same_as_a_clean_build(raw, out, seed=1)


def test_an_edit_is_seen_even_with_the_same_size_and_time(raw, out):
    path = raw / "64050KBOS200401.dat"
    before = path.stat()
    path.write_bytes(month("KBOS", 1, seed=1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert work(build(raw, out)) == (1, ["KBOS"], True)


def test_new_code_rebuilds_the_stations(raw, out, monkeypatch):
    for module in (provenance, job):
        monkeypatch.setattr(module, "code_version", lambda: "next")
    assert work(build(raw, out)) == (0, ["KBOS", "KPIT"], True)


def test_removed_input_leaves_nothing_stale(raw, out):
    for path in raw.glob("*KBOS*"):
        path.unlink()
    assert work(build(raw, out)) == (0, [], True)
    assert same_as_a_clean_build(raw, out)
    assert not list(out.rglob("*KBOS*")) and len(list(out.glob("cache/parsed/*.blob"))) == 2


@pytest.mark.parametrize(
    "damaged",
    [
        "suite/training/KPIT.parquet",
        "suite/tables/energy.parquet",
        "suite/datapackage.json",
        "cache/parsed/*.json",
        "cache/parsed/*.blob",
        "cache/stations/KPIT/result.json",
        "cache/stations/KPIT/energy.arrow",
        "cache/suite.json",
    ],
)
@pytest.mark.slow
def test_one_build_repairs_damage_that_keeps_size_and_time(raw, tmp_path, damaged):
    # A change of settings makes the build take from the part of the cache that is damaged.
    settings = {"seed": 1} if "parsed" in damaged else {"stations": "KPIT"} if "stations" in damaged else {}
    out = tmp_path / "out"
    build(write(raw, {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1,30"}), out)
    for path in out.glob(damaged):
        before = path.stat()
        flip_byte(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not build(raw, out, **settings).failures
    assert same_as_a_clean_build(raw, out, **settings)


def test_a_frame_keeps_its_version_and_a_suite_says_that_it_was_rebuilt(raw, out):
    suite = open_suite(out / "suite")
    frame, before = suite.testing("KPIT"), suite.testing("KPIT").collect()
    build(write(raw, {"64050KPIT200403.dat": month("KPIT", 3)}), out)
    assert frame.collect().equals(before) and pickle.loads(pickle.dumps(frame)).collect().equals(before)
    assert suite.testing("KBOS").collect().height
    with pytest.raises(InputError, match="was rebuilt after it was opened"):
        suite.testing("KPIT")


def test_a_build_says_when_it_drops_a_station_or_moves_a_cut(raw, out):
    outcome = build(write(raw, {"64050KPIT200403.dat": month("KPIT", 3)}), out, stations="KPIT")
    assert "had KBOS" in outcome.shifts[0] and "starts on 2004-02-20, not 2004-01-28" in outcome.shifts[1]


def test_it_imports_and_runs_with_nowhere_to_cache_compiled_code(tmp_path):
    script = """
import numba.core.caching as caching
caching.CacheImpl._locator_classes = []  # As when neither the package's folder nor the home can be written.
import numpy, benchgen
from asos_etl.plumbing.autoregression import correlate
print(correlate(numpy.ones(2), 1e-9))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[1. 1.]\n", done.stderr


def test_a_failed_station_keeps_its_last_good_files_and_the_others_go_on(raw, out):
    before = digests(out / "suite")
    write(raw, {"64050KPIT200402.dat": b"<html>Oops</html>", "64050KBOS200403.dat": month("KBOS", 3)})
    assert list(build(raw, out).failures) == ["KPIT"]
    after, suite = digests(out / "suite"), open_suite(out / "suite")
    assert [after[f"testing/{x}.parquet"] == before[f"testing/{x}.parquet"] for x in ("KPIT", "KBOS")] == [True, False]
    assert not suite.complete and verify(suite) == []
    assert not build(raw, out).changed
    (raw / "64050KPIT200402.dat").unlink()
    build(raw, out)
    assert same_as_a_clean_build(raw, out)


@pytest.mark.parametrize(
    "changed",
    [
        {"start": "2004-01-02"},
        {"test_from": "2004-02-02"},
        {"harvester": {"cut_out_knots": 40}},
        {"seed": 1},
        {"station_info": {"KPIT": {"anemometer_m": 20}}},
    ],
)
def test_a_failed_station_keeps_no_files_that_other_settings_shaped(raw, out, changed):
    before = digests(out / "suite")
    write(raw, {"64050KPIT200402.dat": b"<html>Oops</html>"})
    with pytest.raises(InputError, match=rf"files of KPIT were made under other settings \({next(iter(changed))}\)"):
        build(raw, out, **changed)
    assert digests(out / "suite") == before
    of_others = {"station_info": {"KBOS": {"anemometer_m": 20}}, "quiet_hours": "universal"}
    assert build(raw, out, **of_others).provenance.stations == ["KBOS", "KPIT"]


def test_verify_names_minutes_that_contradict_the_settings(out):
    suite = open_suite(out)
    suite.provenance.settings = Recipe(start="2004-01-02", test_from="2004-01-03", end="2004-02-01")
    assert [problem.split(" give ")[1] for problem in verify(suite) if problem.startswith("KPIT")] == [
        "start = 2004-01-02.",
        "test_from = 2004-01-03.",
        "end = 2004-02-01.",
    ]


def test_when_all_fails_the_suite_is_left_alone(raw, out):
    before = digests(out / "suite")
    assert build(raw, out, test_from="2020").provenance is None
    with pytest.raises(InputError, match="line 2: HOEP is 'dear'"):
        build(write(raw, {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1,dear"}), out)
    assert digests(out / "suite") == before


def test_a_folder_that_is_no_suite_is_not_replaced(raw, tmp_path):
    write(tmp_path, {"suite/thesis.tex": b"mine"})
    with pytest.raises(InputError, match=r"it holds thesis\.tex"):
        build(raw, tmp_path)


def test_a_second_writer_is_refused(tmp_path):
    def enter():
        with locked(tmp_path):
            pass

    with locked(tmp_path), ThreadPoolExecutor() as pool, pytest.raises(InputError, match="Another asos-bench"):
        pool.submit(enter).result()


def test_without_an_atomic_swap_an_interruption_is_named_and_undone(raw, out, monkeypatch):
    monkeypatch.setattr(atomic, "_exchange", lambda *_: False)
    build(raw, out, seed=1)
    assert same_as_a_clean_build(raw, out, seed=1)
    (out / "suite").rename(out / ".suite.old")
    with pytest.raises(InputError, match="incomplete"):
        open_suite(out / "suite")
    assert not build(raw, out, seed=1).changed


@pytest.mark.skipif(sys.platform != "linux", reason="forks after importing the libraries")
@pytest.mark.parametrize(("mode", "stride", "ending"), [("kill", 4, -signal.SIGKILL), ("full", 5, 28)])
@pytest.mark.slow
def test_a_build_that_dies_anywhere_leaves_the_old_or_the_new_and_is_repaired(raw, out, tmp_path, mode, stride, ending):
    old = digests(out / "suite")
    write(raw, {"64050KPIT200403.dat": month("KPIT", 3)})
    build(raw, tmp_path / "clean")
    new, seen = digests(tmp_path / "clean/suite"), []
    with subprocess.Popen(
        [sys.executable, ROOT / "tests/support/killer.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as killer:
        for point in range(1, 1000, stride):
            trial = shutil.copytree(out, tmp_path / f"trial{point}")
            print(mode, point, raw, trial, sep="\t", file=killer.stdin, flush=True)
            code = int(killer.stdout.readline())
            seen.append([old, new].index(digests(trial / "suite")))
            assert not build(raw, trial).failures
            assert digests(trial / "suite") == new
            assert not list(trial.rglob(".*.part"))
            if code == 0:
                break
            assert code == ending
    assert len(seen) >= 100 // stride if mode == "kill" else len(seen) >= 4
    assert seen[0] == 0 and seen[-1] == 1


def test_a_suite_stored_in_format_1_opens_whole():
    suite = open_suite(ROOT / "tests/fixtures/synthetic-format-1")
    assert verify(suite) == []
    assert (suite.stations, suite.synthetic, len(suite.tables)) == (["KPIT"], True, 15)
    assert suite.training().collect().height + suite.testing().collect().height == 2880
