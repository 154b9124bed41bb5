"""Opening 2019-format files in a zip, or deep in a folder. All the wind here is synthetic."""

import gzip
import json
import pickle
import zipfile

import pytest
from zips import wind_files, zipped

from benchgen import InputError, open_suite
from benchgen.release.check.diff import diff
from benchgen.release.check.verify import verify
from benchgen.release.publish.zenodo import packing
from benchgen.suite.legacy.export import export_suite

from samples import flip_byte, write

TESTING = "testingKPIT2013-2014in.csv"
ROWS = b"timestamp,wind_knots,actual vs. interpolated,f1440\n2013010100000500,3,a,7\n2013010100010501,4,i,-1\n"
OTHERS = {"README.txt": b"Wind", f"__MACOSX/wind/._{TESTING}": b"\0\5", f"__MACOSX/{TESTING}": b"", ".DS_Store": b""}


def speeds(path):
    return open_suite(path).testing("KPIT").collect()["wind_knots"].to_list()


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r", b"\r\r\n"])
@pytest.mark.parametrize("depth", ["", "wind/all 30/", "./", "wind\\all\\"])
def test_a_zip_opens_at_any_depth_with_any_line_ending(tmp_path, depth, ending):
    path = zipped(tmp_path / "wind.zip", OTHERS | {depth + TESTING: ROWS.replace(b"\n", ending)})
    assert speeds(path) == speeds(path.as_uri()) == [3, 4]
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_is_searched_by_the_same_rule(tmp_path):
    assert speeds(write(tmp_path, OTHERS | {f"wind/testing/{TESTING}": ROWS})) == [3, 4]


def test_a_zip_may_have_any_name_and_gzipped_members(tmp_path):
    assert speeds(zipped(tmp_path / "wind.zip?download=1", {f"{TESTING}.gz": gzip.compress(ROWS)})) == [3, 4]


def test_a_zip_of_an_export_is_the_suite(synthetic, tmp_path):
    suite = open_suite(synthetic / "out")
    export_suite(suite, tmp_path / "old")
    path = zipped(tmp_path / "old.zip", {f"a/b/{x.name}": x.read_bytes() for x in (tmp_path / "old").iterdir()})
    opened = pickle.loads(pickle.dumps(open_suite(path)))
    assert opened.synthetic and opened.tables == open_suite(tmp_path / "old").tables
    assert diff(suite, opened).is_empty() and verify(opened) == []


def test_a_zips_id_follows_its_data(tmp_path):
    contents = (ROWS, ROWS, ROWS.replace(b",3,", b",5,"))
    ids = [open_suite(zipped(tmp_path / f"{n}.zip", {TESTING: rows})).id for n, rows in enumerate(contents)]
    assert ids[0] == ids[1] != ids[2]


def test_an_output_folder_is_its_suite_though_it_holds_an_export(out):
    write(out, {f"old/{TESTING}": ROWS})
    assert open_suite(out).stations == ["KBOS", "KPIT"]


def test_a_price_file_deep_in_a_folder_makes_no_suite(tmp_path):
    with pytest.raises(InputError, match="is not a suite"):
        open_suite(write(tmp_path, {"raw/HOEP.csv": b""}))


@pytest.mark.parametrize("second", [f"b/{TESTING}", "a/testingKPIT2013-2013in.csv", f"b/{TESTING}.gz"])
def test_two_files_for_one_partition_are_refused(tmp_path, second):
    files = {f"a/{TESTING}": ROWS, second: ROWS}
    for path in (zipped(tmp_path / "wind.zip", files), write(tmp_path / "wind", files)):
        with pytest.raises(InputError, match="two testing files for KPIT") as refusal:
            open_suite(path)
        assert all(name in str(refusal.value) for name in files)


def test_a_cut_download_is_refused(tmp_path):
    path = zipped(tmp_path / "wind.zip", {TESTING: ROWS})
    for content in (path.read_bytes()[:-30], b"", b"<html>Too many requests</html>", path.read_bytes()[20:]):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"wind\.zip.* truncated or damaged.* Download it again"):
            speeds(path)


