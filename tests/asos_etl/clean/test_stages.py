import json
from datetime import date, datetime

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asos_etl import InputError, times
from benchgen import open_suite

from real_months import figures_of
from samples import REAL, START, cleaned, line, needs_real_data, reasons_of


def breezy(count, start=0):
    """Lines whose speed changes by a knot a minute, so that the spike limit is near 20."""
    return [line(minute, 5 + minute % 2) for minute in range(start, start + count)]


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        ([0, 1, 5, 6, 7, 2, 3, 8], {6: "anachronistic", 7: "anachronistic"}),
        ([0, 1, 900, 2, 3, 4], {3: "anachronistic"}),
        ([900, 2, 3, 4], {1: "anachronistic"}),
        ([0, 1, 900, 2, 901], {4: "anachronistic"}),
        ([0, 1, 900, 901, 2, 3, 4], {3: "anachronistic", 4: "anachronistic"}),
        ([0, 1, 900, 901, 2, 3, 902], {5: "anachronistic", 6: "anachronistic"}),
        ([0, 900, 901, 1, 950, 2, 3, 4, 5], dict.fromkeys((2, 3, 5), "anachronistic")),
        ([0, 1, 5, 6, 1, 2, 3, 4, 5, 6, 7], {2: "duplicate", 3: "anachronistic", 4: "anachronistic", 5: "duplicate"}),
        ([0, 1, 2, 4, 5, 6, 1, 2, 3, 4, 5, 7], dict.fromkeys(range(7, 12), "anachronistic")),
        ([0, 1, 1, 1, 2], {2: "duplicate", 3: "duplicate", 4: "duplicate"}),
        ([0, 1, 2, 0, 2, 3], {3: "duplicate", 4: "anachronistic", 5: "duplicate"}),
    ],
)
def test_order(minutes, expected):
    assert reasons_of(cleaned(line(minute) for minute in minutes)) == expected


def test_a_spike_is_judged_from_the_last_kept_record_and_falls_never_count():
    lines = [*breezy(5000), *(line(5000 + n, 46) for n in range(3)), *breezy(10, 5003)]
    station = cleaned(lines)
    assert 20 < 20 * station.sigma < 40
    assert reasons_of(station) == {5001: "spike"}


def test_a_steady_rise_has_no_deviation_and_loses_nothing():
    station = cleaned(line(3 * n, n) for n in range(40))
    assert (station.sigma, reasons_of(station)) == (0, {})


