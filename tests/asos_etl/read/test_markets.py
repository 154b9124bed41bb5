"""Markets' layouts. In each, an hour costs the hours from 2024 (in UTC) to its start, over 100."""

import gzip
import tomllib
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest

from asos_etl import InputError
from asos_etl.read.markets.reader import read_market, texts_in
from asos_etl.read.markets.settings import PriceFile
from benchgen import open_suite

from samples import REAL, build, needs_real_data, write

ORIGIN = datetime(2024, 1, 1, tzinfo=UTC)
NEW_YORK = "America/New_York"


def form(**settings):
    return PriceFile(**{"file": "p.csv", "price": "P", "zone": NEW_YORK, "unit": "MWh", "currency": "USD"} | settings)


def days(zone=NEW_YORK, months=(3, 11)):
    """Each day of the months in which the clocks change, with its (local time, price) for each hour."""
    hours = [((ORIGIN + timedelta(hours=n)).astimezone(ZoneInfo(zone)), n / 100) for n in range(24, 8700)]
    return [list(day) for date, day in groupby(hours, lambda hour: hour[0].date()) if date.month in months]


def read(lines, **settings):
    return read_market([("p.csv", "\n".join(lines))], form(**settings))


def right_hours(found):
    """Asserts that each hour has its price, and counts them."""
    hours, warnings = found
    rows = hours.drop_nulls().rows()
    assert [price for _, price in rows] == pytest.approx(
        [(time - datetime(2024, 1, 1)) / timedelta(hours=1e5) for time, _ in rows]
    )
    assert hours.drop_nulls()["time_utc"].is_unique().all() and not warnings
    return len(rows)


LABELS = {
    "by the clock's start": lambda place, time: f"{time.hour}",
    "ending, skips 03": lambda place, time: f"{time.hour + 1:02}:00",
    "ending, skips 02": lambda place, time: f"{time.hour + 1 + (time.hour == 1 and f'{time:%m%d}' == '0310'):02}",
    "02X": lambda place, time: f"{time.hour + 1:02}{'X' * time.fold}",
    "counted to 23 or 25": lambda place, time: f"{place + 1}",
}


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
def test_a_date_and_an_hour_however_the_odd_days_are_labelled(label):
    rows = [f"{time:%m/%d/%Y},{label(n, time)},{price}" for day in days() for n, (time, price) in enumerate(day)]
    assert right_hours(read(["D,H,P", *rows], time=["D", "H"])) == 61 * 24


def test_a_flag_marks_the_repeated_hour_wherever_its_row_is():
    rows = [f"{time:%F},{time.hour + 1}:00,{'NY'[time.fold]},{price}" for day in days() for time, price in day]
    assert right_hours(read(["D,H,DSTFlag,P", *rows[::-1]], time=["D", "H"])) == 61 * 24


def test_hours_as_columns_with_room_for_a_25th():
    rows = [",".join([f"{day[0][0]:%F}", *(str(price) for _, price in day)]) for day in days()]
    header = ",".join(["D", *(f"HE {n}" for n in range(1, 26))])
    assert right_hours(read([header, *rows], time="D", price="HE *")) == 61 * 24


def test_an_odd_day_that_lacks_an_hour_is_left_out_and_a_wrong_zone_is_refused():
    rows = [f"{time:%F},{n + 1},{price}" for day in days() for n, (time, price) in enumerate(day)]
    assert (
        right_hours(read(["D,H,P", *(row for row in rows if "03-10,7," not in row)], time=["D", "H"])) == 61 * 24 - 23
    )
    standard = [f"{time:%F},{time.hour + 1},{price}" for day in days("EST") for time, price in day]
    with pytest.raises(InputError, match="2024-03-10', a day with more prices than it has hours"):
        read(["D,H,P", *standard], time=["D", "H"])


@pytest.mark.parametrize("order", [1, -1])
def test_intervals_in_one_cell_with_a_blank_row_for_the_skipped_hour(order):
    berlin = [hour for day in days("Europe/Berlin", (3, 10)) for hour in day]
    rows = [f"{time:%d.%m.%Y %H:%M} - {time + timedelta(hours=1):%d.%m.%Y %H:%M},{price}" for time, price in berlin]
    rows.insert(722, "31.03.2024 02:00 - 31.03.2024 03:00,")
    assert right_hours(read(["T,P", *rows[::order]], time="T", zone="Europe/Berlin")) == 62 * 24


