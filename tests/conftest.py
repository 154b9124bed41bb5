import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import date

import pytest
from hypothesis import settings

from asos_bench.cli.app import execute
from asos_bench.pipeline import build_station
from asos_bench.settings import load_settings
from asos_etl.stations import station_months
from asos_etl.synth.files import write_synthetic
from asos_etl.synth.prices import synthetic_price_file
from benchgen import open_suite
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads

from archive import Archive
from samples import REAL, ROOT, build, two_stations

STORMY_SEED = 251

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("quick")


def pytest_make_parametrize_id(val, argname):
    """Gzip's bytes hold the time, and workers that name a test differently refuse to run."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session", autouse=True)
def _own_prefect(tmp_path_factory):
    """No test may reach the developer's Prefect server or profile."""
    for name in [name for name in os.environ if name.startswith("PREFECT_API")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, from the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capsys.readouterr()
        return Ran(execute([str(argument) for argument in arguments]), *capsys.readouterr())

    return invoke


@pytest.fixture
def command(tmp_path):
    """Run a command in a process of its own, as flows need."""

    def invoke(*arguments, **environment):
        line = [sys.executable, "-m", "asos_bench", *map(str, arguments)]
        done = subprocess.run(
            line, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True, timeout=400
        )
        return Ran(done.returncode, done.stdout, done.stderr)

    return invoke


@pytest.fixture
def archive():
    server = Archive()
    yield server
    server.server.shutdown()
    server.server.server_close()


@pytest.fixture
def raw(tmp_path):
    return two_stations(tmp_path / "raw")


@pytest.fixture
def out(raw, tmp_path):
    build(raw, tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture(scope="session")
def synthetic(tmp_path_factory):
    """The folder of a synthetic build, to read only: raw, and out/suite. Both partitions of KPIT have a storm."""
    home = tmp_path_factory.mktemp("synthetic")
    write_synthetic(
        home / "raw", station_months(["KPIT", "KSTL"], date(2013, 10, 1), date(2014, 5, 1)), seed=STORMY_SEED
    )
    for year in (2013, 2014):
        (home / "raw" / f"prices-{year}.csv").write_bytes(synthetic_price_file(year, 0))
    build(home / "raw", home / "out")
    return home


@pytest.fixture(scope="session")
def issued(synthetic, tmp_path_factory):
    """The same wind, with simulated runs in place of noise forecasts: an opened suite."""
    out = tmp_path_factory.mktemp("issued")
    build(synthetic / "raw", out, forecast_model="issued")
    return open_suite(out)


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """A suite from the real files, to read only."""
    out = tmp_path_factory.mktemp("real")
    build(REAL / "raw", out, quiet_hours={"KDAL": {"weekdays": "07:00-19:00", "sunday": "never"}})
    return out / "suite"


@pytest.fixture(scope="session")
def dallas(tmp_path_factory):
    """The real minutes with KDAL's real reports."""
    raw = tmp_path_factory.mktemp("dallas") / "raw"
    raw.mkdir()
    (raw / "minutes").symlink_to(REAL / "raw")
    (raw / "hourly").symlink_to(REAL / "hourly/kdal")
    return raw


@pytest.fixture(scope="session")
def strict_dallas(dallas, tmp_path_factory):
    """KDAL's strict suite, tested from 2009 with KDFW's quiet hours, to read only."""
    out = tmp_path_factory.mktemp("strict-dallas")
    Build(dallas, out, load_settings(ROOT / "examples/kdal.toml")).carry_out(Threads(2), build_station)
    return out / "suite"
