import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from asos_bench.operations import flow_run_log
from asos_bench.operations.flow_run_log import LastFlowRun, Schedule
from benchgen.plumbing.locks import locked

from samples import build, write


def status(cli):
    ran = cli("status", "--json")
    found = json.loads(ran.out)
    assert ran.code == cli("status").code == (0 if found["ok"] else 1)
    return found


def subjects(cli):
    return [problem["subject"] for problem in status(cli)["problems"]]


def test_a_sound_folder_needs_nobody(cli, raw, out):
    cli("release", "1.0.0")
    found = status(cli)
    assert found["ok"] and found["last_run"] is None and found["latest_release"]["version"] == "1.0.0"
    assert found["newest_months"] == {"KBOS": "2004-02", "KPIT": "2004-02"}
    assert found["disk_bytes"]["raw"] == sum(path.stat().st_size for path in raw.glob("*.dat"))
    files = {path.stat().st_ino: path.stat().st_size for path in out.glob("*/**/*") if path.is_file()}
    assert sum(found["disk_bytes"].values()) == sum(files.values())  # The raw files are there too, as kept inputs.
    assert "2004-02: KBOS, KPIT" in cli("status").out


def test_with_no_suite_or_a_failed_station_it_needs_a_person(cli, raw, tmp_path):
    assert subjects(cli) == ["suite"] and not (tmp_path / "out").exists()
    build(write(raw, {"64050KPIT200403.dat": b"<html>"}), tmp_path / "out")
    assert subjects(cli) == ["KPIT"] and "is an HTML page" in cli("status").out


def test_a_failure_keeps_its_first_time_until_a_run_is_free_of_it(cli, out):
    times = []
    for failures in ({"KPIT 2004-03": "HTTP 500"}, {"KPIT 2004-03": "HTTP 503"}, {}):
        flow_run_log.start(out, by_serve=False)
        flow_run_log.end(out, failures)
        times += [problem["since"] for problem in status(cli)["problems"]]
    assert len(times) == 2 and times[0] == times[1] and status(cli)["last_run"]["outcome"] == "completed"


def test_a_run_or_a_schedule_that_died_or_fell_silent(cli, out):
    with locked(out), locked(out / "prefect"):
        flow_run_log.start(out, by_serve=True)
        assert status(cli)["ok"] and status(cli)["last_run"]["outcome"] == "running"
    assert subjects(cli) == ["run", "schedule"] and status(cli)["last_run"]["outcome"] == "crashed"
    for days, wanted in ((13, []), (15, ["schedule"])):
        started = datetime.now(UTC) - timedelta(days=days)
        LastFlowRun(started=started, outcome="completed", longest_gap=timedelta(days=7)).write(out)
        assert subjects(cli) == wanted


def ago(**time):
    return datetime.now(UTC) - timedelta(**time)


@pytest.mark.parametrize(
    ("cron", "last_run", "is_late"),
    [
        ("0 6 * * *", {"hours": 0.5}, False),
        ("0 6 * * *", {"hours": 26}, True),
        ("0 6 * * *", {"days": 300}, True),
        ("* * * * * */20", {"hours": 1.1}, True),
        (f"0 0 1 {ago(days=-70).month} *", {"days": 200}, False),
    ],
)
def test_a_schedule_is_judged_by_its_cron_whatever_gaps_came_before(cli, out, cron, last_run, is_late):
    with locked(out / "prefect"):
        Schedule(cron=cron, since=ago(**last_run)).write(out)
        assert subjects(cli) == ["schedule"] * is_late
        Schedule(cron=cron, since=ago(days=400)).write(out)
        for gap in (None, timedelta(days=1), timedelta(days=200)):
            LastFlowRun(started=ago(**last_run), outcome="completed", by_serve=True, longest_gap=gap).write(out)
            assert subjects(cli) == ["schedule"] * is_late


