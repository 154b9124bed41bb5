"""No good minute is lost in silence, however its lines are ordered, repeated or split."""

import gzip
import random
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from asos_etl import InputError, read_station
from benchgen import open_suite

from samples import REAL, build, cleaned, joined, line, needs_real_data, write

METHODS = ("2019", "strict")
FIRST = datetime(2004, 10, 30, 12)  # The clocks go back in the night.
HEADER = "station,valid(UTC),sknt,drct,gust_sknt"
WIND = ["time_local", "wind_knots", "direction_deg", "interpolated"]


def records(seed=0, count=1500):
    rng, speed, found = random.Random(seed), 9, []
    for minute in range(count):
        speed = min(max(speed + rng.choice((-1, 0, 1)), 0), 25)
        found.append((FIRST + timedelta(minutes=minute), speed, rng.randrange(360)))
    return found


def csv(rows, zone="UTC", header=HEADER):
    def text(time, speed, direction):
        there = (time + timedelta(hours=5)).replace(tzinfo=ZoneInfo("UTC")).astimezone(ZoneInfo(zone))
        return f"PIT,{there:%Y-%m-%d %H:%M:%S},{speed},{direction},{speed + 2}"

    return joined([header.replace("(UTC)", f"({zone})"), *(text(*row) for row in rows)])


def raw_lines(rows):
    return joined(line(*row) for row in rows)


def wind_in(folder, files, **options):
    return read_station(write(folder, files), **options)


def assert_is(wind, rows):
    assert wind.minutes.select(WIND).rows() == [(*row, False) for row in rows]


def in_pieces(rows, rng, count):
    """Some of them overlap. None is cut in the repeated hour, where a piece could not say which hour it is."""
    cuts = [0, *sorted(rng.sample([*range(100, 600), *range(1000, 1400)], count - 1)), len(rows)]
    return [rows[max(start - rng.choice((0, 0, 70)), 0) : stop] for start, stop in pairwise(cuts)]


@pytest.mark.parametrize("seed", range(24))
def test_csv_rows_that_are_disordered_repeated_and_split_give_the_clean_minutes(tmp_path, seed):
    rng, clean = random.Random(seed), records(seed)
    zone = ("UTC", "America/New_York")[seed % 2]
    pieces = in_pieces(clean, rng, 5)
    pieces += rng.sample(pieces, 2)
    rng.shuffle(pieces)
    files = {}
    for number in range(count := rng.randint(1, 3)):
        rows = [
            (time + timedelta(seconds=rng.randint(-2, 2)), *wind) for x in pieces[number::count] for time, *wind in x
        ]
        if zone == "UTC" and rng.random() < 0.5:
            rng.shuffle(rows)
        files[f"{number}.csv"] = csv(rows[:: rng.choice((1, -1))], zone)
    wind = wind_in(tmp_path, files, method=rng.choice(METHODS))
    assert_is(wind, clean)
    assert set(wind.dropped["reason"]) <= {"duplicate"}


@pytest.mark.parametrize("seed", range(24))
def test_lines_that_jump_ahead_or_are_replayed_cost_only_themselves(tmp_path, seed):
    rng, clean = random.Random(seed), records(seed, 2000)
    rows, planted = list(clean), 0
    for place in range(1500, 0, -300):
        length = rng.randint(1, 100)
        start = rng.choice([rng.randint(place + 150, 2000 - length), rng.randint(0, place - length - 2)])
        rows[place:place] = clean[start : start + length]
        planted += length
    method = METHODS[seed % 2]
    files = {"a.dat": raw_lines(rows)}
    if method == "strict":  # It alone joins two files of one month.
        files = {"a.dat": raw_lines(rows[:-200]), "b.dat": raw_lines(clean[1700:])}
    wind = wind_in(tmp_path, files, method=method)
    assert_is(wind, clean)
    assert wind.dropped["reason"].to_list() == ["anachronistic"] * planted


@needs_real_data
@pytest.mark.parametrize("method", METHODS)
def test_two_early_lines_in_a_real_month(tmp_path, method):
    (path,) = REAL.glob("raw/**/64050KDAL200803.dat.gz")
    lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    wind = wind_in(tmp_path, {path.stem: b"".join(lines[:1000] + lines[8000:8002] + lines[1000:])}, method=method)
    assert wind.minutes.equals(read_station(path, method=method).minutes)
    assert wind.dropped.filter(reason="anachronistic")["line_number"].to_list() == [1001, 1002]


def test_a_repeated_hour_in_rows_of_no_order_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"x has its rows in no order, so the hour that .* repeats on 2004-10-31"):
        wind_in(tmp_path, {"x": csv(random.Random(0).sample(records(), 1500), "America/New_York")})


def test_the_second_of_the_repeated_hours_may_have_minutes_that_the_first_lacks(tmp_path):
    rows = [row for row in records() if not datetime(2004, 10, 31, 0, 40) < row[0] < datetime(2004, 10, 31, 1)]
    wind = wind_in(tmp_path, {"x": csv(rows, "America/New_York")})
    assert wind.minutes.filter(interpolated=False).select(WIND[:3]).rows() == rows


def test_rows_of_one_minute_that_disagree_all_go(tmp_path):
    rows = records(count=9)
    wind = wind_in(tmp_path, {"x": csv([*rows, rows[4], (rows[4][0], 20, 1)])})
    assert wind.dropped.select("line_number", "reason").rows() == [(x, "duplicate") for x in (6, 11, 12)]


