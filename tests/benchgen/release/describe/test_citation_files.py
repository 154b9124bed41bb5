import json
import shutil
import socket
import sys
from datetime import date, datetime

import absl.logging
import mlcroissant
import polars as pl
import pytest
import yaml
from pydantic import ValidationError

from benchgen import open_suite
from benchgen.release.describe.citation_files import write_citation_files
from benchgen.release.settings import ReleaseSettings
from benchgen.suite import package

from samples import build, month, write

# mlcroissant brings this handler. When Prefect sets up logging, it would close pytest's stream, and so fail every test.
absl.logging.get_absl_handler().python_handler.stream = sys.__stderr__

DAY = date(2027, 1, 31)
AWKWARD = 'Ünï "x": #y \\ \n- z\u2028\x85 \U0001f32c'


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("built")
    files = {f"64050{x}200401.dat": month(x, days=2) for x in ("KBOS", "KPIT")}
    raw = write(home / "raw", files | {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1,-3.5"})
    for method in ("2019", "strict"):
        build(raw, home / method, method=method)
    return home


def comparable(value):
    if isinstance(value, bytes):
        return value.decode()
    return datetime(value.year, value.month, value.day) if type(value) is date else value


def as_format_1(folder):
    about = open_suite(folder).provenance.model_copy(update={"format_version": 1})
    for path, table in package.declared_files(about).items():
        pl.read_parquet(folder / path).select(table.names).write_parquet(folder / path)
    package.write(folder, package.describe(folder, about, {}))


@pytest.mark.parametrize(("method", "format_version"), [("2019", 1), ("strict", 3)])
@pytest.mark.slow
def test_mlcroissant_loads_the_rows_of_the_parquet_files(built, tmp_path, method, format_version):
    folder = shutil.copytree(built / method / "suite", tmp_path / "suite")
    if format_version == 1:
        as_format_1(folder)
    suite = open_suite(folder)
    write_citation_files(folder, suite, "2027.01.31.1", DAY, ReleaseSettings())
    dataset = mlcroissant.Dataset(folder / "croissant.json")
    assert f"the {method} method" in dataset.metadata.description
    expected = {"training": suite.training(), "testing": suite.testing()}
    expected |= {name: suite.table(name) for name in suite.tables}
    if method == "strict":
        expected["forecasts"] = suite.forecasts()
    assert {records.id for records in dataset.metadata.record_sets} == set(expected)
    for name, frame in expected.items():
        for loaded, row in zip(dataset.records(name), frame.collect().to_dicts(), strict=True):
            assert {key: comparable(value) for key, value in loaded.items()} == {
                f"{name}/{key}": comparable(value) for key, value in row.items()
            }
    assert not {"license", "creator", "url"} & json.loads((folder / "croissant.json").read_text()).keys()
    assert not (folder / "CITATION.cff").exists()


def test_labels_and_the_users_text_arrive_as_they_are(built, tmp_path):
    folder = shutil.copytree(built / "2019/suite", tmp_path / "suite")
    suite = open_suite(folder)
    suite.provenance.synthetic, suite.provenance.complete = True, False
    person = {"name": "No, Jane", "affiliation": AWKWARD, "orcid": "0000-0002-1825-0097"}
    authors = [person, AWKWARD, {"name": "Wind, Inc.", "organisation": True}]
    write_citation_files(folder, suite, "1.10", DAY, ReleaseSettings(authors=authors, license="CC-BY-4.0"))
    cited = yaml.safe_load((folder / "CITATION.cff").read_bytes())
    orcid = "https://orcid.org/0000-0002-1825-0097"
    assert cited["authors"] == [
        {"family-names": "No", "given-names": "Jane", "affiliation": AWKWARD, "orcid": orcid},
        {"name": AWKWARD},
        {"name": "Wind, Inc."},
    ]
    assert (cited["type"], cited["version"], cited["license"]) == ("dataset", "1.10", "CC-BY-4.0")
    assert cited["references"][0]["authors"] == [{"family-names": "Gadola", "given-names": "Guy"}]
    description = mlcroissant.Dataset(folder / "croissant.json").metadata.description
    for text in (cited["title"], description):
        assert "SYNTHETIC" in text and "INCOMPLETE" in text


@pytest.mark.parametrize(
    "given",
    [
        {"authors": [" "]},
        {"authors": "Doe, Jane"},
        {"authors": ["A", "A"]},
        {"authors": [{"name": "A", "orcid": "12"}]},
        {"licence": "CC BY"},
        {"hold_days": -1},
        {"zenodo_record": True},
        {"token": "x"},
    ],
)
def test_wrong_settings_are_refused(given):
    with pytest.raises(ValidationError):
        ReleaseSettings(**given)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ('licence = "CC-BY-4"', "'CC-BY-4' is not an SPDX id"),
        ('licence = "MIT OR CC0-1.0"', "is not an SPDX id"),
        ('authors = [{name = "A, B", orcid = "0000-0002-1825-0098"}]', "does not fit the others"),
    ],
)
def test_a_wrong_licence_or_orcid_is_refused_when_the_settings_are_read(cli, tmp_path, given, said):
    (tmp_path / "asos-bench.toml").write_text(f"[release]\n{given}")
    ran = cli("build")
    assert ran.code == 2 and said in ran.err


def test_orcids_published_examples_pass():
    for orcid in ("0000-0002-1825-0097", "0000-0001-5109-3700", "https://orcid.org/0000-0002-1694-233x"):
        assert ReleaseSettings(authors=[{"name": "A, B", "orcid": orcid}]).authors[0].orcid == orcid[-19:].upper()


@pytest.mark.parametrize(
    ("given", "spelt", "key"),
    [("cc-by-4.0", "CC-BY-4.0", "license"), ("cdla-permissive-2.0", "CDLA-Permissive-2.0", "license-url")],
)
def test_the_licence_and_the_address_reach_each_file(cli, out, tmp_path, given, spelt, key):
    url = "https://example.org/wind"
    (tmp_path / "asos-bench.toml").write_text(f'[release]\nauthors = ["A, B"]\nlicence = "{given}"\nurl = "{url}"')
    assert cli("release", "1.0.0").code == 0
    folder = out / "releases/1.0.0"
    assert yaml.safe_load((folder / "CITATION.cff").read_text())[key].endswith(spelt)
    assert json.loads((folder / "croissant.json").read_text())["url"] == url
    licences = json.loads((folder / "datapackage.json").read_text())["licenses"]
    assert licences == [{"name": spelt, "path": f"https://spdx.org/licenses/{spelt}"}]
