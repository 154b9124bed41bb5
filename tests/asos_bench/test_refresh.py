"""What the refresh flow tells in Prefect, on a real server and a real worker, all on loopback."""

import contextlib
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import httpx
import psutil
import pytest
import yaml
from markdown_it import MarkdownIt
from prefect_server import cancel, gone, listed, running_server, until

from asos_bench.display.ending import Ending
from asos_bench.display.refresh_page import RefreshPage
from asos_bench.errors import PartlyFailedError
from asos_etl import InputError
from asos_etl.fetch.download import Fetched
from asos_etl.synth.prices import synthetic_price_file

from archive import free_port
from samples import ROOT, month

api = pytest.fixture(running_server, name="api", scope="module")
BROKEN = [(500, {}, b"")] * 3


@pytest.fixture
def settings(archive, tmp_path):
    """A function that writes the settings. The archive has KPIT's first three months of 2004."""
    archive.files |= {f"/new/KPIT20040{number}": month(number=number) for number in (1, 2, 3)}

    def write(end="2004-03", more=""):
        top = f'runner = "inline"\nstations = ["KPIT"]\nstart = "2004-01"\nend = "{end}"\n'
        (tmp_path / "asos-bench.toml").write_text(top + archive.toml() + more)

    return write


def told_of(api, run_id, steps):
    """What Prefect has of a flow run, once the final states of so many steps have reached it."""

    def ended():
        tasks = listed(api, "task_runs", flow_runs={"id": {"any_": [run_id]}})
        return sum(task["state_type"] in ("COMPLETED", "FAILED", "CANCELLED") for task in tasks) == steps and tasks

    tasks = until(ended, 60)
    (run,) = listed(api, "flow_runs", flow_runs={"id": {"any_": [run_id]}})
    (page,) = listed(api, "artifacts", artifacts={"flow_run_id": {"any_": [run_id]}, "key": {"exists_": True}})
    states = {task["name"]: task["state_name"] for task in tasks}
    failed = {task["name"] for task in tasks if task["state_type"] == "FAILED"}
    return SimpleNamespace(run=run, states=states, failed=failed, page=page["data"])


@pytest.fixture
def refresh(api, tmp_path, monkeypatch):
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from asos_bench import flows

    def run(steps=5):
        state = flows.refresh(release=True, allow_synthetic=True, return_state=True)
        told = told_of(api, str(state.state_details.flow_run_id), steps)
        told.error = state.result(raise_on_failure=False)
        return told

    monkeypatch.chdir(tmp_path)
    with temporary_settings({PREFECT_API_URL: api}):
        yield run
        APILogWorker.drain_all()
        EventsWorker.drain_all()


@pytest.mark.slow
def test_each_step_says_how_it_ended(api, archive, settings, refresh, cli, tmp_path):
    prices = f'prices_url = "{archive.settings["url"].partition("/new")[0]}/prices/{{year}}"\n'
    archive.first["/prices/2004"] = list(BROKEN)
    archive.files["/prices/2004"] = synthetic_price_file(2004, 0)
    settings("2004-02", prices)
    told = refresh()
    assert re.fullmatch(r"fetch, build and release \d{4}-\d\d-\d\d \d\d:\d\d UTC", told.run["name"])
    assert told.states == {
        "fetch": "Completed",
        "fetch prices": "Failed",
        "build KPIT": "Completed",
        "report": "Completed",
        "release": "Released",
    }
    assert told.run["state_type"] == "COMPLETED" and told.failed == {"fetch prices"}
    assert "Downloaded: KPIT 2004-01, KPIT 2004-02." in told.page and "This is the first release." in told.page
    progress = until(lambda: [x for x in listed(api, "logs") if x["message"].startswith("Fetching: ")], 30)
    assert len(progress) == 1 and " of 2 done, now at KPIT 2004-0" in progress[0]["message"]

    settings("2004-03", prices)
    archive.first["/new/KPIT200403"] = list(BROKEN)
    told = refresh()
    assert told.run["state_type"] == "FAILED" and told.failed == {"fetch"}
    assert (told.states["fetch prices"], told.states["release"]) == ("Completed", "Held")
    assert "| KPIT 2004-03 | HTTP 500" in told.page and "The release is held while KPIT 2004-03" in told.page

    told = refresh()
    assert told.run["state_type"] == "COMPLETED" and "Input files added: 2" in told.page
    assert list(refresh().states.values()) == ["Unchanged"] * 5

    del archive.files["/new/KPIT200402"]
    next((tmp_path / "raw").rglob("*KPIT*2004*02*")).unlink()
    told = refresh()
    assert told.states["release"] == "Withheld" and told.failed == {"release"}
    assert isinstance(told.error, PartlyFailedError) and "is lost" in told.run["state"]["message"]
    assert cli("status").code == 1 and "UTC, failed" in cli("status").out
    assert cli("release", "by-hand", "--allow-synthetic").code == 0 and cli("status").code == 0


