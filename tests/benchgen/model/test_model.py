from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError, times
from asos_etl.read.prices import IESO_NOTICE, merge_prices, read_prices
from benchgen import open_suite
from benchgen.model import membership, quiet_hours
from benchgen.model.forecasts.noise import noisy_column
from benchgen.model.forecasts.settings import Forecast
from benchgen.model.partitions import default_cut, split
from benchgen.model.quiet_hours import NoiseHours

from samples import REAL, build, needs_real_data

FIRST = times.minute_of(date(2004, 1, 1))


def minutes(wind, first=FIRST):
    return pl.DataFrame({"time_local": times.every_minute(first, len(wind)), "wind_knots": np.array(wind, np.int32)})


@pytest.mark.parametrize(
    ("last", "cut"),
    [
        (date(2014, 12, 31), date(2013, 1, 1)),
        (date(2008, 12, 31), date(2008, 1, 1)),
        (date(2004, 12, 31), date(2004, 11, 1)),
        (date(2004, 1, 31), date(2004, 1, 26)),
        (date(2004, 1, 2), date(2004, 1, 2)),
        (date(2004, 1, 1), None),
    ],
)
def test_default_cut(last, cut):
    assert default_cut(FIRST, times.minute_of(last) + 1439) == cut


def test_a_split_that_cannot_be_made_says_why():
    with pytest.raises(InputError, match="KPIT is too short to split"):
        split("KPIT", minutes([5] * 100), None)
    with pytest.raises(InputError, match="testing would be empty"):
        split("KPIT", minutes([5] * 2000), date(2005, 1, 1))


def errors(first=FIRST, length=300_000, seed=0, station="KPIT", **options):
    forecast = Forecast(**{"horizon_minutes": 1440} | options).as_noise(strict=False)
    return (noisy_column(minutes([60] * length, first), forecast, seed, station, 10.0) - 60).to_numpy()


def test_forecast_error_has_the_stated_size_and_bias():
    found = errors()
    assert np.isnan(found[-1440:]).all() and not np.isnan(found[:-1440]).any()
    assert np.nanmean(found) == pytest.approx(-0.5, abs=0.02)
    assert np.nanstd(found) == pytest.approx(np.sqrt(9 + 1 / 12), abs=0.02)
    assert abs(np.corrcoef(found[:-1441], found[1:-1440])[0, 1]) < 0.01


def test_forecast_looks_ahead_and_is_never_negative():
    exact = noisy_column(minutes(range(10)), Forecast(horizon_minutes=3, error_ratio=0), 0, "KPIT", 5.0)
    assert (exact.name, exact.to_list()) == ("f3", [*range(3, 10), None, None, None])
    assert noisy_column(minutes([0] * 99), Forecast(horizon_minutes=1, error_ratio=0.3), 0, "KPIT", 9.0).min() == 0
    assert np.isnan(errors(length=100)).all()


@pytest.mark.parametrize("correlation", [0, 120])
def test_noise_depends_only_on_seed_station_horizon_and_minute(correlation):
    whole, options = errors(correlation_minutes=correlation)[:200_000], {"correlation_minutes": correlation}
    assert (errors(FIRST + 70_001, **options)[:100_000] == whole[70_001:170_001]).all()
    for other in ({"seed": 1}, {"station": "KBOS"}, {"horizon_minutes": 60}):
        assert (errors(**options, **other)[:200_000] != whole).mean() > 0.8


def test_correlated_errors_keep_their_size():
    found = errors(length=2_000_000, correlation_minutes=60)[:-1440]
    assert found.std() == pytest.approx(3, abs=0.06)
    assert np.corrcoef(found[:-60], found[60:])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


def test_membership():
    found = membership.not_windy_of(minutes([1] * 10 + [2] * 5 + [0]))  # Energies 10 and 40.
    assert found[:4] == pytest.approx([1, 1 - 0.2 / 0.8, 0, 0])
    assert [membership.windy_threshold(found, cut) for cut in (0.9, 0.75)] == [1, 2]
    assert membership.windy_threshold(membership.not_windy_of(minutes([0]))) is None


def test_holidays():
    days = (date(2011, 1, 1) + timedelta(days=n) for n in range(365))
    assert [f"{day:%m-%d}" for day in days if quiet_hours.is_holiday(day)] == [
        "01-01",
        "01-17",
        "05-30",
        "07-04",
        "09-05",
        "11-24",
        "12-25",
    ]


