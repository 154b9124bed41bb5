"""The flows, on real Prefect servers and a real Dask cluster, all on loopback."""

import contextlib
import doctest
import errno
import os
import signal
import subprocess
import sys
from datetime import date, timedelta
from types import SimpleNamespace

import httpx
import psutil
import pytest
import yaml
from prefect_server import gone, listed, running_server, until

from asos_bench.settings import Settings
from asos_etl import InputError
from benchgen import open_suite

from archive import free_port
from samples import REAL, ROOT, build, digests, month, needs_real_data, write

STAGES = (
    *("parse", "filter", "drop_anachronistic", "drop_duplicates", "remove_outliers", "interpolate"),
    *("partition", "forecast", "membership", "weibull", "ola5", "write"),
)


@pytest.mark.slow
def test_a_schedule_picks_up_a_new_month_and_cuts_a_release(archive, tmp_path):
    this = (date.today() - timedelta(days=45)).replace(day=1)  # It is finished, whatever today is.
    last = (this - timedelta(days=1)).replace(day=1)
    archive.files[f"/new/KPIT{last:%Y%m}"] = month(number=last.month, year=last.year)
    (tmp_path / "asos-bench.toml").write_text(f'stations = ["KPIT"]\nstart = {last}\n{archive.toml()}')
    line = [sys.executable, "-m", "asos_bench", "serve", "--cron", "* * * * * */20", "--to", "public"]

    def published():
        return sorted(path.parent for path in tmp_path.glob("public/*/datapackage.json"))

    with (tmp_path / "log").open("w") as log:
        server = psutil.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=log, text=True)
    try:
        ui = server.stdout.readline().split()[-1]
        assert ui.startswith("http://127.0.0.1:") and "<html" in httpx.get(ui, follow_redirects=True).text.lower()
        until(published)
        archive.files[f"/new/KPIT{this:%Y%m}"] = month(number=this.month, year=this.year)
        until(lambda: len(published()) == 2)
        children = server.children(recursive=True)
    finally:
        server.send_signal(signal.SIGTERM)
        server.wait(60)
    assert [open_suite(x).testing().collect()["time_local"][-1].month for x in published()] == [last.month, this.month]
    assert "Input files added: 1" in (published()[1] / "CHANGES.md").read_text()
    until(lambda: gone(children), 30)
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.slow
def test_a_schedule_says_what_goes_wrong_and_recovers_unaided(archive, command, tmp_path):
    this = date.today().replace(day=1)
    path, content = f"/new/KPIT{this:%Y%m}", month(number=this.month, year=this.year)
    archive.files[path] = content
    archive.first[path] = [(503, {"Retry-After": 600}, b"")] * 2  # These hold a run in its fetch.
    settings = f'stations = ["KPIT"]\nstart = {this}\n{archive.toml()}unfinished_months = true'
    (tmp_path / "asos-bench.toml").write_text(settings)
    line = [sys.executable, "-m", "asos_bench", "serve", "--cron", "* * * * * */15", "--release"]

    def serve():
        with (tmp_path / "log").open("w") as log:
            return psutil.Popen(line, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=log)

    def said(words):
        return until(lambda: words in (tmp_path / "log").read_text())

    def run_that_waits(requests):
        until(lambda: len(archive.log) == requests)
        return psutil.Process(int((tmp_path / "out/.lock-holder").read_text().split()[1]))

    server = serve()
    try:
        run_that_waits(1).kill()
        said("The run crashed")
        run_that_waits(2)
        children = server.children(recursive=True)
        server.kill()
        server.wait()
        until(lambda: gone(children), 30)
        assert "serve is not running" in command("status").out

        server = serve()
        said("Released")
        said("Warning: No price files")
        until(lambda: command("status").code == 0)
        del archive.files[path]
        said(f"{path} has vanished")
        assert "has vanished" in until(lambda: (ran := command("status")).code == 1 and ran.out)
        archive.files[path] = content
        until(lambda: command("status").code == 0)
    finally:
        server.send_signal(signal.SIGTERM)
        server.wait(60)
    log = (tmp_path / "log").read_text()
    assert "Traceback" not in log and "Error: The run failed. KPIT " in log and "exception" not in log
    assert log.count("No price files") == 1


@pytest.mark.slow
def test_an_inline_schedule_is_quiet_and_stops_with_a_line_when_its_server_dies(archive, command, tmp_path):
    this = date.today().replace(day=1)
    archive.files[f"/new/KPIT{this:%Y%m}"] = month(number=this.month, year=this.year)
    settings = f'runner = "inline"\nstations = ["KPIT"]\nstart = {this}\n{archive.toml()}unfinished_months = true'
    (tmp_path / "asos-bench.toml").write_text(settings)
    line = [sys.executable, "-m", "asos_bench", "serve", "--cron", "* * * * * */15", "--release"]
    with (tmp_path / "log").open("w") as log:
        server = psutil.Popen(line, cwd=tmp_path, stdout=log, stderr=log)
    try:
        until(lambda: "Released" in (tmp_path / "log").read_text())
        [prefect] = [child for child in server.children() if "asos_bench.engine.server_process" in child.cmdline()]
        prefect.kill()
        assert server.wait(60) == 1
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            server.terminate()
    log = (tmp_path / "log").read_text()
    assert "UserWarning" not in log and "Traceback" not in log
    assert log.count("Error: ") == 1 and "Prefect's server has died" in log
    assert "serve is not running" in command("status").out


