"""A real Prefect server on loopback, and ways to wait for it and read it."""

import subprocess
import sys
import time

import httpx
import psutil

from archive import free_port


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return found


def gone(processes):
    return not any(process.is_running() and process.status() != psutil.STATUS_ZOMBIE for process in processes)


def running_server(tmp_path_factory):
    port = free_port()
    line = [sys.executable, "-m", "asos_bench.engine.server_process", str(port), tmp_path_factory.mktemp("server")]

    def answers():
        try:
            return httpx.get(f"http://127.0.0.1:{port}/api/health").is_success
        except httpx.TransportError:
            return False

    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        until(answers)
        yield f"http://127.0.0.1:{port}/api"


def listed(api, kind, **query):
    return httpx.post(f"{api}/{kind}/filter", json=query, timeout=30).raise_for_status().json()


def cancel(api, run):
    """Do what the Cancel button does."""
    httpx.post(f"{api}/flow_runs/{run['id']}/set_state", json={"state": {"type": "CANCELLING"}}, timeout=30)
