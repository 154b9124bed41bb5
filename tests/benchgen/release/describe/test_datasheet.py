"""The datasheet, as used by someone who has nothing but the release. All the wind here is synthetic."""

import re
import shutil
import subprocess
from collections import defaultdict
from datetime import date, datetime
from statistics import fmean

import duckdb
import pyarrow.parquet as pq
import pytest

from asos_etl.fetch.log import Unfetched
from benchgen import open_suite
from benchgen.release.check.verify import verify
from benchgen.release.describe import datasheet
from benchgen.release.freeze import ReleaseOptions, freeze
from benchgen.release.settings import ReleaseSettings
from benchgen.suite import package

from samples import build, digests, month, two_stations, write

ADVICE = re.compile(r"asos-bench fetch|--\w|in the settings|\b(Set|Give|Run|Download|Keep|Mask|rename|add)\b")


@pytest.fixture(scope="module", params=["2019", "strict"])
def release(request, tmp_path_factory):
    """A release's folder, to read only."""
    home = tmp_path_factory.mktemp("datasheet")
    build(two_stations(home / "raw"), home / "out", method=request.param)
    freeze(home / "out", "1", ReleaseOptions(settings=ReleaseSettings(authors=["An Institute"])))
    return home / "out/releases/1"


def blocks(release, language):
    return re.findall(rf"```{language}\n(.*?)```", (release / "DATASHEET.md").read_text(), re.DOTALL)


def section(release, title):
    return (release / "DATASHEET.md").read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


def first_cells(release, title):
    return re.findall(r"^\| `(.+?)` \|", section(release, title), re.MULTILINE)


def means_by_hour(release):
    speeds = defaultdict(list)
    for partition in ("training", "testing"):
        for row in pq.read_table(release / partition / "KBOS.parquet").to_pylist():
            if not row["interpolated"]:
                speeds[row["time_local"].hour].append(row["wind_knots"])
    return pytest.approx({hour: fmean(found) for hour, found in speeds.items()})


def test_the_python_and_sql_give_the_means_by_hour(release, monkeypatch):
    monkeypatch.chdir(release)
    with_polars, with_pandas = {}, {}
    for code, names in zip(blocks(release, "python"), (with_polars, with_pandas), strict=True):
        exec(code, names)
    (query,) = blocks(release, "sql")
    expected = means_by_hour(release)
    assert dict(with_polars["by_hour"].rows()) == expected
    assert with_pandas["by_hour"].to_dict() == expected
    assert dict(duckdb.connect().sql(query).fetchall()) == expected


def test_every_file_and_column_is_listed(release):
    present = {re.sub(r"K[A-Z]{3}\.parquet", "STATION.parquet", path) for path in digests(release)}
    present = {path for path in present if not path.startswith("report/") or path == "report/index.html"}
    assert set(first_cells(release, "Files")) == present - {"DATASHEET.md"} | {"leaderboard.parquet"}
    columns = first_cells(release, "Columns of the partitions")
    assert columns == pq.read_schema(release / "training/KPIT.parquet").names
    assert set(columns) - set(pq.read_schema(release / "testing/KPIT.parquet").names) == {"ola5"}


@pytest.mark.parametrize(("published", "withheld"), [(False, False), (False, True), (True, False), (True, True)])
def test_it_says_whether_the_inputs_are_published(release, published, withheld):
    suite = open_suite(release)
    suite.provenance.notices = [package.PRICES_WITHHELD] if withheld else []
    sheet = datasheet.page(suite, "1", date(2027, 1, 1), ReleaseSettings(publish_inputs=published)).decode()
    assert ("inputs are published" in sheet, "inputs are not published" in sheet) == (published, not published)
    assert ("holds prices is left out" in sheet) == (published and withheld)


def test_verify_passes_over_hidden_folders_and_no_others(release, tmp_path):
    clone = shutil.copytree(release, tmp_path / ".hidden/clone")
    subprocess.run(["git", "init", "-q"], cwd=clone, check=True)
    write(clone, {"tables/.cache/download/lock": b"", "notes/todo": b""})
    assert verify(open_suite(clone)) == ["notes/todo: the file is not part of the suite."]


def test_warnings_keep_their_facts_and_lose_their_advice(raw, tmp_path):
    files = {
        "St. Louis/64050KSTL200401.dat": month("KSTL"),
        "St. Louis/64050KSTL200402.dat": month("KSTL", 2)[:-40],
        "St. Louis/64050KSTL200403.dat": b"",
        "1. raw/64050KSTL200404.dat.gz": b"\x1f\x8b damaged",
        "64050KSTL200405.dat": month("KSTL", 5, days=1) + month("KSTL", 7),
        "64050KSTL200406.dat": month("KSTL", 6).replace(b"94823", b"SYNTH"),
    }
    build(write(raw, files), tmp_path / "out", stations="KSTL")
    failed = Unfetched(True, datetime(2027, 1, 2), "It is not gzip. Download it again.", held=False)
    options = ReleaseOptions(allow_synthetic=True, allow_incomplete=True, unfetched={"KSTL 2004-08": failed})
    frozen = freeze(tmp_path / "out", "1", options)
    folder = tmp_path / "out/releases/1"
    told = section(folder, "Coverage") + section(folder, "Missing months")
    for fact in (
        "- St. Louis/64050KSTL200402.dat ends in the middle of a line, so it is cut short.\n",
        "| KSTL | 2004-03 | St. Louis/64050KSTL200403.dat is empty, as NCEI serves some months. |",
        "| KSTL | 2004-04 | 1. raw/64050KSTL200404.dat.gz",
        "of the lines in 64050KSTL200405.dat are dropped, mainly as stray",
        "| KSTL | 2004-08 | Its download has failed since 2027-01-02 (It is not gzip). |",
        "KSTL mixes real and synthetic files.",
        "lies in gaps of over two hours",
        "No price files, so the market scores",
    ):
        assert fact in told
    assert told.count("\n- ") == len(frozen.warnings) and not ADVICE.search(told)
    assert sum(bool(ADVICE.search(warning)) for warning in frozen.warnings) >= 5