def test_a_full_disk_or_a_silent_server_is_said_once(monkeypatch, capsys, tmp_path):
    from asos_bench.engine import schedule
    from asos_bench.engine.server import Api

    free, silent = iter([10**9, 0, 0, 10**9, 10**9, 10**9]), iter([None, OSError(), OSError(), None])
    is_stopped = iter([False] * 6 + [True])
    stopped = SimpleNamespace(wait=lambda _: next(is_stopped))
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=next(free)))
    monkeypatch.setattr(schedule, "why_silent", lambda: next(silent))
    schedule._watch(tmp_path, Api("http://127.0.0.1/api"), stopped)
    full, quiet = capsys.readouterr().err.splitlines()
    assert f"The disk of {tmp_path} is full" in full and "does not answer" in quiet


@needs_real_data
def test_real_files_through_the_flow_with_no_noise(command, tmp_path):
    ran = command("bench", "--raw", REAL / "raw")
    build(REAL / "raw", tmp_path / "inline", workers=1)
    assert ran.code == 0 and digests(tmp_path / "out/suite") == digests(tmp_path / "inline/suite")
    (note,) = [x for x in ran.err.splitlines() if not x.endswith("...") and not x.startswith(("Warning: ", "Wrote "))]
    assert note.startswith("No file has KDAL 2006-04") and "--source iem" in note
    assert "424,207" in ran.out and (tmp_path / "out/report/KDAL.html").exists()


their_server = pytest.fixture(running_server, name="their_server")
shared_server = pytest.fixture(running_server, name="shared_server", scope="module")


@pytest.mark.slow
def test_on_the_users_server_with_threads_and_with_dask(command, raw, tmp_path, their_server):
    def finished_tasks():
        tasks = {
            run["name"]: run
            for run in listed(their_server, "task_runs")
            if run["state_type"] in ("COMPLETED", "FAILED")
        }
        return tasks if tasks.keys() == expected.keys() else None

    write(raw, {"64050KSFO200401.dat": month("KSFO", days=1)})
    ran = command("build", PREFECT_API_URL=their_server)
    assert ran.code == 1 and "KSFO is too short" in ran.err and "Traceback" not in ran.err
    expected = {f"{x} {stage}": "COMPLETED" for x in ("KBOS", "KPIT") for stage in STAGES}
    expected |= {f"KSFO {stage}": "COMPLETED" for stage in STAGES[:6]} | {"KSFO partition": "FAILED"}
    expected |= {"build KBOS": "COMPLETED", "build KPIT": "COMPLETED", "build KSFO": "FAILED"}
    tasks = until(finished_tasks, 60)
    assert {name: run["state_type"] for name, run in tasks.items()} == expected
    assert {run["run_count"] for run in tasks.values()} == {1}
    assert [x["id"] for x in tasks["KPIT forecast"]["task_inputs"]["__parents__"]] == [tasks["build KPIT"]["id"]]
    names = {run["id"]: name.removeprefix("KPIT ") for name, run in tasks.items()}
    needs = {x: {names[y["id"]] for y in tasks[f"KPIT {x}"]["task_inputs"]["wait_for"]} for x in STAGES[1:]}
    assert needs["interpolate"] == {"remove_outliers"} and needs["forecast"] == {"parse", "partition"}
    assert needs["ola5"] == {"partition", "membership"} and needs["write"] == {"parse", *STAGES[6:11]}
    assert tasks["KPIT drop_duplicates"]["state"]["message"] == "KPIT drop_duplicates dropped 4 records: duplicate 4"
    assert any("KPIT filter dropped 2 records: no_wind 2" in log["message"] for log in listed(their_server, "logs"))
    (run,) = listed(their_server, "flow_runs")
    assert run["name"] == "build every station"
    assert run["state_type"] == "FAILED" and "KSFO failed at partition: KSFO is too short" in run["state"]["message"]
    page = {x["key"]: x["data"] for x in listed(their_server, "artifacts")}["asos-bench-quality"]
    assert "| KPIT | 2004-01..2004-02 | 8,622 |" in page and "| KPIT | 2 | 0 | 4 | 0 |" in page

    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        flags = ("--runner", "dask", "--scheduler", cluster.scheduler_address)
        ran = command("build", "--out", "cluster", *flags, PREFECT_API_URL=their_server)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert ran.code == 1 and "KSFO is too short" in ran.err
    assert digests(tmp_path / "cluster/suite") == digests(tmp_path / "out/suite")
    assert len(done) == 2 and min(done.values()) > 0

    ran = command("baselines", "--olas", 5, PREFECT_API_URL=their_server)
    assert ran.code == 0 and "fuzzy" in ran.out
    assert "asos-bench-leaderboard" in [artifact["key"] for artifact in listed(their_server, "artifacts")]
    assert "train and score the baselines" in [run["name"] for run in listed(their_server, "flow_runs")]


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_same_bytes(command, out, tmp_path):
    ran = command("build", "--out", "dask", "--runner", "dask", "--workers", 2)
    assert ran.code == 0 and "Traceback" not in ran.err, ran.err
    assert digests(tmp_path / "dask/suite") == digests(out / "suite")


