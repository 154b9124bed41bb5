"""IEM's rows whose fields are one place off."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from asos_etl import read_lines, read_station
from asos_etl.read.common import text
from asos_etl.read.iem_minutes.shifts import seems_shifted, shifted

import reports
from samples import REAL, joined, needs_real_data, write

FIRST = datetime(2024, 1, 1, 18)


def rows(heading, runway, wrong=range(300, 480), gusts=True):
    """Twelve hours at about 10 knots, in IEM's CSV."""
    rng = np.random.default_rng(heading)
    lines = ["station,valid(UTC),sknt,drct" + ",gust_sknt" * gusts]
    for minute in range(720):
        speed, direction = 10 + int(rng.random() < 0.3), (heading + rng.integers(-7, 8)) % 360
        cells = (direction, speed, runway) if minute in wrong else (speed, direction, speed + rng.integers(1, 4))
        lines.append(
            f"PIT,{FIRST + timedelta(minutes=minute):%Y-%m-%d %H:%M}," + ",".join(map(str, cells[: 2 + gusts]))
        )
    return joined(lines)


@pytest.mark.parametrize("method", ["2019", "strict"])
@pytest.mark.parametrize(("heading", "runway"), [(45, 13), (45, 12), (120, 28), (250, 28), (2, 28), (20, 36)])
def test_exactly_the_shifted_rows_are_dropped_from_any_direction(tmp_path, heading, runway, method):
    wind = read_station(write(tmp_path, {"x": rows(heading, runway)}), method=method)
    assert wind.dropped["line_number", "reason"].rows() == [(n + 2, "shifted") for n in range(300, 480)]
    assert "180 rows of x, from line 302, have IEM's fields one place off" in wind.warnings[0]
    assert wind.minutes["wind_knots"].max() <= 12


@pytest.mark.parametrize("wrong", [range(40), range(700, 720), range(100, 105)])
def test_a_stretch_may_be_short_or_at_either_end(tmp_path, wrong):
    wind = read_station(write(tmp_path, {"x": rows(80, 13, wrong)}))
    assert wind.dropped["line_number"].to_list() == [n + 2 for n in wrong]


def test_pieces_of_any_size_give_the_same(tmp_path, monkeypatch):
    whole = read_station(write(tmp_path, {"x": rows(45, 13)}))
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    pieces = read_station(tmp_path)
    assert pieces.minutes.equals(whole.minutes) and pieces.dropped.equals(whole.dropped)


def test_without_gusts_there_is_a_warning_and_the_reports_are_not_alone_blamed(tmp_path):
    assert not read_station(write(tmp_path, {"x": rows(45, 13, (), gusts=False)})).warnings
    hourly = reports.isd([(FIRST + timedelta(minutes=n), 10) for n in range(25, 720, 30)])
    wind = read_station(write(tmp_path, {"x": rows(45, 13, gusts=False), "h": hourly}))
    assert "from line 302, the speeds look like directions" in wind.warnings[0]
    assert "Or the minutes are at fault" in wind.warnings[1]


@needs_real_data
def test_the_reported_case():
    wind = read_station(REAL / "cases/iem-shifted")
    assert wind.dropped["line_number", "reason"].rows() == [(row + 1, "shifted") for row in range(301, 481)]
    assert wind.minutes.filter(interpolated=False).height == 540 and wind.minutes["wind_knots"].max() <= 13


@needs_real_data
def test_real_months_lose_no_row_and_each_shifted_hour_is_found():
    for path in sorted((REAL / "raw").iterdir()):
        lines = read_lines(path).drop_nulls("gust_knots").with_columns(pl.col("time_local").dt.epoch("s") // 60)
        minute, speed, direction, gust = lines["time_local", "wind_knots", "direction_deg", "gust_knots"].to_numpy().T
        assert not shifted(minute, speed, direction, gust).any() and not seems_shifted(speed, direction).any()
        wrong = np.arange(len(minute)) % 600 // 60 == 5
        swapped = np.where(wrong, direction, speed), np.where(wrong, speed, direction), np.where(wrong, 13, gust)
        found = shifted(minute, *swapped)
        assert (found & ~wrong).sum() <= 0.002 * wrong.sum() and (wrong & ~found).sum() <= 0.02 * wrong.sum()
