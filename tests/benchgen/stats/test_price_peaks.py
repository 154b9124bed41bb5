import numpy as np
import polars as pl
import pytest

from benchgen import open_suite
from benchgen.stats.price_peaks import peak_trend, peaks_by_year

from samples import REAL, needs_real_data

# Gadola (2019), listing 4: the years 2003 to 2017.
PUBLISHED = [1.01, 1.06, 1.02, 0.98, 0.97, 0.98, 0.95, 1.08, 1.05, 1.20, 1.20, 1.29, 0.99, 1.65, 1.36]


@needs_real_data
def test_ontarios_prices_give_the_published_proportions():
    peaks = peaks_by_year(open_suite(REAL / "published").prices("KPIT"))
    assert peaks["proportion"].round(2).to_list() == PUBLISHED[1:12]


def test_the_published_proportions_give_the_published_trend():
    found = peak_trend(pl.DataFrame({"year": range(2003, 2018), "proportion": PUBLISHED}), seed=0)
    assert (found.z, found.slope_per_year, found.s) == (pytest.approx(2.282, abs=5e-4), pytest.approx(0.025), 47)
    assert found.p == pytest.approx(0.0225, abs=1e-4)  # Two-sided, from Z.


def test_short_years_and_peaks_below_zero_give_no_proportion():
    time = pl.datetime_range(pl.datetime(2012, 1, 1), pl.datetime(2014, 2, 1), "1h", eager=True)
    price = np.where(time.dt.year() == 2012, -1.0, np.where(time.dt.hour() == 18, 3.0, 2.0))
    peaks = peaks_by_year(pl.DataFrame({"time_local": time, "price_per_kwh": price}))
    assert peaks["year", "proportion"].rows() == [(2012, None), (2013, 1.5)]
    assert peak_trend(peaks, 0).p is None
