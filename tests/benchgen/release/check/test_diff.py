"""The summary with which ``diff`` of 2019-format files begins. All the wind here is synthetic."""

import json

from zips import wind_files, zipped

from benchgen import open_suite
from benchgen.release.check.diff import Speeds, compare_suites

from samples import build


def with_speeds_changed(content, count):
    lines = [line.split(b",") for line in content.splitlines()]
    for cells in lines[1 : count + 1]:
        cells[1] = b"%d" % (int(cells[1]) + 1)
    return b"\n".join(map(b",".join, lines))


def test_it_begins_with_each_stations_share_of_equal_speeds(cli, out, tmp_path):
    files = wind_files(out, tmp_path / "old")
    minutes = sum(content.count(b"\n") - 1 for name, content in files.items() if "KPIT" in name)
    for name, count in (("trainingKPIT2004-2004in.csv", 100), ("testingKPIT2004-2004in.csv", 20)):
        files[name] = with_speeds_changed(files[name], count)
    files["testingKDAL2004-2004in.csv"] = files["testingKBOS2004-2004in.csv"]
    zipped(tmp_path / "wind.zip", files)
    for order in (("wind.zip", "out"), ("out", "wind.zip")):
        printed = cli("diff", *order).out
        titles, boston, dallas, pittsburgh = (line.split() for line in printed.splitlines()[:4])
        assert titles[:3] == ["station", "equal", "speed"]
        assert boston == ["KBOS", "100.0000%", f"{minutes:,}", "0"] and dallas == ["KDAL", "-", "0", "0"]
        assert pittsburgh[2:] == [f"{minutes:,}", "120"]
        assert 0 <= 100 * (1 - 120 / minutes) - float(pittsburgh[1].rstrip("%")) < 1e-4
        assert printed.index("f1440 is") < printed.index("ola5 is") < printed.index("first at")
    listed = json.loads(cli("diff", "wind.zip", "out", "--json").out)
    assert [row["rows"] for row in listed if row["column"] == "wind_knots"] == [100, 20]


def test_speeds_are_matched_by_time_wherever_the_suites_are_cut(raw, out, tmp_path):
    published = open_suite(zipped(tmp_path / "wind.zip", wind_files(out, tmp_path / "old")))
    build(raw, tmp_path / "other", start="2004-01-02", test_from="2004-01-03")
    minutes = (30 + 3) * 1440  # From January 2 to February 3.
    assert compare_suites(published, open_suite(tmp_path / "other")).speeds["KPIT"] == Speeds(minutes, minutes)