def test_a_calm_needs_no_direction_in_a_csv_file_but_does_in_a_raw_line(tmp_path):
    rows = [(time, speed, "" if speed <= 2 else direction) for time, speed, direction in records(3)]
    calms = sum(direction == "" for *_, direction in rows)
    for method in METHODS:
        build(write(tmp_path / "raw", {"x.csv": csv(rows)}), tmp_path, method=method)
        suite = open_suite(tmp_path)
        minutes = pl.concat([suite.training(), suite.testing()], how="diagonal").collect()
        assert not minutes["interpolated"].any() and minutes["direction_deg"].null_count() == calms > 20
    lines = cleaned([line(0), line(1, 0, "M"), line(2)])
    assert lines.tables["dropped"]["reason"].to_list() == ["no_wind"]


def test_an_hour_of_speeds_with_no_direction_is_named(tmp_path):
    rows = [(time, 9, "" if 100 <= n < 160 else direction) for n, (time, _, direction) in enumerate(records())]
    (warning,) = wind_in(tmp_path, {"x": csv(rows)}).warnings
    assert "60 rows of x, from line 102, have a speed and no direction" in warning


@pytest.mark.parametrize(
    ("title", "zone"),
    [
        ("valid.UTC.", "UTC"),
        ("valid_UTC_", "UTC"),
        ("valid_utc", "UTC"),
        ("valid.America.New_York.", "America/New_York"),
        ("valid_America/New_York_", "America/New_York"),
    ],
)
def test_the_title_of_the_times_as_other_programs_write_it(tmp_path, title, zone):
    assert_is(wind_in(tmp_path, {"x": csv(records(), zone, HEADER.replace("valid(UTC)", title))}), records())


@pytest.mark.parametrize(
    "columns", ["{sknt} {drct} {ptype} 0.0", "{ptype} 0.0 {sknt} {drct}", "{sknt} {drct} 0 {ptype}"]
)
def test_spaced_columns_in_the_rain(tmp_path, columns):
    titles = columns.replace("0.0", "precip").replace(" 0 ", " precip ").format(sknt="sknt", drct="drct", ptype="ptype")
    rows = [
        f"PIT Pitt {time + timedelta(hours=5):%Y-%m-%d %H:%M} "
        + columns.format(sknt=speed, drct=direction, ptype=("NP", "R ", "R+", "M ")[direction % 4])
        for time, speed, direction in records()
    ]
    assert_is(wind_in(tmp_path, {"x": joined([f"station station_name valid(UTC) {titles}", *rows])}), records())


def test_ten_minute_means_are_refused_whatever_their_phase(tmp_path):
    with pytest.raises(InputError, match="x is sampled every 10 minutes"):
        wind_in(tmp_path, {"x": csv(records()[:700:10] + records()[703::10])})


def test_a_month_joined_to_itself_is_said_to_be(tmp_path):
    wind = wind_in(tmp_path, {"x": raw_lines(records()) * 3})
    assert_is(wind, records())
    assert wind.warnings == [
        "KPIT 2004-10: x holds this month 3 times over. The first copy is used, and the 3,000 lines after it are not "
        "counted."
    ]


def warnings_of(lines, name="joined.dat"):
    return [warning for warning in cleaned(lines, name).warnings if "readable minutes" in warning]


def test_a_lost_hour_is_named_in_one_line_and_less_is_not():
    def with_wrong_clock(*stretches):
        return [line(n, offset=240 if any(n in x for x in stretches) else 300) for n in range(2000) if n % 25]

    assert warnings_of(with_wrong_clock(range(101, 162), range(200, 250), range(251, 256))) == []
    assert warnings_of(with_wrong_clock(range(101, 170), range(1901, 2000))) == [
        "KPIT: 96 readable minutes from 2004-01-02 07:41 to 2004-01-02 09:19, in joined.dat, are dropped as clock (UTC "
        "minus local time differs from the month's usual offset), and no other line supplies them. In all, 2 such "
        "stretches lose 163 minutes."
    ]


def test_the_guard_is_for_minutes_that_nothing_else_supplies():
    day = [line(n) for n in range(1440)]
    assert warnings_of(day + day[100:400]) == []
    assert "300 readable minutes from 2004-01-01 01:40" in warnings_of(day[:100] + day[400:] + day[100:400])[0]
    assert warnings_of([*day, *(line(n, "M") for n in range(1440, 1600)), line(1600)]) == []
    february = [line(datetime(2004, 2, 1) + timedelta(minutes=n)) for n in range(90)]
    assert "from 2004-02-01 00:00 to 2004-02-01 01:29" in warnings_of(day + february, "64050KPIT200401.dat")[0]
    assert warnings_of(day + [line(n, station="KBOS") for n in range(2000, 2100)], "64050KPIT200401.dat") == []


@needs_real_data
def test_of_the_real_months_the_guard_names_only_the_half_day_that_is_given_twice(real):
    (warning,) = [warning for warning in open_suite(real).warnings if "readable minutes" in warning]
    assert warning.startswith("KDAL: 720 readable minutes from 2008-03-19 18:00 to 2008-03-20 05:59")
    assert "dropped as duplicate" in warning and "In all" not in warning
