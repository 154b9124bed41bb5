import shutil
from contextlib import closing

import pytest

from benchgen.release.freeze import freeze
from benchgen.release.publish.zenodo import connection

from samples import build, month, write
from zenodo_imitation import TOKEN, Zenodo


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    """Versions 1 and 2, which differ by one price."""
    home = tmp_path_factory.mktemp("frozen")
    write(home / "raw", {f"64050KPIT20040{n}.dat": month("KPIT", n, days=1) for n in (1, 2)})
    for version, price in (("1", b"0"), ("2", b"987.6")):
        build(write(home / "raw", {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1," + price}), home)
        freeze(home, version)
    return home / "releases"


@pytest.fixture
def releases(frozen, tmp_path):
    return shutil.copytree(frozen, tmp_path / "releases", copy_function=shutil.copyfile)


@pytest.fixture
def zenodo(monkeypatch):
    with closing(Zenodo()) as server:
        monkeypatch.setenv("ZENODO_API_URL", server.api)
        monkeypatch.setenv("ZENODO_TOKEN", TOKEN)
        monkeypatch.delenv("ZENODO_SANDBOX_TOKEN", raising=False)
        monkeypatch.setattr("ssl.SSLContext.load_verify_locations", lambda *_: None)  # Slow, and unused over http.
        monkeypatch.setattr(connection, "sleep", server.wait)
        yield server