def test_a_server_that_does_not_answer_is_named(command, raw):
    ran = command("build", PREFECT_API_URL=f"http://127.0.0.1:{free_port()}/api")
    assert ran.code == 1 and "does not answer" in ran.err and "--runner inline" in ran.err


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_build_leaves_no_server_behind(synthetic, tmp_path, how):
    line = [sys.executable, "-m", "asos_bench", "build", "--raw", synthetic / "raw"]
    process = psutil.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True)
    until(lambda: process.stderr.readline().startswith("Building"))
    children = process.children(recursive=True)
    os.killpg(process.pid, how)
    rest = process.communicate()[1]
    assert children and until(lambda: gone(children), 30)
    assert (process.returncode, "Interrupted" in rest) == ((130, True) if how == signal.SIGINT else (-9, False))
    assert "Traceback" not in rest


@pytest.mark.slow
def test_only_passing_faults_are_retried(shared_server, monkeypatch):
    from prefect import flow
    from prefect.events.worker import EventsWorker
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    from asos_bench.engine import runners

    errors = {
        "stale": OSError(errno.ESTALE, ""),
        "full": OSError(errno.ENOSPC, ""),
        "input": InputError(),
        "bug": ValueError(),
    }
    tried = []

    def fail_once(name):
        tried.append(name)
        if tried.count(name) == 1:
            raise errors[name]
        return "done"

    @flow
    def attempt():
        with runners.task_runs(Settings()) as runner:
            return [name for name, result in runner("try", fail_once, {x: x for x in errors}) if result == "done"]

    monkeypatch.setattr(runners, "_RETRY_SECONDS", [0.1])
    with temporary_settings({PREFECT_API_URL: shared_server, PREFECT_LOGGING_TO_API_ENABLED: False}):
        assert attempt() == ["stale"]
        EventsWorker.drain_all()
    assert len(tried) == 5


@pytest.mark.slow
def test_the_public_flows_run_as_their_examples_show(shared_server, synthetic, tmp_path, monkeypatch):
    from prefect.events.worker import EventsWorker
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    from asos_bench import flows

    monkeypatch.chdir(tmp_path)
    (tmp_path / "raw").symlink_to(synthetic / "raw")
    with temporary_settings({PREFECT_API_URL: shared_server, PREFECT_LOGGING_TO_API_ENABLED: False}):
        for public in (flows.build, flows.refresh):
            example = doctest.DocTestParser().get_doctest(public.fn.__doc__, {}, public.name, None, None)
            assert tuple(doctest.DocTestRunner().run(example)) == (0, 3)
        with pytest.raises(InputError, match=r"^sead is not a setting. Did you mean seed"):
            flows.build(sead=1)
        with pytest.raises(InputError, match="KPIT failed at partition"):
            flows.build(stations="KPIT", start="2014-05-31")
        EventsWorker.drain_all()
    assert "build KPIT" in [run["name"] for run in listed(shared_server, "flow_runs")]
    build(synthetic / "raw", tmp_path / "inline", stations=["KPIT"], start="2014-05")
    assert digests(tmp_path / "may/suite") == digests(tmp_path / "inline/suite")


def test_prefect_yaml_names_the_flow_and_its_parameters():
    from prefect.flows import load_flow_from_entrypoint

    (deployment,) = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    flow = load_flow_from_entrypoint(deployment["entrypoint"])
    assert flow.name == "asos-bench-refresh"
    assert set(flow.validate_parameters(deployment["parameters"])) >= set(deployment["parameters"])


@pytest.mark.slow
def test_a_task_is_not_sent_a_copy_of_the_whole_work(tmp_path):
    script = """
import cloudpickle
from prefect.context import serialize_context
from asos_bench.engine import steps
from asos_bench.engine.server import prefect_api

def sent_with_each_task(held=bytes(10**6)):
    return len(cloudpickle.dumps(serialize_context()))

with prefect_api():
    assert 0 < steps.as_flow("probe", "probe", sent_with_each_task) < 10**5
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