def test_serve_is_missed_before_its_first_run_until_something_else_takes_over(cli, out):
    LastFlowRun(started=ago(hours=2), outcome="completed").write(out)
    Schedule(cron="0 6 * * *", since=ago(hours=1)).write(out)
    assert "serve is not running" in cli("status").out and subjects(cli) == ["schedule"]
    LastFlowRun(started=ago(minutes=1), outcome="completed").write(out)
    assert subjects(cli) == []
    (out / "schedule.json").unlink()
    LastFlowRun(started=ago(days=300), outcome="completed").write(out)
    assert "No run has started for 300 days" in cli("status").out


def test_a_run_that_follows_a_long_one_is_not_late(cli, out):
    with locked(out / "prefect"):
        Schedule(cron="0 * * * *", since=ago(days=9)).write(out)
        LastFlowRun(started=ago(hours=5), ended=ago(minutes=1), outcome="completed", by_serve=True).write(out)
        assert subjects(cli) == []


def test_a_warning_is_new_only_if_the_run_before_did_not_give_it(out):
    told = []
    for warnings in (["a"], ["a", "b"], ["b"], ["a", "b"]):
        flow_run_log.start(out, by_serve=True)
        told.append(flow_run_log.new_warnings(out, "fetch", warnings) + flow_run_log.new_warnings(out, "build", []))
        flow_run_log.end(out, {})
    assert told == [["a"], ["b"], [], ["a"]]


def test_a_refusal_names_who_holds_the_lock(out):
    line = [sys.executable, "-m", "asos_bench", "release", "1", "--out", out]
    with locked(out):
        with locked(out):
            pass
        refusal = subprocess.run(line, capture_output=True, text=True).stderr
    assert f"Another asos-bench is writing to {out}: process {os.getpid()} on " in refusal


def test_a_cancelled_run_needs_nobody_but_mends_nothing(cli, out):
    flow_run_log.start(out, by_serve=False)
    flow_run_log.cut_short(out, "cancelled")
    assert status(cli)["ok"] and "UTC, cancelled" in cli("status").out
    flow_run_log.end(out, {"archive": "It is down."})
    flow_run_log.start(out, by_serve=False)
    flow_run_log.cut_short(out, "cancelled")
    assert subjects(cli) == ["archive"]


def test_a_run_that_is_cancelled_before_it_begins_leaves_the_record_of_another(cli, out):
    with locked(out):
        flow_run_log.start(out, by_serve=False)
        flow_run_log.cut_short(out, "cancelled")
        assert status(cli)["last_run"]["outcome"] == "running"
        flow_run_log.end(out, {})
    flow_run_log.cut_short(out, "cancelled")
    assert status(cli)["last_run"]["outcome"] == "completed"


def on(day):
    return datetime.fromisoformat(f"2030-{day}T06:00Z")


@pytest.mark.parametrize(
    ("served_since", "last_run", "outcome", "missed"),
    [
        (None, "01-01", "completed", None),
        ("01-20", None, None, "02-01"),
        ("04-02", None, None, None),
        ("04-02", "01-01", "completed", None),
        ("01-20", "02-01", "completed", "03-01"),
        ("01-20", "04-01", "completed", None),
        ("01-20", "04-01", "cancelled", None),
        ("01-20", "04-01", "stopped", "04-01"),
    ],
)
def test_a_missed_run_is_owed_until_one_has_started(tmp_path, served_since, last_run, outcome, missed):
    def start_serve(day):
        return flow_run_log.take_up(Schedule(cron="0 6 1 * *", since=on(day)), tmp_path)

    if served_since:
        assert start_serve(served_since) is None
    if last_run:
        LastFlowRun(started=on(last_run), outcome=outcome).write(tmp_path)
    assert start_serve("04-10") == start_serve("04-11") == (missed and on(missed))
    LastFlowRun(started=on("04-11"), outcome="completed").write(tmp_path)
    assert start_serve("04-12") is None
