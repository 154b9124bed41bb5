"""Markets' layouts. In each, an hour costs the hours from 2024 (in UTC) to its start, over 100."""

import gzip
import io
import random
import re
import tomllib
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from asos_etl import InputError
from asos_etl.plumbing import limits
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


def suggested(files, **settings):
    with pytest.raises(InputError, match="would fit") as refusal:
        read_market(files, form(**{"time": "When"} | settings))
    return PriceFile(**tomllib.loads(str(refusal.value).rpartition("\n\n")[2])["prices"][0])


def per_mwh(found):
    return [round(1000 * price, 6) for price in found[0].sort("time_utc")["price"]]


@needs_real_data
@pytest.mark.parametrize(
    ("name", "zone", "right"),
    [
        ("interval-ending.csv", "UTC", [10, 100] * 12),
        ("extra-dispatch.csv", NEW_YORK, [22.5, 40]),
        ("hour-and-interval.csv", "America/Chicago", [25] * 24),
        ("two-auctions.csv", "Europe/Berlin", [50] * 24),
        ("workbook.xlsx", "America/Chicago", [*range(21, 45)]),
    ],
)
def test_the_suggested_settings_give_each_reported_files_right_prices(name, zone, right):
    files = list(texts_in(REAL / "cases/more-prices" / name, form(time="When")))
    settings = suggested(files, zone=zone).model_copy(update={"day_first": zone == "Europe/Berlin"})
    found = read_market(files, settings)
    assert per_mwh(found) == right and not found[1]