@pytest.mark.slow
def test_an_outage_leads_and_no_prices_are_asked_for(archive, settings, refresh):
    prices = f'prices_url = "{archive.settings["url"].partition("/new")[0]}/prices/{{year}}"\n'
    settings()
    assert refresh().states["fetch prices"] == "Skipped"
    archive.down = True
    settings("2008-12", prices)
    told = refresh()
    cause = "The fetch stopped, because the archive at 127.0.0.1 seems to be down"
    assert str(told.error).startswith(cause) and told.page.startswith(f"**Failed:** {cause}")
    assert told.failed == {"fetch"} and told.states["fetch prices"] == "Skipped"
    assert not [path for path, *_ in archive.log if "prices" in path]


@pytest.mark.slow
def test_a_run_that_stops_early_still_has_its_page(archive, settings, refresh):
    archive.settings |= dict.fromkeys(
        ("url", "fallback_url"), f"http://127.0.0.1:{free_port()}/{{station}}{{year}}{{month}}"
    )
    settings()
    told = refresh(steps=1)
    assert isinstance(told.error, InputError) and told.states == {"fetch": "Failed"}
    assert told.page.startswith("**Failed:** The archive at 127.0.0.1 cannot be reached")


@pytest.mark.slow
def test_old_runs_are_forgotten_with_their_pages(api, settings, refresh, monkeypatch):
    from asos_bench.engine import schedule

    settings()
    newest = [refresh().run["id"] for _ in range(3)][1:]
    monkeypatch.setattr(schedule, "_RUNS_KEPT", 2)
    schedule.forget_old_runs(["asos-bench-refresh", "asos-bench-build"])
    pages = listed(api, "artifacts")
    assert sorted(page["key"] for page in pages) == ["asos-bench-quality"] * 2 + ["asos-bench-refresh"] * 2
    assert {page["flow_run_id"] for page in pages} == {run["id"] for run in listed(api, "flow_runs")} > set(newest)


def test_users_text_stays_text_and_many_failures_stay_brief():
    text = "<img src=x> [a](b) *c* | `d`"
    page = RefreshPage()
    page.add_step("Fetch", Ending("Failed", f"Fetched: {text}"))
    page.add_files([Fetched(text, "downloaded"), *(Fetched(f"{text} {n}", "failed", text) for n in range(100))])
    page.add_warnings([text])
    html = MarkdownIt().enable("table").render(page.markdown([f"{text}\n# {text}"]))
    assert set(re.findall(r"<(\w+)", html)) == {
        "p",
        "strong",
        "h3",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "ul",
        "li",
    }
    assert html.count("&lt;img src=x&gt; [a](b) *c* | `d`") == 5 + 2 * 30 and "And 70 more failed." in html


@pytest.mark.slow
def test_prefect_yaml_runs_on_a_worker_and_a_cancel_is_no_crash(api, archive, settings, cli, tmp_path):
    from prefect.workers.process import ProcessWorker

    environment = os.environ | {"PREFECT_API_URL": api, "PREFECT_WORKER_QUERY_SECONDS": "1"}
    line = [sys.executable, "-m", "prefect", "--no-prompt"]

    def prefect(*arguments):
        done = subprocess.run([*line, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start():
        return re.search(r"UUID: (\S+)", prefect("deployment", "run", "asos-bench-refresh/daily"))[1]

    def state_of(run_id):
        return listed(api, "flow_runs", flow_runs={"id": {"any_": [run_id]}})[0]["state_type"]

    settings("2004-02")
    project = yaml.safe_load((ROOT / "prefect.yaml").read_text())
    project["pull"][0]["prefect.deployments.steps.set_working_directory"]["directory"] = str(tmp_path)
    (tmp_path / "prefect.yaml").write_text(yaml.safe_dump(project))
    # prefect work-pool create would have the server ask GitHub for the types of worker.
    pool = {"name": "asos-bench", "type": "process", "base_job_template": ProcessWorker.get_default_base_job_template()}
    httpx.post(f"{api}/work_pools/", json=pool, timeout=30).raise_for_status()
    prefect("deploy", "--all")
    (tmp_path / "elsewhere").mkdir()
    with (tmp_path / "log").open("w") as log:
        worker = psutil.Popen(
            [*line, "worker", "start", "--pool", "asos-bench", "--install-policy", "never"],
            cwd=tmp_path / "elsewhere",
            env=environment,
            stdout=log,
            stderr=log,
        )
    try:
        upcoming = {"tags": {"all_": ["auto-scheduled"]}}
        until(lambda: listed(api, "flow_runs", flow_runs=upcoming))
        first = start()
        until(lambda: state_of(first) in ("COMPLETED", "FAILED", "CRASHED"))
        told = told_of(api, first, 5)
        assert told.run["state_type"] == "COMPLETED" and told.states["release"] == "Released"
        assert told.run["name"].startswith("fetch, build and release") and cli("status").code == 0
        for run in listed(api, "flow_runs", flow_runs=upcoming):
            assert run["name"] == f"fetch, build and release {run['expected_start_time'][:10]} 06:00 UTC"

        settings("2004-03")
        archive.first["/new/KPIT200403"] = [(503, {"Retry-After": 600}, b"")]  # This holds the run in its fetch.
        second = start()
        until(lambda: archive.statuses("/new/KPIT200403"))
        cancel(api, {"id": second})
        until(lambda: state_of(second) == "CANCELLED")
        until(lambda: "UTC, cancelled" in cli("status").out, 60)
        assert cli("status").code == 0
    finally:
        processes = [worker, *worker.children(recursive=True)]
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        until(lambda: gone(processes), 30)
