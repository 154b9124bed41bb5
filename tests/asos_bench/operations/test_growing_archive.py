"""A schedule, day by day, against an archive that serves each month and year while it still grows."""

import os
import time
from datetime import UTC, date, datetime, timedelta
from functools import cache

import pytest
import time_machine

from asos_bench.errors import UsageError
from asos_bench.operations import downloads, releases
from asos_bench.operations.download_plan import plan_of_a_schedule
from asos_bench.operations.scheduled_release import release_if_changed
from asos_bench.pipeline import build_station
from asos_bench.settings import load_settings
from asos_etl import times
from benchgen import open_suite
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads

import forecasts
import reports
from samples import month

START = datetime(2023, 9, 1)


@cache
def lines_of(number):
    first, following = times.first_day(number), times.first_day(number + 1)
    return month(number=first.month, year=first.year, days=(following - first).days).splitlines(keepends=True)


class Schedule:
    """Makes the steps of a scheduled run on any day. The archive is two days behind."""

    def __init__(self, archive, home, settings=""):
        self.archive, self.home = archive, home
        top = f'stations = ["KPIT"]\nstart = {START:%Y-%m-%d}\ntest_from = 2023-09-20\n{settings}\n'
        (home / "asos-bench.toml").write_text(top + archive.toml())

    def set(self, line):
        with (self.home / "asos-bench.toml").open("a") as file:
            file.write(f"{line}\n")

    def grow(self, day):
        until = datetime(day.year, day.month, day.day) - timedelta(days=2)
        for number in range(times.month_of(START), times.month_of(until) + 1):
            lines = [line for line in lines_of(number) if line[13:21] < f"{until:%Y%m%d}".encode()]
            self.archive.files[f"/new/KPIT{times.first_day(number):%Y%m}"] = b"".join(lines)
        hours = [START + timedelta(hours=x, minutes=51) for x in range((until - START).days * 24)]
        runs = forecasts.rows_of(START, (until - START).days)
        for year in {hour.year for hour in hours}:
            self.archive.files[f"/hourly/94823-{year}"] = reports.ghcnh([(x, 10) for x in hours if x.year == year])
            of_year = forecasts.todays([row for row in runs if row[0].year == year])
            self.archive.files[f"/mos/KPIT/GFS/{year}-01-01T00:00Z/{year}-12-31T23:59Z"] = of_year

    def run(self, day):
        self.grow(day)
        with time_machine.travel(datetime(day.year, day.month, day.day, 12, tzinfo=UTC)):
            settings = load_settings(self.home / "asos-bench.toml", raw=self.home / "raw", out=self.home / "out")
            fetched = downloads.fetch_all(settings, plan_of_a_schedule(settings))
            assert not downloads.remarks(fetched, failed=True)
            self.put_back_the_files_clocks(settings.raw)
            assert not Build(settings.raw, settings.out, settings).carry_out(Threads(1), build_station).failures
            options = releases.options_of(settings, allow_synthetic=False, allow_incomplete=False)
            return release_if_changed(settings, None, options).state

    @staticmethod
    def put_back_the_files_clocks(folder):
        """The file system does not travel in time."""
        for path in folder.rglob("*.gz"):
            if path.stat().st_mtime > time.time():
                os.utime(path, (time.time(), time.time()))

    def datasheet(self, day):
        return (self.home / f"out/releases/{day:%Y.%m.%d}/DATASHEET.md").read_text()


def days(first, last):
    return [first + timedelta(days=x) for x in range((last - first).days + 1)]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["2019", "strict"])
def test_a_quarter_of_daily_runs_gives_one_release_a_month(archive, tmp_path, method):
    schedule = Schedule(archive, tmp_path, f'method = "{method}"\nforecast_model = "issued"')
    schedule.set("hourly = true")
    states = {day: schedule.run(day) for day in days(date(2023, 10, 31), date(2024, 2, 14))}
    released = [day for day, state in states.items() if state != "Unchanged"]
    assert released == [
        date(2023, 10, 31),
        date(2023, 11, 11),
        date(2023, 12, 11),
        date(2024, 1, 11),
        date(2024, 2, 11),
    ]
    for day in released:
        release = open_suite(tmp_path / f"out/releases/{day:%Y.%m.%d}")
        assert release.testing().collect()["time_local"][-1] + timedelta(minutes=1) == datetime(day.year, day.month, 1)
        assert release.forecasts().collect()["real"].all() and "unfinished" not in schedule.datasheet(day)
    assert archive.statuses("/hourly/94823-2023")[:4] == [200, 200, 200, 200]


def test_a_month_is_taken_after_ten_days_and_the_years_files_only_then(archive, tmp_path):
    schedule = Schedule(archive, tmp_path, 'method = "strict"')
    states = [schedule.run(day) for day in days(date(2023, 11, 9), date(2023, 11, 12))]
    assert states == ["Released", "Unchanged", "Released", "Unchanged"]
    assert archive.statuses("/hourly/94823-2023") == [200, 200] and not archive.statuses("/new/KPIT202311")


def test_an_unfinished_month_is_taken_if_asked_for_and_then_stays_and_is_named(archive, tmp_path):
    schedule = Schedule(archive, tmp_path)
    schedule.set("unfinished_months = true")
    assert [schedule.run(day) for day in days(date(2023, 10, 15), date(2023, 10, 16))] == ["Released"] * 2
    assert "KPIT 2023-10 is unfinished: its record stops on 2023-10-13" in schedule.datasheet(date(2023, 10, 16))
    schedule = Schedule(archive, tmp_path)
    assert [schedule.run(date(2023, *day)) for day in ((10, 17), (11, 10), (11, 11))] == [
        *["Unchanged"] * 2,
        "Released",
    ]
    assert "unfinished" not in schedule.datasheet(date(2023, 11, 11))


def test_a_schedule_that_starts_this_month_says_when_it_will_have_something(archive, tmp_path):
    with pytest.raises(UsageError, match=r"nothing to fetch until 2023-10-11.*unfinished_months"):
        Schedule(archive, tmp_path).run(date(2023, 9, 20))