@pytest.mark.parametrize("ending", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_uneven_stamps_agree_with_a_mean_over_every_second(seed, ending):
    draw = random.Random(seed)
    edges = sorted({*range(0, 86_401, 300), *draw.sample(range(301, 86_100), 40)} - {3600 * (1 + seed)})
    prices = [draw.randrange(-50, 900) for _ in edges[1:]]
    by_second = [price for price, (start, end) in zip(prices, pairwise(edges), strict=True) for _ in range(start, end)]
    stamps = edges[1:] if ending else edges[:-1]
    rows = [f"{datetime(2024, 5, 1) + timedelta(seconds=x)},{y}" for x, y in zip(stamps, prices, strict=True)]
    wanted = [sum(by_second[start : start + 3600]) / 3600 for start in range(0, 86_400, 3600)]
    assert per_mwh(read(["T,P", *rows], time="T", hour_ending=ending)) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("ending", [False, True])
def test_a_short_gap_is_bridged_with_a_warning_and_a_long_one_invents_no_hour(ending):
    quarters = [n for n in range(96) if n != 5 and not 40 <= n < 80]
    rows = [f"{datetime(2024, 5, 1) + timedelta(minutes=15 * (n + ending))},{n // 4}" for n in quarters]
    found = read(["T,P", *rows], time="T", zone="UTC", hour_ending=ending)
    assert per_mwh(found) == [*range(10), *range(20, 24)]
    assert found[1] == ["Prices: hours that have only some of their values: 1 (first 2024-05-01 01:00)."]


@pytest.mark.parametrize("step", [5, 30, 60])
def test_days_that_run_to_midnight_are_taken_for_ends_with_a_warning_unless_told(step):
    times = [ORIGIN + timedelta(minutes=minute) for minute in range(step, 2881, step)]
    lines = ["T,P", *(f"{time:%F %H:%M},{(step * row) // 60 / 100}" for row, time in enumerate(times))]
    hours, (warning,) = read(lines, time="T", zone="UTC")
    assert right_hours((hours, [])) == 48 and "Set hour_ending = true" in warning
    assert (
        right_hours(read_market([("p.csv", "\n".join(lines))], suggested([("p.csv", "\n".join(lines))], zone="UTC")))
        == 48
    )
    assert read(lines, time="T", zone="UTC", hour_ending=False)[0]["time_utc"].max() == datetime(2024, 1, 3)


def test_a_date_an_hour_and_an_interval_over_both_changes_of_the_clocks():
    rows = [
        f"{time:%m/%d/%Y},{time.hour + 1},{part},{'NY'[time.fold]},{hub},{price + part - 2.5 + (hub == 'B')}"
        for day in days()
        for time, price in day
        for hub in "AB"
        for part in (1, 2, 3, 4)
    ]
    files = [("p.csv", "\n".join(["Date,Hour,Interval,Repeated Hour Flag,Hub,P", *rows]))]
    settings = suggested(files)
    assert (settings.time, settings.where) == (("Date", "Hour", "Interval"), {"Hub": "A"})
    assert right_hours(read_market(files, settings)) == 61 * 24
    with pytest.raises(InputError, match=r'parts of an hour. Set time = \["Date", "Hour", "Interval"\]'):
        read_market(files, form(time=["Date", "Hour"], where={"Hub": "A"}))


@pytest.mark.parametrize("spans", [True, False])
def test_an_hourly_and_a_quarter_hourly_auction_are_two_series(spans):
    def row(time, minutes, auction, price):
        end = f" - {time + timedelta(minutes=minutes):%F %H:%M}" if spans else ""
        return f"{time:%F %H:%M}{end},{auction},{price}"

    hours = [hour for day in days("UTC", [5]) for hour in day]
    rows = [row(time, 60, 1, price) for time, price in hours]
    rows += [
        row(time + timedelta(minutes=x), 15, 2, 99) for time, _ in hours[:: 9 if spans else 1] for x in (0, 15, 30, 45)
    ]
    with pytest.raises(InputError, match=r'line 746: .* line 2 prices that time too.* where = { "Auction" = "1" }'):
        read(["T,Auction,P", *rows], time="T", zone="UTC")
    assert right_hours(read(["T,Auction,P", *rows], time="T", zone="UTC", where={"Auction": "1"})) == len(hours)


def workbook(sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these prices"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("zipped", [False, True])
def test_a_workbooks_sheets_are_joined_and_any_other_is_named(raw, tmp_path, zipped):
    def rows(month):
        hours = (hour for day in days("UTC", [month]) for hour in day)
        return [[], ["D", "H", "P"], *([x.date(), timedelta(hours=x.hour + 1), price] for x, price in hours)]

    content = workbook({"May": rows(5), "June": rows(6), "July": [["D", "H", "P"]]})
    if zipped:
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            archive.writestr("2024.xlsx", content)
        content = stream.getvalue()
    write(raw, {"p": content, "other": content, "old.xls": b"\xd0\xcf\x11\xe0" + bytes(600)})
    settings = form(file="p", time=["D", "H"], zone="UTC")
    assert right_hours(read_market(texts_in(raw / "p", settings), settings)) == 61 * 24
    skipped = build(raw, tmp_path, prices=[settings.model_dump()]).skipped
    assert [reason.partition(". ")[0] for reason in skipped.values()] == [
        "a workbook that is not .xlsx",
        "an Excel workbook",
    ]
    with pytest.raises(InputError, match=r"old.xls is a workbook that is not .xlsx.* Save it as"):
        list(texts_in(raw / "old.xls"))
    with pytest.raises(InputError, match=r'sheet May has no header line.*\n.*"D", "H", "P"'):
        read_market(texts_in(raw / "p", form(time="When")), form(time="When"))


def test_a_workbook_past_a_limit_or_damaged_is_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "sparse.xlsx")
    sound = workbook({"May": [["T", "P"]]})
    with zipfile.ZipFile(tmp_path / "broken.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook")
    write(tmp_path, {"cut.xlsx": sound[:-99], "large.xlsx": sound})
    for name, cause in (("sparse", "limit of 10,000,000 cells"), ("broken", "damaged"), ("cut", "damaged")):
        with pytest.raises(InputError, match=f"{name}.xlsx .*{cause}"):
            list(texts_in(tmp_path / f"{name}.xlsx"))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 999)
    with pytest.raises(InputError, match=r"large.xlsx holds more than the limit"):
        list(texts_in(tmp_path / "large.xlsx"))


@pytest.mark.parametrize(
    ("header", "row", "titles"),
    [
        ("Start;Area;Price EUR", "2024-05-13 {hour:02}:00;A1;{price},50", '"Start", "Area", "Price EUR"'),
        ("Start;Price, EUR/MWh", "13.05.2024 {hour:02}:00;{price},50", '"Start", "Price, EUR/MWh"'),
        ("Von;Last;Preis [EUR/MWh]", "13.05.2024 {hour:02}:00;1,5;{price},50", '"Von", "Last", "Preis [EUR/MWh]"'),
        ("Start date;Area;Price", "May 13, 2024 {hour:02}:00;A1;{price}.50", '"Start date", "Area", "Price"'),
        ("Start\tArea\tPrice", "2024-05-13 {hour:02}:00\tA1\t{price},50", '"Start", "Area", "Price"'),
    ],
)
def test_advice_for_files_whose_commas_are_not_separators(header, row, titles):
    files = [("p.csv", "\n".join([header, *(row.format(hour=hour, price=20 + hour) for hour in range(24))]))]
    with pytest.raises(InputError, match=re.escape(f"are: {titles}. These settings")):
        read_market(files, form(time="When"))
    assert per_mwh(read_market(files, suggested(files))) == [20.5 + hour for hour in range(24)]
