import gzip
import subprocess
import sys

import polars as pl
import pytest

from asos_etl import InputError, read_station
from benchgen import open_suite

from samples import REAL, digests, joined, line, month, needs_real_data, write


def same_as_in_the_suite(wind, suite):
    built = pl.concat([suite.training(wind.station), suite.testing(wind.station)], how="diagonal")
    dropped = suite.table("dropped").filter(station=wind.station).collect()
    assert wind.minutes.schema.items() <= built.collect_schema().items()
    return wind.minutes.equals(built.select(wind.minutes.columns).collect()) and wind.dropped.equals(dropped)


def test_it_cleans_as_a_build_does(synthetic):
    wind = read_station(synthetic / "raw", "kstl")
    assert {"anachronistic", "duplicate", "spike", "gale"} <= set(wind.dropped["reason"])
    assert wind.synthetic and same_as_in_the_suite(wind, open_suite(synthetic / "out/suite"))


@needs_real_data
def test_and_so_on_real_files(real):
    assert same_as_in_the_suite(read_station(REAL / "raw", "KDAL"), open_suite(real))


def test_a_single_day_needs_no_prefect_and_writes_nothing(tmp_path):
    before = digests(write(tmp_path, {"day.gz": gzip.compress(month(days=1))}))
    script = (
        "import sys, asos_etl; wind = asos_etl.read_station('day.gz'); "
        "print(wind.station, wind.minutes.height, wind.dropped.height, {'prefect', 'benchgen'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "KPIT 1440 3 set()\n" and digests(tmp_path) == before


def test_a_clean_file_drops_nothing(tmp_path):
    wind = read_station(write(tmp_path, {"x": joined([line(0)])}))
    assert (wind.minutes.height, wind.dropped.shape) == (1, (0, 5))


@pytest.mark.parametrize(
    ("path", "station", "message"),
    [
        ("", None, "several stations: KBOS, KPIT. Name one"),
        ("", "KSFO", "no data for KSFO. It has: KBOS, KPIT"),
        ("", "pit", "Did you mean KPIT"),
        ("64050KBOS200403.dat", None, "64050KBOS200403.dat is an HTML page"),
        ("nowhere", None, "does not exist"),
        ("notes.txt", None, "holds no one-minute ASOS data. notes.txt is not ASOS data"),
    ],
)
def test_what_is_wrong_is_named(raw, path, station, message):
    write(raw, {"notes.txt": b"hello", "64050KBOS200403.dat": b"<html>"})
    with pytest.raises(InputError, match=message):
        read_station(raw / path, station)
    assert read_station(raw, "KPIT").station == "KPIT"


def test_a_bad_month_is_left_out_with_a_warning(raw):
    with pytest.warns(UserWarning, match="is an HTML page"):
        wind = read_station(write(raw, {"64050KBOS200403.dat": b"<html>", "64050KBOS200404.dat": b""}), "KBOS")
    assert not wind.complete and "200404.dat is empty" in wind.warnings[1] and wind.minutes.height == 34 * 1440
