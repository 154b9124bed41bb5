import pytest

from asos_bench.operations import downloads, releases
from asos_bench.operations.download_plan import plan_of_a_schedule
from asos_bench.operations.price_downloads import fetch_prices
from asos_bench.operations.scheduled_release import release_if_changed
from asos_bench.settings import load_settings

from samples import build, month, write


@pytest.fixture
def scheduled(archive, tmp_path):
    """One run of the schedule, over the first three months of 2004. It returns what it says of the release."""
    archive.files |= {f"/new/KPIT20040{number}": month(number=number) for number in (1, 2, 3)}

    def run(more="", stations=("KPIT",), out="out", **allowed):
        write(tmp_path, {"s.toml": f"{archive.toml()}\n{more}".encode()})
        folders = {"raw": tmp_path / "raw", "out": tmp_path / out}
        settings = load_settings(tmp_path / "s.toml", stations=stations, end="2004-03", **folders)
        plan = plan_of_a_schedule(settings)
        downloads.fetch_all(settings, plan)
        fetch_prices(settings, plan)
        build(settings.raw, tmp_path / out, stations=stations, end="2004-03")
        options = releases.options_of(settings, **{"allow_synthetic": False, "allow_incomplete": False} | allowed)
        return release_if_changed(settings, str(tmp_path / "public"), options).message

    return run


@pytest.fixture
def by_hand(cli, archive, tmp_path):
    """Fetch and build the first three months of 2004, with more settings at the top and at the end."""
    archive.files |= {f"/new/KPIT20040{number}": month(number=number) for number in (1, 2, 3)}

    def run(top='stations = ["KPIT"]\nend = "2004-03"', more=""):
        write(tmp_path, {"asos-bench.toml": f'runner = "inline"\n{top}\n{archive.toml()}\n{more}'.encode()})
        cli("fetch")
        assert cli("build").code == 0

    return run
