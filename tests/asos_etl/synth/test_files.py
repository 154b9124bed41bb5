from datetime import date

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError
from asos_etl.stations import station_months
from asos_etl.synth.faults import RATES
from asos_etl.synth.files import write_synthetic
from benchgen import open_suite

from samples import build, digests, month, write

TWO_YEARS = station_months(["KDEN"], date(2013, 1, 1), date(2014, 12, 31))


@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 5)])
def test_the_faults_found_are_those_planted(tmp_path, seed, scale):
    planted = write_synthetic(tmp_path / "raw", TWO_YEARS, seed, fault_scale=scale)
    build(tmp_path / "raw", tmp_path)
    suite = open_suite(tmp_path / "suite")
    assert suite.table("dropped").select(planted.columns).collect().equals(pl.read_csv(tmp_path / "raw/planted.csv"))
    assert set(planted["reason"]) == set(RATES)
    assert suite.synthetic
    layouts = suite.table("layouts").collect()
    assert layouts["layout"].to_list() == ["middle", "late"]
    assert layouts["first_time_local"][1].hour + layouts["first_time_local"][1].minute > 0


def test_the_wind_is_like_real_wind(tmp_path):
    write_synthetic(tmp_path / "raw", station_months(["KDEN"], date(2010, 1, 1), date(2014, 12, 31)))
    build(tmp_path / "raw", tmp_path)
    suite = open_suite(tmp_path / "suite")
    assert suite.table("stations").collect()["sigma_knots_per_minute"][0] == pytest.approx(0.85, abs=0.04)
    fit = suite.table("weibull").filter(period="training").collect().row(0, named=True)
    assert 1.6 < fit["shape"] < 2.5 and fit["ks_distance"] < 0.02
    assert suite.table("trends").filter(period="all").collect()["p"].is_not_null().all()
    minutes = suite.training().collect()
    wind, time = minutes["wind_knots"], minutes["time_local"].dt
    assert np.corrcoef(wind[60:], wind[:-60])[0, 1] > 0.7
    assert wind.filter(time.hour() == 15).mean() > 1.3 * wind.filter(time.hour() == 3).mean()
    assert wind.filter(time.month().is_in([2, 3])).mean() > 1.1 * wind.filter(time.month().is_in([8, 9])).mean()


def test_files_depend_only_on_seed_station_and_month(tmp_path):
    write_synthetic(tmp_path / "together", TWO_YEARS[:2])
    for one in TWO_YEARS[1::-1]:
        write_synthetic(tmp_path / "apart", [one])
    write_synthetic(tmp_path / "other", TWO_YEARS[:2], seed=1)
    assert digests(tmp_path / "together") == digests(tmp_path / "apart") != digests(tmp_path / "other")


def test_real_files_are_never_overwritten(tmp_path):
    write(tmp_path, {"64050KPIT200401.dat": month(days=1)})
    with pytest.raises(InputError, match="is not synthetic"):
        write_synthetic(tmp_path, TWO_YEARS[:1])