def test_no_damaged_byte_is_misread(tmp_path):
    path = zipped(tmp_path / "wind.zip", {TESTING: ROWS})
    whole, refused = path.read_bytes(), 0
    for position in range(len(whole)):
        path.write_bytes(whole)
        flip_byte(path, position)
        try:
            assert speeds(path) == [3, 4]
        except InputError as error:
            assert "wind.zip" in str(error)
            refused += 1
    assert refused > len(whole) / 2


@pytest.mark.parametrize(("offset", "value", "cause"), [(8, 1, "is encrypted"), (10, 9, "cannot be read in place")])
def test_a_member_that_python_cannot_unpack_is_named(tmp_path, offset, value, cause):
    """The offsets are those of the flags and the method in a zip's directory. Method 9 is Deflate64."""
    path = zipped(tmp_path / "wind.zip", {TESTING: ROWS})
    content = bytearray(path.read_bytes())
    content[content.index(b"PK\1\2") + offset] = value
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"{TESTING} {cause}.* Unpack the zip"):
        speeds(path)


def test_a_zip_bomb_is_refused(tmp_path):
    with pytest.raises(InputError, match="zip bomb"):
        speeds(zipped(tmp_path / "wind.zip", {TESTING: ROWS + b"\n" * 2**26}))


def test_each_zip_of_a_release_says_to_unpack_it(cli, out, tmp_path, monkeypatch):
    assert cli("release", "1").code == 0
    monkeypatch.setattr(packing, "PART_BYTES", packing.size_of(out / "releases/1") // 2)
    for name, paths in packing.plan(out / "releases/1", "asos-bench-1").items():
        packing.write_zip(tmp_path / name, out / "releases/1", paths, "asos-bench-1")
        ran = cli("verify", name)
        assert ran.code == 1 and "Parquet suite or release" in ran.err and "Unpack it" in ran.err


@pytest.mark.parametrize("member", ["asos-bench-1/report/KPIT.html", f"inputs/{'0a' * 32}", "asos-bench-1-part01.zip"])
def test_a_zip_from_zenodo_with_no_parquet_says_to_unpack_them_all(cli, tmp_path, member):
    path = zipped(tmp_path / "asos-bench.inputs-2004.zip", {member: b"anything"})
    for given in (path, path.parent):
        ran = cli("verify", given)
        assert ran.code == 1 and "Unpack" in ran.err and "all in one place" in ran.err


def test_a_folder_of_zenodos_zips_says_to_unpack_them_and_then_verifies(cli, out, tmp_path):
    assert cli("release", "1").code == 0
    release = out / "releases/1"
    downloads = write(tmp_path / "downloads", {"DATASHEET.md": (release / "DATASHEET.md").read_bytes()})
    for name, paths in packing.plan(release, "asos-bench-1").items():
        packing.write_zip(downloads / name, release, paths, "asos-bench-1")
    ran = cli("verify", downloads)
    assert ran.code == 1 and "Unpack them all in one place" in ran.err
    for path in downloads.glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(downloads)
    assert cli("verify", downloads / "asos-bench-1").code == 0


def test_other_files_and_places_say_what_to_do(tmp_path):
    inner = zipped(tmp_path / "inner.zip", {TESTING: ROWS})
    with pytest.raises(InputError, match="further archives inside it"):
        open_suite(zipped(tmp_path / "outer.zip", {"inner.zip": inner.read_bytes()}, zipfile.ZIP_STORED))
    with pytest.raises(InputError, match="Give the folder that holds it"):
        open_suite(write(tmp_path, {TESTING: ROWS}) / TESTING)
    with pytest.raises(InputError, match="Download it, and give its path"):
        open_suite("memory://files/wind.zip")


def test_the_wind_alone_scores_as_the_suite_does(cli, synthetic, tmp_path):
    zipped(tmp_path / "wind.zip", wind_files(synthetic / "out", tmp_path / "old"))
    for ola in (1, 3, 5):
        run = "score", "--algorithm", "static", "--station", "KSTL", "--ola", ola, "--json", "--suite"
        ours, theirs = (json.loads(cli(*run, path).out) for path in (synthetic / "out", "wind.zip"))
        assert ours["net_norm"] == theirs["net_norm"] > 0
