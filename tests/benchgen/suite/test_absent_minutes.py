"""2019-format files that lack some rows. All the wind here is synthetic."""

from datetime import datetime, timedelta

import pytest
from zips import wind_files, zipped

from benchgen import InputError, open_suite
from benchgen.release.check.verify import verify
from benchgen.suite.legacy.absent import FEW

START = datetime(2012, 12, 31)
DAY = 1440


def rows(minutes, extra=""):
    """Each minute's speed is twice its number, modulo 40."""
    lines = ["timestamp,wind_knots,actual vs. interpolated,f1440" + (extra and ",OLA5,source")]
    for minute in minutes:
        time = START + timedelta(minutes=minute)
        lines.append(f"{time:%Y%m%d%H%M}{time + timedelta(hours=5):%H%M},{2 * minute % 40},a,7{extra}")
    return "\n".join(lines)


def lacking(tmp_path, absent, cut=DAY, extra=""):
    training, testing = ([n for n in span if n not in absent] for span in (range(cut), range(cut, 2 * DAY)))
    files = {"trainingKATL2012-2012in.csv": rows(training, extra), "testingKATL2013-2013in.csv": rows(testing)}
    return zipped(tmp_path / "wind.zip", files)


def filled_in(minutes):
    made_up = minutes.collect().filter("interpolated")
    return {(time - START) // timedelta(minutes=1): knots for time, knots in made_up["time_local", "wind_knots"].rows()}


@pytest.mark.parametrize(
    ("absent", "cut", "in_training", "in_testing"),
    [
        ({3, 4, DAY + 5}, DAY, {3: 6, 4: 8}, {DAY + 5: 10}),
        ({DAY - 1}, DAY, {DAY - 1: 36}, {}),
        ({DAY}, DAY, {}, {DAY: 2}),
        ({DAY - 1, DAY}, DAY, {DAY - 1: 36}, {DAY: 2}),
        ({704}, 705, {704: 6}, {}),
        (set(), DAY - 2, {}, {}),
        (set(), DAY + 2, {}, {}),
    ],
)
def test_a_few_absent_minutes_are_filled_in_with_a_warning(tmp_path, absent, cut, in_training, in_testing):
    suite = open_suite(lacking(tmp_path, absent, cut))
    assert (filled_in(suite.training()), filled_in(suite.testing())) == (in_training, in_testing)
    assert (suite.training().collect().height, suite.testing().collect().height) == (cut, 2 * DAY - cut)
    assert verify(suite) == []
    expected = [
        f"{name} file: {len(minutes)} (first {START + timedelta(minutes=min(minutes)):%Y-%m-%d %H:%M})"
        for name, minutes in (("training", in_training), ("testing", in_testing))
        if minutes
    ]
    assert all(text in warning for text, warning in zip(expected, suite.warnings, strict=True))


def test_a_filled_row_has_every_column(tmp_path):
    minutes = open_suite(lacking(tmp_path, {3}, extra=",d,measured")).training().collect()
    assert minutes["gap_minutes", "f1440", "ola5", "source"].row(3) == (1, None, True, "unknown")
    assert minutes["time_utc"][3].replace(tzinfo=None) == START + timedelta(hours=5, minutes=3)


def test_the_outer_ends_get_a_warning_and_no_rows(tmp_path):
    suite = open_suite(lacking(tmp_path, {0, 2 * DAY - 1}))
    assert verify(suite) == [] and suite.training().collect().height == suite.testing().collect().height == DAY - 1
    assert "starts at 2012-12-31 00:01" in suite.warnings[0] and "ends at 2013-01-01 23:58" in suite.warnings[1]


def test_many_absent_minutes_are_an_error(tmp_path):
    scattered = range(10, 10 + 2 * FEW, 2)
    assert verify(open_suite(lacking(tmp_path, scattered))) == []
    (problem,) = verify(open_suite(lacking(tmp_path, {*scattered, 500})))
    assert f"trainingKATL2012-2012in.csv has no row for {FEW + 1} minutes, such as 2012-12-31 00:10" in problem
    (problem,) = verify(open_suite(lacking(tmp_path, range(DAY - FEW - 1, DAY))))
    assert "testing does not start the minute after training ends" in problem
    with pytest.raises(InputError, match=f"no row for {FEW + 1} minutes"):
        open_suite(lacking(tmp_path, {5, *range(DAY - FEW, DAY)})).training()


def test_an_absent_change_of_command_does_not_fail_verify(synthetic, tmp_path):
    name, content = next(x for x in wind_files(synthetic / "out", tmp_path / "old").items() if "training" in x[0])
    lines = content.splitlines()
    kept = [line for before, line in zip([b"", *lines], lines, strict=False) if before[-2:] + line[-2:] != b",d,r"]
    assert len(kept) < len(lines)
    assert verify(open_suite(zipped(tmp_path / "wind.zip", {name: b"\n".join(kept)}))) == []


def test_the_commands_work_on_wind_that_lacks_the_last_row_of_training(cli, synthetic, tmp_path):
    files = wind_files(synthetic / "out", tmp_path / "old")
    name = "trainingKPIT2013-2014in.csv"
    files[name] = b"".join(files[name].splitlines(keepends=True)[:-1])
    zipped(tmp_path / "wind.zip", files)
    warning = "KPIT: minutes with no row in its training file: 1 "
    assert "is sound" in cli("verify", "wind.zip").out
    for ran in (cli("diff", "wind.zip", synthetic / "out"), cli("export", "again", "--suite", "wind.zip")):
        assert ran.code == 0 and warning in ran.err
    assert cli("baselines", "--suite", "wind.zip", "--algorithms", "static", "--runner", "inline").code == 0
    index = tmp_path / cli("report", "--suite", "wind.zip").out.strip()
    assert warning in index.read_text() and warning in index.with_name("KPIT.html").read_text()
    assert "github.com/RetractableWind" in index.read_text() and "leaderboard.html" in index.read_text()
    with pytest.raises(InputError, match=r"no table 'prices'.*github\.com/RetractableWind"):
        open_suite(tmp_path / "wind.zip").table("prices")


def test_scoring_a_zip_warns_of_what_it_lacks_and_writes_to_a_folder_of_its_own(cli, tmp_path):
    lacking(tmp_path, {DAY + 5})
    warning = "KATL: minutes with no row in its testing file: 1 "
    ran = cli("baselines", "--suite", "wind.zip", "--algorithms", "static", "--runner", "inline")
    assert ran.code == 0 and warning in ran.err and "github.com/RetractableWind" in ran.err
    assert warning in cli("score", "--suite", "wind.zip", "--algorithm", "always", "--station", "KATL", "--ola", 5).err
    assert warning in cli("report", "--suite", "wind.zip").err
    assert {path.name for path in tmp_path.iterdir()} == {"wind.zip", "wind-results"}
    assert (tmp_path / "wind-results/report/leaderboard.html").exists()