def test_noise_is_allowed_strictly_between_start_and_end():
    until = quiet_hours.minutes_until_quiet(quiet_hours.built_in()["KATL"], FIRST, 4 * 1440, 300).reshape(4, 1440)
    edges = [(np.flatnonzero(day)[0], np.flatnonzero(day)[-1]) for day in until]  # A holiday, then Friday to Sunday.
    assert edges == [(541, 1139), (421, 1139), (541, 1139), (541, 1139)]
    assert until[1, 1120] == 20


def test_the_wait_for_quiet_hours_runs_over_midnight():
    until = quiet_hours.minutes_until_quiet(NoiseHours(weekdays="always", saturday="never"), FIRST + 5, 2880, 300)
    assert (until[0], until[2874], until[2875]) == (2875, 1, 0)


def test_a_station_without_quiet_hours_is_told_how_to_add_them():
    assert quiet_hours.hours_of("KDAL", quiet_hours.built_in()).assumed == "typical"


IESO = r"""\\Yearly report,,
\\For 2020,,
Date,Hour,HOEP,Hour 1 Predispatch
2020-03-08,1,-4.5,9
2020-03-08,24,"1,258.10",
"""


def test_ieso_prices_are_hour_ending_and_per_megawatt_hour():
    prices = read_prices(IESO, "p.csv")
    assert prices.hours.rows() == [(datetime(2020, 3, 8, 0), -0.0045), (datetime(2020, 3, 8, 23), 1.2581)]
    assert prices.notices == [IESO_NOTICE]
    with pytest.raises(InputError, match=r"p.csv, line 4: Hour is '0', not a whole number from 1 to 24"):
        read_prices(IESO.replace("08,1,", "08,0,"), "p.csv")


def test_missing_and_repeated_hours_are_reported_and_never_shifted():
    text = "Date,Hour,HOEP\n" + "".join(
        f"2020-01-01,{hour},{price}\n" for hour, price in ((1, 1), (2, 2), (2, 9), (3, ""), (5, 5), (5, 5))
    )
    merged = merge_prices([("p.csv", read_prices(text, "p.csv"))])
    assert merged.hours.rows() == [(datetime(2020, 1, 1, 0), 0.001), (datetime(2020, 1, 1, 4), 0.005)]
    assert [warning.split(": ", 1)[1] for warning in merged.warnings] == [
        "hours repeated in p.csv: 2 (first 2020-01-01 01:00).",
        "hours given two different prices, and so left out: 1 (first 2020-01-01 01:00).",
        "hours missing: 2 (first 2020-01-01 02:00).",
    ]


@needs_real_data
class TestAgainstThePublishedFiles:
    @pytest.fixture
    def published(self):
        return open_suite(REAL / "published")

    def test_thresholds(self, published):
        found = dict(
            published.table("windy_thresholds").filter(pl.col("lambda") == 0.9).drop("lambda").collect().rows()
        )
        assert len(found) == 30
        assert [found[station] for station in ("KPIT", "KBOS", "KCLT", "KSFO")] == [7, 9, 5, 10]

    def test_sunsets(self, published, real):
        both = published.table("sunsets").join(open_suite(real).table("sunsets"), ["station", "date"]).collect()
        assert both.height == 4018
        assert (both["sunset_local"] - both["sunset_local_right"]).abs().max() <= timedelta(minutes=1)

    def test_power_curve(self, published, real):
        assert published.table("power_curve").collect().equals(open_suite(real).table("power_curve").collect())

    def test_prices_and_their_notice_reach_the_suite(self, raw, tmp_path):
        (source,) = (REAL / "published").glob("HOEP*")
        (raw / source.name).symlink_to(source)
        build(raw, tmp_path)
        prices = open_suite(tmp_path / "suite").table("prices").collect()
        assert (prices.height, (prices["price_cad_per_kwh"] < 0).sum()) == (96_432, 1995)
        assert prices.row(0) == (datetime(2004, 1, 1), 0.0309)
        assert "Copyright © 2017 Independent Electricity" in (tmp_path / "suite/datapackage.json").read_text()


def test_a_price_is_never_read_in_a_guessed_unit():
    assert read_prices("Date,Hour (0-23),HOEP (C$ / k Wh)\n1-Jan-04,0,0.03", "p").hours.row(0)[1] == 0.03
    for title in ("HOEP", "HOEP (cents/kWh)"):
        with pytest.raises(InputError, match=r"p, line 1: the unit of .* is unclear"):
            read_prices(f"Date,Hour (0-23),{title}\n1-Jan-04,0,3", "p")


def test_blank_prices_at_either_end_are_reported():
    text = "Date,Hour,HOEP\n2020-01-01,1,\n2020-01-01,2,5\n2020-01-01,3,n/a"
    assert merge_prices([("p", read_prices(text, "p"))]).warnings == [
        "Prices: hours missing: 2 (first 2020-01-01 00:00)."
    ]
