from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchgen import open_suite
from benchgen.stats.tables import tables_from_counts
from benchgen.stats.trends import trend
from benchgen.stats.weibull import fit

from samples import REAL, needs_real_data


def histogram(shape, scale, size, seed=0):
    return np.bincount((scale * np.random.default_rng(seed).weibull(shape, size)).astype(int), minlength=126)


def test_the_fit_is_scipys_for_interval_data():
    counts = histogram(1.8, 9, 2000)
    low = np.repeat(np.arange(126.0), counts)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.interval_censored(low, low + 1), 2, floc=0, scale=9)
    found = fit(counts)
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert (found.n, found.calm_share) == (2000, counts[0] / 2000)
    distance = max(abs((low < edge).mean() - stats.weibull_min.cdf(edge, shape, scale=scale)) for edge in range(60))
    assert found.ks_distance == pytest.approx(distance, abs=1e-4)


@pytest.mark.parametrize(
    ("counts", "note"), [([0, 0], "no measured"), ([9], "all calm"), ([0, 0, 7], "constant"), ([0, 3, 4], "constant")]
)
def test_degenerate_data_gets_nulls_and_a_note(counts, note):
    found = fit(np.array(counts))
    assert (found.shape, found.scale, found.shape_2019) == (None, None, None)
    assert note in found.note


@needs_real_data
def test_the_check_values_on_real_speeds():
    wind = open_suite(REAL / "static-runs").testing().filter(~pl.col("interpolated")).collect()["wind_knots"]
    found = fit(np.bincount(wind))
    assert [round(x, 3) for x in (found.shape, found.scale, found.shape_2019)] == [2.128, 10.447, 0.485]
    assert round(found.scale_2019, 4) == 0.0179


def test_the_trend_check_values():
    series = np.array([1.01, 1.06, 1.02, 0.98, 0.97, 0.98, 0.95, 1.08, 1.05, 1.20, 1.20, 1.29, 0.99, 1.65, 1.36])
    found = trend(series, 0)
    assert (found.z, found.s, found.tau, found.slope_per_year) == pytest.approx(
        (2.2820051, 47, 0.447619, 0.025), abs=1e-6
    )
    assert found.p < 0.05 and found.p_bootstrap < 0.1
    assert found == trend(series, 0)


def test_an_undefined_hamed_rao_is_null():
    found = trend(np.arange(10.0), 0)
    assert found.p < 0.001 and found.p_hamed_rao is None and "Hamed-Rao" in found.note


def test_the_slope_is_per_calendar_year():
    assert trend(np.array([0, np.nan, 2, np.nan, 4, np.nan, 6]), 0).slope_per_year == 1


def test_thin_years_are_left_out():
    years = {2004 + n: histogram(2, 8 + n, 1000 if n == 1 else 300_000, n) for n in range(5)}
    counts = {"training": {year: years[year] for year in range(2004, 2008)}, "testing": {2008: years[2008]}}
    found = tables_from_counts(counts, date(2008, 1, 1), 0)["trends"].filter(parameter="scale")
    assert found["years"].to_list() == [3, 4]
    assert found["z"][0] is None and "under 4 years" in found["note"][0]
    assert found["slope_per_year"][1] == pytest.approx(1, abs=0.02)
