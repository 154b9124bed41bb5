import gzip
import re
from datetime import datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from asos_etl import InputError
from benchgen import open_suite
from benchgen.model import quiet_hours
from benchgen.release.check.diff import diff
from benchgen.release.check.verify import verify
from benchgen.scoring import Baseline, score
from benchgen.suite.legacy import names
from benchgen.suite.legacy.export import export_suite

from samples import REAL, build, joined, needs_real_data, write

HEADER = "timestamp,wind_knots,actual vs. interpolated,f1440"


def test_export_then_open_returns_the_same_values(synthetic, tmp_path):
    suite = open_suite(synthetic / "out/suite")
    assert export_suite(suite, tmp_path) == []
    again = open_suite(tmp_path)
    assert (again.stations, again.synthetic) == (suite.stations, True)
    for ours, theirs in ((suite.training(), again.training()), (suite.testing(), again.testing())):
        assert_frame_equal(ours.drop("direction_deg", "gust_knots"), theirs.drop("direction_deg", "gust_knots"))
    assert len(again.tables) == 6
    for name in again.tables:
        assert_frame_equal(suite.table(name), again.table(name), rel_tol=0, abs_tol=6e-9)
    assert diff(suite, again).is_empty() and verify(again) == []
    training = (tmp_path / "trainingKPIT2013-2014in.csv").read_text().splitlines()
    assert training[0] == f"{HEADER},OLA5" and re.fullmatch(r"2013100100000500,\d+,a,\d+,[dr]", training[1])
    assert training[-1].split(",")[3] == "-1"
    assert "SYNTHETIC" in (tmp_path / "SYNTHETIC.txt").read_text()


def test_options_survive_an_export_and_stale_files_do_not(raw, tmp_path):
    harvester = {"name": "=small", "power_kw": [0, 0, 1.5, 80], "ramp_minutes": 5}
    hours = {"KPIT": {"weekdays": "always", "sunday": "8:00-sunset", "latitude": 40.5, "longitude": -80.2}}
    build(
        raw, tmp_path, forecasts=[{"horizon_minutes": 60}], harvester=harvester, quiet_hours=hours, ceiling_columns=True
    )
    suite = open_suite(tmp_path / "suite")
    export_suite(suite, tmp_path / "export")
    assert diff(suite, open_suite(tmp_path / "export")).is_empty()
    assert (tmp_path / "export/trainingKPIT2004-2004in.csv").read_text().startswith(f"{HEADER},OLA5,f60,OLA1,OLA3\n")
    assert ",'=small\n0,,,,,,0\n" in (tmp_path / "export" / names.POWER_CURVE).read_text()
    build(raw, tmp_path, stations="KBOS")
    export_suite(open_suite(tmp_path / "suite"), tmp_path / "export")
    assert open_suite(tmp_path / "export").stations == ["KBOS"]


def test_published_files_are_never_overwritten(out, tmp_path):
    write(tmp_path, {"theirs/testingKPIT2013-2014in.csv": b"mine"})
    with pytest.raises(InputError, match="not an export"):
        export_suite(open_suite(out / "suite"), tmp_path / "theirs")


def test_a_folder_with_one_file_opens(tmp_path):
    rows = f"{HEADER}\r\n2013010123590459,3,a,7\r\n2013010200000500,4,i,-1\r\n"
    suite = open_suite(write(tmp_path, {"testingKDAL2013-2014in.csv.gz": gzip.compress(rows.encode())}))
    found = suite.testing("KDAL").select(pl.col("time_utc").dt.hour(), "wind_knots", "gap_minutes", "f1440").collect()
    assert found.rows() == [(4, 3, 0, 7), (5, 4, 1, None)]
    with pytest.raises(InputError, match="no training minutes for KDAL"):
        suite.training("KDAL")
    with pytest.raises(InputError, match="no table 'prices'"):
        suite.table("prices")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2013010100000500,3,a,7", "not later than the row before"),
        ("2.01301E+15,3,a,7", "16 digits"),
        ("2013010100010500,3,a,7", "spreadsheet"),
        ("2013010100010501,300,a,7", "from 0 to 125"),
        ("2013010100010501,3,x,7", "not 'i' or 'a'"),
        ("2013010100010501,3,a", "f1440 is empty"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    write(tmp_path, {"testingKPIT2013-2014in.csv": f"{HEADER}\n2013010100000500,3,a,7\n{row}\n".encode()})
    with pytest.raises(InputError, match=f"in.csv, line 3: .*{cause}"):
        open_suite(tmp_path).testing()


@needs_real_data
def test_our_files_are_shaped_as_the_published_ones(out, tmp_path):
    published = REAL / "published"
    export_suite(open_suite(out / "suite"), tmp_path / "ours")
    assert (tmp_path / "ours" / names.QUIET_HOURS).read_bytes() == (published / names.QUIET_HOURS).read_bytes()
    assert len(quiet_hours.built_in()) == 30
    export_suite(open_suite(published), tmp_path / "again")
    for path in published.glob("*.*"):
        ours, theirs = ((folder / path.name).read_bytes().splitlines() for folder in (tmp_path / "again", published))
        if path.name == names.POWER_CURVE:
            ours, theirs = ([row.split(b",")[:7:6] for row in rows] for rows in (ours, theirs))
        if path.suffix == ".out" and "KPIT" not in path.name:  # Some have seven decimals, or nine.
            ours, theirs = ([float(row.split()[1]) for row in rows[1:]] for rows in (ours, theirs))
            theirs = pytest.approx(theirs, abs=6e-9)
        if path.name.startswith("HOEP"):
            ours, theirs = (
                [*rows[:2], *((*row.split(b",")[:2], float(row.split(b",")[2])) for row in rows[2:])]
                for rows in (ours, theirs)
            )
        assert ours == theirs, path.name


def test_every_score_is_the_same_through_an_export(raw, tmp_path):
    hours = [f"{datetime(2004, 1, 1) + timedelta(hours=n):%Y-%m-%d %H:%M},{(n % 7 - 2) / 3e4}" for n in range(900)]
    ontario = [f"2004-02-0{day},{hour},{hour - 9}" for day in (1, 2, 3) for hour in range(1, 25)]
    write(raw, {"p.csv": joined(["t,p", *hours]), "o.csv": joined(["Date,Hour,HOEP", *ontario])})
    market = {"file": "p.csv", "time": "t", "price": "p", "zone": "UTC", "unit": "kWh", "currency": "USD"}
    build(raw, tmp_path, prices=[market | {"stations": ["KPIT"]}], test_from="2004-02-02")
    suite = open_suite(tmp_path / "suite")
    assert any("pricesKPIT.csv" in warning for warning in export_suite(suite, tmp_path / "old"))
    exported = open_suite(tmp_path / "old")
    assert exported.table("station_prices").collect().equals(suite.table("station_prices").collect())
    for station, currency in (("KPIT", "USD"), ("KBOS", "CAD")):
        for ola in range(1, 7):
            ours, theirs = (score(Baseline("always", 31), x, station, ola) for x in (suite, exported))
            assert ours == theirs and ours.currency == currency
