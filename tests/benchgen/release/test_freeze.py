import json
import shutil
import subprocess

import frictionless
import polars as pl
import pytest

from asos_etl import InputError
from benchgen import open_suite
from benchgen.release.check.diff import diff
from benchgen.release.check.verify import verify
from benchgen.release.freeze import ReleaseOptions, freeze
from benchgen.release.publish.to_store import publish
from benchgen.suite import package
from benchgen.suite.store import Store

from archive import free_port
from samples import build, digests, flip_byte, month, write


def test_a_release_passes_outside_checks(raw, tmp_path):
    build(write(raw, {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1,-3.5"}), tmp_path, stations="KPIT", end="2004-01")
    freeze(tmp_path, "1.0.0")
    folder = tmp_path / "releases/1.0.0"
    report = frictionless.validate(str(folder / "datapackage.json"))
    assert report.valid, report.flatten(["type", "message"])[:3]
    assert len(report.tasks) == 20
    checked = subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=folder, capture_output=True, text=True, check=True)
    assert checked.stdout.count(": OK") == len(digests(folder)) - 1
    sheet = (folder / "DATASHEET.md").read_text()
    assert all(words in sheet for words in ("NOAA", "Independent Electricity", "| KPIT | 2004-01-01 |", "How to cite"))
    assert (folder / "report/KPIT.html").exists() and open_suite(folder).version == "1.0.0"


def test_a_version_is_never_altered_and_the_next_says_what_changed(raw, out):
    freeze(out, "1.0.0")
    before = digests(out / "releases/1.0.0")
    flip_byte(out / "suite/testing/KBOS.parquet")
    with pytest.raises(InputError, match=r"fails validation.*\ntesting/KBOS.parquet"):
        freeze(out, "1.0.1")
    build(write(raw, {"64050KPIT200403.dat": month("KPIT", 3)}), out)
    with pytest.raises(InputError, match="never overwritten"):
        freeze(out, "1.0.0")
    freeze(out, "1.1.0")
    assert digests(out / "releases/1.0.0") == before
    changes = (out / "releases/1.1.0/CHANGES.md").read_text()
    assert "added: 1 (64050KPIT200403.dat)" in changes and "| KPIT | testing | (rows) | added |" in changes
    assert "KBOS" not in changes
    assert [x["version"] for x in json.loads((out / "releases/index.json").read_text())["versions"]] == [
        "1.0.0",
        "1.1.0",
    ]


@pytest.mark.parametrize(
    ("name", "content", "allow", "label"),
    [
        ("64050KSFO200401.dat", month("KSFO").replace(b"94823", b"SYNTH"), "allow_synthetic", "SYNTHETIC"),
        ("64050KSFO200401.dat", b"", "allow_incomplete", "INCOMPLETE"),
    ],
    ids=["synthetic", "incomplete"],
)
def test_doubtful_data_is_refused_unless_allowed_and_stays_labelled(raw, out, name, content, allow, label):
    build(write(raw, {name: content}), out)
    with pytest.raises(InputError, match=allow.replace("_", "-")):
        freeze(out, "1")
    freeze(out, "1", ReleaseOptions(**{allow: True}))
    for page in ("DATASHEET.md", "datapackage.json", "report/index.html"):
        assert label in (out / "releases/1" / page).read_text().upper()


def test_verify_names_one_flipped_byte_in_any_file(out):
    freeze(out, "1")
    folder = out / "releases/1"
    assert verify(open_suite(folder)) == []
    for name in (
        "training/KPIT.parquet",
        "tables/prices.parquet",
        "report/index.html",
        "DATASHEET.md",
        "SHA256SUMS",
        "datapackage.json",
    ):
        position = {"datapackage.json": (folder / name).read_bytes().find(b"benchmark suite")}.get(name)
        flip_byte(folder / name, position)
        assert name in " ".join(verify(open_suite(folder)))
        flip_byte(folder / name, position)
    (folder / "testing/KBOS.parquet").rename(folder / "extra.parquet")
    assert verify(open_suite(folder)) == [
        "extra.parquet: the file is not part of the suite.",
        "testing/KBOS.parquet: the file is missing.",
    ]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (
            lambda x: x.filter(pl.int_range(pl.len()) != 5),
            "KPIT training: the minutes are not gap-free, first at 2004-01-01 00:06",
        ),
        (lambda x: x.with_columns(ola5=True), "KPIT training: ola5 breaks OLA 5: visible after"),
        (lambda x: x.with_columns(pl.col("wind_knots").cast(pl.Int8)), "training/KPIT.parquet: wind_knots is Int8"),
        (lambda x: x.with_columns(pl.col("wind_knots") + 200), "training/KPIT.parquet: wind_knots has values outside"),
        (lambda x: x.head(-1), "KPIT: testing does not start the minute after"),
        (lambda x: x.tail(-1), "KPIT: 8,622 lines were read"),
    ],
)
def test_verify_checks_invariants_even_when_the_hashes_hold(out, change, problem):
    folder = out / "suite"
    about, changed = open_suite(folder).provenance, change(pl.read_parquet(folder / "training/KPIT.parquet"))
    changed.write_parquet(folder / "training/KPIT.parquet")
    package.write(folder, package.describe(folder, about, {}))
    assert verify(open_suite(folder))[0].startswith(problem)


