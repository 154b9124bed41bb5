import json
import re
import runpy
import subprocess
import sys
import textwrap

import polars as pl
import pytest

from asos_bench.settings import load_settings
from benchgen import open_suite

from archive import free_port
from samples import REAL, ROOT, digests, month, needs_real_data, write

INLINE = ("--runner", "inline")


def documented(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def test_build_prints_a_table_and_sends_the_rest_to_standard_error(cli, raw):
    write(raw, {"64060KPIT200401.dat": b"x", "64060KPIT200402.dat": b"x"})
    ran = cli("build", *INLINE, "--stations", "kpit", "KBOS")
    assert ran.code == 0
    assert [row.split()[:4] for row in ran.out.splitlines()] == [
        ["station", "span", "lines", "dropped"],
        ["KBOS", "2004-01..2004-02", "8,622", "6"],
        ["KPIT", "2004-01..2004-02", "8,622", "6"],
    ]
    assert ran.err.count("page 2") == 1 and "Warning: KPIT: " in ran.err


def test_one_failure_gives_exit_code_1_and_the_other_stations(cli, raw):
    write(raw, {"64050KSFO200401.dat": month("KSFO", days=1)})
    ran = cli("build", *INLINE)
    assert ran.code == 1 and "KSFO is too short to split" in ran.err and "KPIT" in ran.out


def test_with_no_raw_files_bench_builds_a_labelled_demo(cli, tmp_path):
    write(tmp_path, {"raw/README.md": b"hi"})
    ran = cli("bench", *INLINE)
    assert ran.code == 0 and "SYNTHETIC" in ran.err and "make fetch" in ran.err
    assert open_suite("out/demo/suite").synthetic and (tmp_path / "out/demo/report/index.html").exists()
    assert list(digests(tmp_path / "raw")) == ["README.md"] and not (tmp_path / "out/suite").exists()
    assert cli("bench", "--raw", "raw", *INLINE).code == 1
    assert "use the demo: out/demo/suite" in cli("baselines").err
    ran = cli("bench", "--raw", "out/demo/raw", "--stations", "KSFO", "--start", "2014-12", *INLINE)
    assert ran.code == 0 and open_suite("out/suite").stations == ["KSFO"]


@pytest.mark.parametrize(
    ("arguments", "code", "advice"),
    [
        ("build --raw nowhere", 1, "nowhere does not exist. Name the folder"),
        ("build --stations pit", 2, "Did you mean KPIT?"),
        ("build --stations KSFO", 1, "asos-bench fetch --stations KSFO"),
        ("build --start 2010 --end 2004", 2, "Swap them"),
        ("build --start 01/02/2004", 2, "--start: '01/02/2004' is not a date. Write the year first"),
        ("build --start 2020", 1, "no one-minute ASOS data from 2020-01-01"),
        ("build --runner spark", 2, "'threads', 'dask' or 'inline'"),
        ("build --scheduler tcp://127.0.0.1:1", 2, "Add --runner dask"),
        ("build --out raw", 1, "Choose another --out"),
        ("build --config none.toml", 2, "none.toml does not exist"),
        ("report --suite nowhere", 1, "run asos-bench build first"),
        ("release ../1", 2, "like 1.0.0"),
        ("serve --cron daily", 2, "five fields"),
        ("score --station KPIT --ola 1", 2, "Give either"),
        ("score --station pit --ola 1 --algorithm static", 2, "Did you mean KPIT?"),
        ("score --station KSFO --ola 1 --algorithm static", 1, "It has them for: KBOS, KPIT"),
        ("score --station KPIT --ola 2 --algorithm static", 1, "Put price files"),
        ("score --station KPIT --ola 1 --algorithm static --set deploy=9", 2, "Did you mean deploy_knots?"),
        ("score --station KPIT --ola 1 --algorithm static --set lambda=0,8", 2, "give one number"),
        ("score --station KPIT --ola 1 --algorithm static --set window_minutes=0", 2, "window_minutes"),
        (
            "score --station KPIT --ola 1 --algorithm static --forecast --set forecast_horizon_minutes=60",
            1,
            "[[forecasts]]",
        ),
        ("score none.csv --station KPIT --ola 1", 1, "none.csv is not a file"),
        ("synth raw", 1, "a folder of their own"),
    ],
)
def test_a_mistake_is_met_with_advice(cli, out, arguments, code, advice):
    before = digests(out / "suite")
    ran = cli(*arguments.split())
    assert (ran.code, ran.out) == (code, "") and advice in ran.err
    assert digests(out / "suite") == before


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("sead = 1", "asos-bench.toml: sead is not a setting. Did you mean seed?"),
        ("[harvester]\nramp_minute = 5", "harvester.ramp_minute is not a setting. Did you mean ramp_minutes?"),
        ("[harvester]\nseed = 5", "above the first [section]"),
        ("[quiet_hours.KDAL]\nweekday = 'never'", "Did you mean weekdays?"),
        ("[quiet_hours.KDAL]\nweekdays = '22:00-07:00'", "is not a span of one day"),
        ("[[forecasts]]\nhorizon_minutes = 60\nerror_ratio = 0,1", "Write decimals with a point"),
        ("start = 01.02.2004", "Write dates as 2004-01-31"),
        ("runner = inline", '"quotes"'),
        ("seed = -1", "seed: Input should be greater than or equal to 0, not -1"),
    ],
)
def test_a_mistake_in_the_settings_too(cli, tmp_path, settings, advice):
    (tmp_path / "asos-bench.toml").write_text(settings)
    ran = cli("build")
    assert ran.code == 2 and advice in ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_flags_override_the_settings_file(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('raw = "données"\r\nseed = 1\r\nend = "2004-02"\r\nstart = 2004'.encode(encoding))
    found = load_settings(tmp_path / "s.toml", seed=2, end=None)
    assert (found.raw, found.seed, str(found.start), str(found.end)) == (
        tmp_path / "données",
        2,
        "2004-01-01",
        "2004-02-29",
    )


@pytest.mark.parametrize(
    "arguments", ["demo --stations KPIT kbos --start 2014-12", "--start 2014-12 --stations KPIT kbos demo"]
)
def test_synth_takes_its_folder_first_or_last(cli, arguments):
    assert cli("synth", *arguments.split()).out.startswith("Wrote 2 SYNTHETIC station-months to demo.")


def test_fetch_then_build(cli, archive, tmp_path):
    archive.files["/old/KPIT200401"] = month()
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    ran = cli("fetch", "--stations", "KPIT", "--end", "2004-02")
    assert (ran.code, ran.out) == (0, "1 downloaded, 0 up to date, 1 not in the archive, 0 failed.\n")
    ran = cli("build", *INLINE)
    assert ran.code == 0 and "Skipped" not in ran.err
    (tmp_path / "asos-bench.toml").write_text(archive.toml().replace(str(archive.server.server_port), str(free_port())))
    assert "Check the network" in cli("fetch").err


@needs_real_data
@pytest.mark.parametrize("index", range(8))
def test_static_reproduces_the_2019_simulator(cli, tmp_path, index):
    run = json.loads((REAL / "static-runs/runs.json").read_text())[index]
    station = run["quiet_hours_of"]
    (tmp_path / f"testing{station}2013-2014in.csv.gz").symlink_to(REAL / "static-runs/testingKPIT2013-2014in.csv.gz")
    for path in (REAL / "published").glob(f"training{station}*"):
        (tmp_path / path.name).symlink_to(path)
    flags = [part for name in ("deploy_knots", "window_minutes") for part in ("--set", f"{name}={run[name]}")]
    flags += ["--forecast"] * run["uses_forecast"]
    found = json.loads(
        cli(
            "score",
            "--suite",
            ".",
            "--station",
            station,
            "--ola",
            run["ola"],
            "--algorithm",
            "static",
            *flags,
            "--json",
        ).out
    )
    assert found["visible_minutes_by_month"] == run["visible_minutes_by_month"]
    assert found["gross_norm"] == pytest.approx(run["net_norm_2019"], abs=0.0003)
    assert (found["compliant"], found["violations"], found["mqmp"], found["mq_net_norm"]) == (True, [], None, None)


def test_the_documented_controller_runs_and_complies(cli, synthetic, tmp_path):
    controller, usage = documented("tutorial.md", "python")[0], documented("scoring.md", "python")[0]
    (tmp_path / "patient.py").write_text(controller)
    (tmp_path / "out").symlink_to(synthetic / "out")
    found = json.loads(cli("score", "patient.py", "--station", "KPIT", "--ola", 3, "--json").out)
    assert found["compliant"] and found["synthetic"] and found["net_norm"] > 0.2
    done = subprocess.run([sys.executable, "-c", usage], capture_output=True, text=True, check=True)
    assert str(found["net_norm"]) in done.stdout


@pytest.mark.parametrize(
    ("body", "message"),
    [("return 1 / 0", r"Mine failed at 2004-.*ZeroDivisionError.*mine.py, line 3"), ("pass", "returned None")],
)
def test_a_broken_controller_is_named_with_its_line(cli, out, tmp_path, body, message):
    (tmp_path / "mine.py").write_text(f"class Mine:\n    def decide(self, now):\n        {body}")
    ran = cli("score", "mine.py:Mine", "--station", "KPIT", "--ola", 1)
    assert ran.code == 1 and re.search(message, ran.err)


def test_a_saved_ceiling_scores_as_itself(cli, out):
    run = ("--station", "KPIT", "--ola", 3, "--set", "window_minutes=31", "--json")
    best = json.loads(cli("ceiling", *run, "--schedule", "best.csv").out)
    found = json.loads(cli("score", "best.csv", *run).out)
    assert found["compliant"] and found["net_norm"] == pytest.approx(best["net_norm"])


def test_the_leaderboard_shows_in_the_report_until_the_data_changes(cli, raw, out):
    cli("build", *INLINE, "--raw", write(raw, {"x": month("KDAL")}))
    ran = cli("baselines", *INLINE, "--olas", 1, 5, "--algorithms", "static", "--set", "lambda=0.8")
    assert ran.code == 0 and "static + forecast" in ran.out and "[quiet_hours.KDAL]" in ran.err
    board = pl.read_parquet(out / "leaderboard.parquet")
    assert board.filter(station="KDAL")["ola"].unique().to_list() == [1, 5] and '"lambda": 0.8' in board["settings"][0]
    for seed, shown in ((0, True), (1, False)):
        cli("build", *INLINE, "--seed", seed)
        cli("report")
        assert ("Leaderboard" in (out / "report/index.html").read_text()) == shown


def test_no_prefect_for_help_a_mistake_or_nothing_to_do(out, tmp_path):
    script = """
        import sys
        from asos_bench.cli.app import execute
        assert [execute(x) for x in (["--help"], ["build", "--seed", "x"], ["build"])] == [0, 2, 0]
        assert "prefect" not in sys.modules
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Up to date" in done.stderr, done.stderr


def test_the_documented_settings_build(cli, raw, tmp_path):
    (tmp_path / "asos-bench.toml").write_text(documented("settings.md", "toml")[0])
    assert cli("build", *INLINE, "--test-from", "2004-02").code == 0
    assert "f60" in open_suite("out/suite").testing().collect_schema()


def test_the_data_dictionary_is_current():
    page = runpy.run_path(ROOT / "docs/update_dictionary.py")["page"]()
    assert page == (ROOT / "docs/dictionary.md").read_text(), "run: make docs"
