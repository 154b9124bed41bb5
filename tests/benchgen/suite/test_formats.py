"""Suites that each released format stored still open, whole."""

import pytest

from benchgen import open_suite
from benchgen.release.check.verify import verify
from benchgen.report.site import write_report
from benchgen.scoring import Baseline, score
from benchgen.suite.legacy.export import export_suite
from benchgen.suite.package import FORMAT_VERSION

from samples import ROOT


def stored(version):
    return open_suite(ROOT / f"tests/fixtures/synthetic-format-{version}")


@pytest.mark.filterwarnings("ignore:.*quiet hours are assumed")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_is_verified_scored_reported_and_exported(version, tmp_path):
    suite = stored(version)
    assert suite.provenance.format_version == version and verify(suite) == []
    (station,) = suite.stations
    result = score(Baseline("always", 31), suite, station, 3)
    assert result.compliant and write_report(suite, tmp_path / "report").stations_drawn == [station]
    export_suite(suite, tmp_path / "export")
    assert score(Baseline("always", 31), open_suite(tmp_path / "export"), station, 3).score == result.score


def test_format_3_keeps_all_that_it_brought():
    suite = stored(3)
    assert suite.table("closures").collect()["reason"].to_list() == ["SYNTHETIC event"]
    assumed = dict(suite.table("quiet_hours").select("station", "assumed").drop_nulls().collect().rows())
    assert assumed == {"KAGC": "typical", "KBOS": "universal"}
    assert suite.table("quality").collect()["shifted"].to_list() == [0]
    assert suite.forecasts().collect().height > 0 and suite.prices("KAGC").height == 72
    assert suite.provenance.settings.prices[0].time == ("Date", "HE")