def test_diff_is_per_station_and_column(raw, out, tmp_path):
    build(raw, tmp_path / "other", seed=1, stations="KPIT")
    ours, other = open_suite(out / "suite"), open_suite(tmp_path / "other/suite")
    found = diff(ours, other)
    assert set(found.filter(station="KBOS")["change"]) == {"removed"}
    assert found.filter(station="KPIT").select("part", "column").rows() == [("training", "f1440"), ("testing", "f1440")]
    change = other.testing().collect()["f1440"] - ours.testing("KPIT").collect()["f1440"]
    assert found.select("rows", "largest").row(-1) == ((change != 0).sum(), change.abs().max())
    assert diff(ours, ours).is_empty()


def test_an_interrupted_publication_is_invisible_and_can_be_repeated(out, tmp_path):
    release, place, written = freeze(out, "1"), tmp_path / "public", []

    class Failing(Store):
        def write(self, path, content):
            written.append(path)
            if len(written) == 10:
                raise InputError("the line went dead")
            super().write(path, content)

    with pytest.raises(InputError, match="went dead"):
        publish(release, Failing(place))
    with pytest.raises(InputError, match="is not a suite"):
        open_suite(place / "1")
    publish(release, Failing(place))
    assert written[-2:] == ["1/datapackage.json", "index.json"]
    assert digests(place / "1") == digests(out / "releases/1")
    with pytest.raises(InputError, match="never overwritten"):
        publish(release, Store(place))


def test_publishing_to_s3_and_reading_back(out, cli, monkeypatch):
    import httpx
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    environment = {"ENDPOINT_URL": f"http://127.0.0.1:{port}", "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    for name, value in (environment | {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    try:
        httpx.put(f"http://127.0.0.1:{port}/wind").raise_for_status()
        write(out.parent, {"asos-bench.toml": b"[release]\npublish_inputs = true"})
        assert cli("release", "1.0.0", "--to", "s3://wind/suite").out == "Released s3://wind/suite/1.0.0\n"
        assert (
            open_suite("s3://wind/suite/1.0.0")
            .training()
            .collect()
            .equals(open_suite(out / "suite").training().collect())
        )
        assert cli("verify", "s3://wind/suite/1.0.0").code == 0
        assert cli("diff", "s3://wind/suite/1.0.0", out / "suite").out == "No differences.\n"
        assert "holds releases" in cli("verify", "s3://wind/suite").err
        shutil.rmtree(out / "releases")
        assert cli("reproduce", "s3://wind/suite/1.0.0", "--raw", "nowhere").code == 0
        assert "never overwritten" in cli("release", "1.0.0", "--to", "s3://wind/suite").err
        assert cli("release", "2", "--to", "s3://no-such-bucket/suite").code == 1
    finally:
        server.stop()


def test_a_release_opens_over_http_and_damage_is_seen(out, archive):
    freeze(out, "1")
    archive.files = {f"/1/{name}": (out / "releases/1" / name).read_bytes() for name in digests(out / "releases/1")}
    suite = open_suite(f"http://127.0.0.1:{archive.server.server_port}/1")
    assert suite.table("energy").collect().height == 4
    archive.files["/1/tables/energy.parquet"] += b"x"
    with pytest.raises(InputError, match=r"energy\.parquet is damaged"):
        suite.table("energy")


def test_releases_share_what_is_unchanged_but_not_what_is_damaged(cli, raw, out):
    cli("release", "1")
    flip_byte(out / "releases/1/training/KBOS.parquet")
    build(write(raw, {"64050KPIT200402.dat": month("KPIT", 2, seed=1)}), out)
    cli("release", "2")

    def shared(path):
        return (out / "releases/1" / path).samefile(out / "releases/2" / path)

    assert all(map(shared, ("testing/KBOS.parquet", "report/plotly.min.js", "report/KBOS.html")))
    assert not any(map(shared, ("testing/KPIT.parquet", "training/KBOS.parquet")))
    assert not (out / "suite/testing/KBOS.parquet").samefile(out / "releases/2/testing/KBOS.parquet")
    assert cli("verify", out / "releases/2").code == 0
