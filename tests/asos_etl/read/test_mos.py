import io
from datetime import datetime

import pytest

from asos_etl import times
from asos_etl.plumbing import limits
from asos_etl.read.contents import Formats, read_contents

from forecasts import older, rows_of, todays

ROWS = rows_of(datetime(2014, 1, 1), 1)


def read(content):
    (found,) = read_contents(io.BytesIO(content), "mos.csv", Formats())
    return found


def as_rows(runs):
    return [(times.time_of(issued), times.time_of(valid), knots) for issued, valid, knots in runs.rows.tolist()]


@pytest.mark.parametrize("layout", [todays, older])
def test_both_layouts_in_any_order_with_repeats_and_missing_speeds(layout):
    missing = (*ROWS[0][:2], 99)
    (runs,) = read(layout([missing, *ROWS[:0:-1], *ROWS[5:9]], model="AVN")).forecasts
    assert (runs.station, runs.model, as_rows(runs)) == ("KPIT", "AVN", ROWS[1:])


def test_stations_and_models_may_share_a_file():
    found = read(todays(ROWS) + todays(ROWS, "KBOS") + todays(ROWS, model="NAM")).forecasts
    assert [(runs.station, runs.model) for runs in found] == [("KBOS", "GFS"), ("KPIT", "GFS"), ("KPIT", "NAM")]


@pytest.mark.parametrize("other", ["LAV", "MEX"])
def test_other_models_and_a_speed_of_minus_99_cost_only_their_rows(other):
    far_ahead = (ROWS[0][0], datetime(2004, 1, 9), 7.5)
    content = older([far_ahead], model=other) + older([(*ROWS[0][:2], -99), *ROWS[1:]])
    (runs,) = read(content).forecasts
    assert (runs.model, as_rows(runs)) == ("GFS", ROWS[1:])


@pytest.mark.parametrize(
    "content", [todays([]), b"runtime,ftime,model,station\n2014-01-01 00:00,2014-01-01 06:00,GFS,KPIT\n"]
)
def test_a_file_without_wind_is_skipped(content):
    assert read(content).skipped == "without one forecast of wind"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (todays(ROWS, model="MEX"), "line 2: model is 'MEX', whose wsp is a 12-hour maximum"),
        (todays(ROWS, model="XYZ"), "line 2: model is 'XYZ', which is not read"),
        (todays(ROWS).replace(b"GFS", b"<b>GFS", 1), "line 2: model is '<b>GFS', not a model's name"),
        (todays([ROWS[0], (*ROWS[1][:2], 7.5)]), "line 3: wsp is '7.5', not whole knots"),
        (todays([(*ROWS[1][:2], -1)]), "line 2: wsp is '-1.0', not whole knots"),
        (todays([(ROWS[0][1], ROWS[0][0], 5)]), "line 2: ftime is '2014-01-01 00:00:00', not within the four days"),
        (todays([*ROWS[:2], (*ROWS[0][:2], 30)]), "line 4: wsp is '30', but an earlier row"),
        (todays(ROWS[:2])[:-6], "line 3: station is empty"),
    ],
)
def test_a_bad_file_is_named_with_its_line_and_cause(content, cause):
    assert f"mos.csv, {cause}" in read(content).error


def test_the_limit_and_a_near_miss(monkeypatch):
    assert read(todays(ROWS).replace(b"model", b"kind")).skipped == "MOS forecasts without the column model"
    monkeypatch.setattr(limits, "FORECAST_BYTES", 100)
    assert "mos.csv holds more than the limit" in read(todays(ROWS)).error