def test_gales_need_a_witness():
    lines = [
        line(0, 47, gust=50),
        line(1, 50, gust=49),
        line(2, 52, gust=52),
        line(4, 52, gust=40),
        line(5, 55, gust="M"),
    ]
    station = cleaned([*lines, line(6, 40)])
    assert station.tables["gales"].select("kept", "witness").rows() == [
        (True, "previous_gust"),
        (True, "gust"),
        (False, "none"),
        (False, "none"),
    ]
    assert reasons_of(station) == {4: "gale", 5: "gale"}
    decided = cleaned([*lines, line(6, 40)], daily_maxima={times.minute_of(START) // 1440: 50})
    assert reasons_of(decided) == {3: "gale", 4: "gale", 5: "gale"}


def test_stray_and_clock():
    lines = [*breezy(20), line(20, station="KBOS"), line(datetime(2004, 2, 1)), line(21, offset=240), line(22)]
    for name in ("64050KPIT200401.dat", "anything"):
        assert reasons_of(cleaned(lines, name)) == {21: "stray", 22: "stray", 23: "clock"}


def test_guam_is_east_of_greenwich():
    assert cleaned(line(n, station="PGUM", offset=-600) for n in range(3)).utc_offset == -600


def test_warnings_name_an_odd_offset_and_a_heavy_loss():
    february = [line(datetime(2004, 2, 1, 0, n), "M" if n < 5 else 5, offset=240) for n in range(15)]
    offset, loss = cleaned([*breezy(30), *february]).warnings
    assert "KPIT 2004-02" in offset and "240" in offset
    assert "33%" in loss and "no_wind" in loss


def test_the_period_includes_its_last_day():
    station = cleaned([line(n) for n in (1439, 1440, 2879, 2880)], start=date(2004, 1, 2), end=date(2004, 1, 2))
    assert (reasons_of(station), station.minutes.height) == ({1: "outside_period", 4: "outside_period"}, 1440)


def test_interpolation_adds_repeatedly_and_truncates():
    assert cleaned([line(5, 5), line(9, 6)]).minutes.drop("time_local").rows() == [
        (5, False, 0, 180, 7),
        *[(5, True, 3, None, None)] * 3,
        (6, False, 0, 180, 8),
    ]
    # Ten additions of 0.1 come to just under 1, where a closed form gives 1.
    assert cleaned([line(0, 0), line(20, 2)]).minutes["wind_knots"][10] == 0


def test_layout_changes_are_recorded():
    lines = [line(0, layout="early"), line(1, "M"), line(2), line(3, "M"), line(4), line(5, layout="late")]
    runs = cleaned(lines).tables["layouts"].with_columns(pl.col("^.*time_local$").dt.minute())
    assert runs.rows() == [("early", 0, 0, 1), ("middle", 2, 4, 2), ("late", 5, 5, 1)]


def test_suspect_stretches_are_flagged_and_stay():
    frozen, short = [line(n, 9) for n in range(100, 165) if n != 130], [line(n, 8) for n in range(165, 224)]
    turning, calm = [line(n, 7, n % 2) for n in range(224, 400)], [line(n, 0, n % 360) for n in range(400, 1840)]
    station = cleaned([*breezy(100), *frozen, *short, *turning, *calm])
    assert station.tables["suspects"].select("kind", "measured_minutes", "wind_knots").rows() == [
        ("frozen", 64, 9),
        ("calm", 1440, 0),
    ]
    assert not reasons_of(station)
    assert cleaned(calm[1:]).tables["suspects"].is_empty()


def test_a_span_past_the_limit_and_a_station_with_no_good_line_are_refused():
    with pytest.raises(InputError, match="limit of 50 years"):
        cleaned([line(0), line(datetime(2060, 1, 1))])
    with pytest.raises(InputError, match=r"KPIT has no usable line.*no_wind"):
        cleaned([line(0, "M")])


RECORDS = st.tuples(
    st.integers(44_600, 44_700), st.one_of(st.integers(0, 130), st.just("M")), st.sampled_from([300, 300, 300, 240])
)


@given(st.lists(RECORDS, max_size=60), st.booleans())
def test_every_line_is_accounted_for(records, in_order):
    records = [(44_590, 5, 300), (44_591, 5, 300), *(sorted(records, key=lambda x: x[0]) if in_order else records)]
    lines = [line(minute, speed, offset=offset) for minute, speed, offset in records]
    try:
        station = cleaned(lines, "x")
    except InputError as error:
        assert "no usable line" in str(error)
        return
    dropped, minutes, quality = reasons_of(station), station.minutes, station.tables["quality"]
    kept = sorted((minute, speed) for number, (minute, speed, _) in enumerate(records, 1) if number not in dropped)
    measured = minutes.filter(~pl.col("interpolated")).select(
        (pl.col("time_local") - START).dt.total_minutes(), "wind_knots"
    )
    assert measured.rows() == kept
    assert minutes.height == kept[-1][0] - kept[0][0] + 1
    assert (minutes["time_local"].diff().drop_nulls().dt.total_seconds() == 60).all()
    assert (quality["lines"].sum(), quality["kept"].sum()) == (len(lines), len(lines) - len(dropped))
    assert quality["minutes_interpolated"].sum() == minutes.height - len(kept)


@needs_real_data
@pytest.mark.parametrize("station", ["KDAL", "KPIT"])
def test_real_files_give_the_independent_counts_and_sums(real, station):
    assert figures_of(open_suite(real), station) == json.loads((REAL / "raw-expected.json").read_text())[station]
