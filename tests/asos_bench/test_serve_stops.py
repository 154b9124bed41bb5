"""Stopping ``serve``, and starting it again."""

import contextlib
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest
from prefect_server import cancel, gone, listed, until

from asos_bench.operations.flow_run_log import LastFlowRun, Schedule

from samples import month

HOLD = (503, {"Retry-After": 600}, b"")  # This holds a run in its fetch.
CRON = f"0 6 1 {(datetime.now(UTC) + timedelta(days=70)).month} *"  # It does not fall due during a test.


@pytest.fixture
def serve(archive, tmp_path):
    """A function that starts ``serve``, which was last seen three years ago."""
    archive.files["/new/KPIT200401"] = month()
    top = 'runner = "inline"\nstations = ["KPIT"]\nstart = "2004-01"\nend = "2004-01"\n'
    (tmp_path / "asos-bench.toml").write_text(top + archive.toml())
    Schedule(cron=CRON, since=datetime.now(UTC) - timedelta(days=3 * 366)).write(tmp_path / "out")
    started = []

    def start():
        line = [sys.executable, "-m", "asos_bench", "serve", "--cron", CRON]
        with (tmp_path / "log").open("a") as log:
            started.append(psutil.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=log, text=True))
        return started[-1], started[-1].stdout.readline().split()[-1] + "/api"

    yield start
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def stop_all(server):
    """Signal every process, as systemd does, and return the exit code."""
    processes = [server, *server.children(recursive=True)]
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGTERM)
    code = server.wait(80)
    until(lambda: gone(processes), 30)
    return code


def states(api):
    runs = listed(api, "flow_runs", flows={"name": {"any_": ["asos-bench-refresh"]}}, sort="EXPECTED_START_TIME_ASC")
    return [run["state_type"] for run in runs if not run["auto_scheduled"]]


@pytest.mark.slow
def test_sigterm_to_all_is_a_clean_stop_and_a_missed_run_is_made_up_once(serve, archive, tmp_path):
    archive.first["/new/KPIT200401"] = [HOLD]
    server, api = serve()
    until(lambda: archive.log)
    assert stop_all(server) == 0 and LastFlowRun.read(tmp_path / "out").outcome == "stopped"

    server, api = serve()
    until(lambda: states(api) == ["CANCELLED", "COMPLETED"])
    assert stop_all(server) == 0

    server, api = serve()

    def upcoming():
        runs = [run for run in listed(api, "flow_runs") if run["auto_scheduled"]]
        return runs and all(x["name"] == f"fetch and build {x['expected_start_time'][:10]} 06:00 UTC" for x in runs)

    until(upcoming)
    assert states(api) == ["CANCELLED", "COMPLETED"] and stop_all(server) == 0
    log = (tmp_path / "log").read_text()
    assert log.count("is made up now") == 2 and "Error" not in log and "Traceback" not in log


@pytest.mark.slow
def test_a_cancelled_run_is_no_crash_and_is_not_made_up(serve, archive, cli, tmp_path):
    archive.first["/new/KPIT200401"] = [HOLD]
    server, api = serve()
    until(lambda: archive.log)
    (run,) = [run for run in listed(api, "flow_runs") if run["state_type"] == "RUNNING"]
    cancel(api, run)
    until(lambda: states(api) == ["CANCELLED"])
    until(lambda: "UTC, cancelled" in cli("status").out, 30)
    assert stop_all(server) == 0

    server, api = serve()
    until(lambda: any(run["auto_scheduled"] for run in listed(api, "flow_runs")))
    assert states(api) == ["CANCELLED"] and stop_all(server) == 0
    assert "Error" not in (tmp_path / "log").read_text()


@pytest.mark.slow
def test_late_runs_that_a_killed_serve_left_are_replaced_by_one(serve, archive, tmp_path):
    archive.first["/new/KPIT200401"] = [HOLD]
    server, api = serve()
    until(lambda: archive.log)
    (deployment,) = listed(api, "deployments")
    for _ in range(2):
        url = f"{api}/deployments/{deployment['id']}/create_flow_run"
        httpx.post(url, json={"tags": ["made-up"]}, timeout=30).raise_for_status()
    children = server.children(recursive=True)
    server.kill()
    server.wait()
    until(lambda: gone(children), 30)
    (tmp_path / "out/last-run.json").unlink()

    server, api = serve()
    until(lambda: "COMPLETED" in states(api))
    assert states(api)[1:] == ["COMPLETED"] and stop_all(server) == 0