@pytest.mark.parametrize("ending", [False, True])
@pytest.mark.parametrize("step", [5, 15, 30])
def test_an_hour_is_the_mean_of_its_parts(step, ending):
    rows = []
    for time, price in (hour for day in days() for hour in day):
        for minute in range(0, 60, step):
            stamp = (time.astimezone(UTC) + timedelta(minutes=minute + step * ending)).astimezone(time.tzinfo)
            rows.append(f"{stamp:%F,%H:%M},{price + minute - (60 - step) / 2}")
    assert right_hours(read(["D,T,P", *rows], time=["D", "T"], hour_ending=ending)) == 61 * 24
    _, (warning,) = read(["D,T,P", *rows[1:]], time=["D", "T"], hour_ending=ending)
    assert "only some of their values: 1 (first 2024-03-01 05:00)" in warning


def test_a_market_may_change_its_step():
    first, second = days("UTC", [5])[:2]
    rows = [f"{time:%F %H:%M},{price}" for time, price in first]
    rows += [f"{time:%F %H}:{minute:02},{price}" for time, price in second for minute in (0, 15, 30, 45)]
    assert right_hours(read(["T,P", *rows], time="T", zone="UTC")) == 48


@pytest.mark.parametrize("title", ["", "Unnamed: 0"])
def test_the_untitled_time_that_pandas_writes(title):
    rows = [f"{time},{price}," for day in days() for time, price in day]
    assert right_hours(read([f"{title},P,", *rows], time="")) == 61 * 24


def daily_files(pattern="%m/%d/%Y"):
    return {
        f"{day[0][0]:%Y%m%d}.csv": "\n".join(["T,P", *(f"{time:{pattern} %H:%M},{price}" for time, price in day)])
        for day in days()
    }


@pytest.mark.parametrize(("pattern", "day_first"), [("%m/%d/%Y", False), ("%d/%m/%Y", True)])
def test_day_or_month_first_is_settled_across_files_or_by_the_setting(pattern, day_first):
    files = list(daily_files(pattern).items())
    assert right_hours(read_market(files, form(time="T"))) == 61 * 24
    with pytest.raises(InputError, match=r"20240301.csv, line 2: .* Set day_first"):
        read_market(files[:2], form(time="T"))
    assert right_hours(read_market(files[:2], form(time="T", day_first=day_first))) == 48
    with pytest.raises(InputError, match=r"20240313.csv, line 2: .* not a date"):
        read_market(files, form(time="T", day_first=not day_first))


def test_zipped_and_gzipped_files_are_joined(raw, tmp_path):
    *others, (last, content) = daily_files().items()
    write(raw, {f"nyiso/{last}.gz": gzip.compress(content.encode())})
    with zipfile.ZipFile(raw / "nyiso/march.zip", "w") as archive:
        for name, text in [*others, ("README.txt", "Hello"), ("__MACOSX/._x", "\0")]:
            archive.writestr(name, text)
    assert not build(raw, tmp_path, prices=[form(file="nyiso/*", time="T").model_dump()]).skipped
    assert open_suite(tmp_path / "suite").prices("KPIT").height == 61 * 24


@pytest.mark.parametrize(
    ("hours", "stated", "cause"),
    [((1, 24), False, "Set hour_ending = true"), ((0, 5), True, "starts an hour"), ((3, 4), None, "may start or end")],
)
def test_hours_are_never_taken_an_hour_off(hours, stated, cause):
    with pytest.raises(InputError, match=cause):
        read(["D,H,P", *(f"2024-01-01,{hour},1" for hour in hours)], time=["D", "H"], hour_ending=stated)


@needs_real_data
@pytest.mark.parametrize(
    ("pattern", "zone", "hours"),
    [
        ("cases/price-layouts/daily/*.csv", NEW_YORK, 48),
        ("cases/price-layouts/date-and-hour.csv", "America/Chicago", 144),
        ("cases/price-layouts/hour-02x.csv", NEW_YORK, 144),
        ("cases/price-layouts/hours-as-columns.csv", "EST", 144),
        ("cases/price-layouts/five-minute.csv", "UTC", 24),
        ("cases/price-layouts/intervals.csv", "Europe/Berlin", 73),
        ("cases/price-layouts/untitled-time.csv", "UTC", 144),
    ],
)
def test_wrong_settings_are_answered_with_ones_that_read_each_reported_layout(pattern, zone, hours):
    files = [file for path in sorted(REAL.glob(pattern)) for file in texts_in(path)]
    with pytest.raises(InputError, match=r"The titles in .* are: ") as refusal:
        read_market(files, form(time="When", zone=zone))
    (suggested,) = tomllib.loads(str(refusal.value).rpartition("\n\n")[2])["prices"]
    assert right_hours(read_market(files, PriceFile(**suggested))) == hours
