"""Assumed quiet hours, and closures."""

import json
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError, times
from asos_etl.read.closures import at_stations, read_closures
from benchgen import open_suite
from benchgen.making.assembly import assemble
from benchgen.model import quiet_hours
from benchgen.model.quiet_hours import NoiseHours
from benchgen.scoring import Terms, ceiling, compare, evaluate, score, trace, train
from benchgen.suite.legacy.export import export_suite

from samples import build, month, write

pytestmark = pytest.mark.filterwarnings("ignore:.*quiet hours are assumed")
CLOSURES = b"station,start,end,reason\nKAGC,2004-01-09 09:00,2004-01-09 12:30,=event\nall,2004-01-10,2004-01-10,birds\n"


@pytest.fixture
def unlisted(tmp_path):
    """KAGC has no quiet hours of its own. Its testing is the 9th and 10th of January 2004: a Friday and a Saturday."""
    write(tmp_path / "raw", {"wind": month("KAGC", days=10)})

    def built(**settings):
        build(tmp_path / "raw", tmp_path / "out", **settings)
        return open_suite(tmp_path / "out")

    return built


def allowed(suite, **terms):
    """The clock times of the first and last minutes in which noise is allowed, by day."""
    seen = {}

    def watch(now):
        if now.minutes_until_quiet:
            seen.setdefault(now.time_local.day, []).append(f"{now.time_local:%H:%M}")
        return False

    score(watch, suite, "KAGC", 1, terms=Terms(**terms))
    return {day: (clock[0], clock[-1], len(clock)) for day, clock in seen.items()}


def test_universal_hours_allow_noise_only_when_all_30_cities_do():
    first, length = times.minute_of(date(2004, 1, 1)), 4018 * 1440
    universal = quiet_hours.minutes_until_quiet(NoiseHours.model_validate("universal"), first, length, 360) > 0
    everywhere = np.ones(length, bool)
    for hours in quiet_hours.built_in().values():
        everywhere &= quiet_hours.minutes_until_quiet(hours, first, length, 360) > 0
    assert not (universal & ~everywhere).any()
    days = universal.reshape(-1, 1440).any(axis=1)
    assert np.array_equal(days, everywhere.reshape(-1, 1440).any(axis=1))
    assert np.array_equal(universal.reshape(-1, 1440)[days][0], everywhere.reshape(-1, 1440)[days].all(axis=0))


def test_a_station_with_no_hours_gets_typical_ones_and_everything_says_so(unlisted, cli):
    suite = unlisted()
    assert allowed(suite) == dict.fromkeys((9, 10), ("07:01", "21:59", 899))
    assert suite.table("quiet_hours").filter(station="KAGC").collect()["assumed"].to_list() == ["typical"]
    runs = evaluate("always", suite, olas=[1, 5])
    assert runs["quiet_hours"].to_list() == ["typical", None]
    assert compare(runs)["assumed_quiet_hours"].to_list() == [1, 0]
    ran = cli("score", "--station", "KAGC", "--ola", "1", "--algorithm", "always", "--plot", "run.html")
    assert "typical (assumed)" in ran.out and "KAGC: its quiet hours are assumed" in ran.err
    assert "are assumed" in cli("baselines", "--olas", "1", "--algorithms", "always", "--runner", "inline").err
    assert cli("release", "1.0.0").code == 0
    for page in ("DATASHEET.md", "report/KAGC.html", "report/index.html", "report/leaderboard.html"):
        assert "assumed" in suite.store.folder.parent.joinpath("releases/1.0.0", page).read_text()


def test_a_preset_is_chosen_in_the_settings_or_as_a_term(unlisted, cli, tmp_path):
    universal = {9: ("08:01", "16:38", 518)}
    assert allowed(unlisted(quiet_hours="universal")) == universal
    assert allowed(unlisted(quiet_hours={"all": "typical", "kagc": "Universal"})) == universal
    assert allowed(unlisted(), quiet_hours="universal") == universal
    flags = ("score", "--station", "KAGC", "--ola", "1", "--algorithm", "always", "--json")
    as_term = json.loads(cli(*flags, "--set", "quiet_hours=universal").out)
    assert as_term["quiet_hours"] == as_term["settings"]["quiet_hours"] == "universal"
    assert 'is not "typical" or "universal"' in cli(*flags, "--set", "quiet_hours=loud").err
    suite = unlisted()
    both = compare([evaluate("always", suite, olas=1, terms=terms) for terms in (None, Terms(quiet_hours="universal"))])
    assert both["terms"].to_list() == ["", "quiet_hours=universal"]
    unlisted(quiet_hours="universal")
    (tmp_path / "asos-bench.toml").write_text('quiet_hours = "universal"')
    assert "quiet_hours" not in json.loads(cli(*flags).out)["settings"]  # They are the suite's own.


def test_a_closure_binds_as_quiet_hours_do(unlisted, tmp_path):
    before = ceiling(unlisted(), "KAGC", 1)
    write(tmp_path / "raw", {"birds.csv": CLOSURES})
    suite = unlisted()
    assert allowed(suite) == {9: ("07:01", "21:59", 899 - 210)}
    breach = score(before.schedule, suite, "KAGC", 1).violations[0]
    assert (breach.rule, breach.description) == ("quiet_hours", "visible in quiet hours or a closure")
    assert ceiling(suite, "KAGC", 1).upper_bound < before.upper_bound
    closed = pl.col("time_local").is_between(datetime(2004, 1, 9, 9), datetime(2004, 1, 9, 12, 29))
    for algorithm in ("always", "static", "aging", "fuzzy", "planner"):
        controller = train(algorithm, suite, "KAGC", 3)
        assert score(controller, suite, "KAGC", 3).compliant
        assert trace(controller, suite, "KAGC", 3).filter(closed)["height"].max() == 0
    assert ceiling(suite, "KAGC", 5).net_norm > 0.5


def test_minutes_until_a_closure_agree_with_counting():
    rng = np.random.default_rng(0)
    closures = [(int(start), int(start + rng.integers(1, 900))) for start in rng.integers(-2000, 9000, 8)]
    hours = NoiseHours(weekdays="always", sunday="never")
    quiet = quiet_hours.minutes_until_quiet(hours, 0, 20_000, 0) == 0
    for start, stop in closures:
        quiet[max(start, 0) : max(stop, 0)] = True
    expected = [int(quiet[minute:].argmax()) for minute in range(7000)]
    assert quiet_hours.minutes_until_quiet(hours, 0, 7000, 0, closures=closures).tolist() == expected


def test_only_closures_that_touch_the_suites_span_are_kept(cli, unlisted, tmp_path, monkeypatch):
    rows = ("2003-12-01,2003-12-31,before", "2003-12-01,2004-01-01 00:01,first", "2004-01-10 23:59,2005-01-01,last")
    content = "\nall,".join(["station,start,end,reason", *rows, "2004-01-11,2004-01-12,after"])
    write(tmp_path / "raw", {"birds.csv": content.encode()})
    assert unlisted().table("closures").collect()["reason"].to_list() == ["first", "last"]
    with monkeypatch.context() as as_in_version_0_3:
        as_in_version_0_3.setattr(assemble, "closures_of", lambda closures, _: at_stations(closures, ["KAGC"]))
        assert unlisted(seed=1).table("closures").collect().height == 4
    assert cli("reproduce", "out").code == 0


def test_closures_need_no_reason(unlisted, tmp_path):
    write(tmp_path / "raw", {"bird-season.csv": b"station,start,end\nKAGC,2004-01-03,2004-01-05\n"})
    closed = unlisted().table("closures").collect().select("start_local", "end_local", "reason")
    assert closed.rows() == [(datetime(2004, 1, 3), datetime(2004, 1, 6), None)]


def test_closures_shape_the_ceiling_columns(unlisted, tmp_path):
    assert unlisted(ceiling_columns=True).training("KAGC").collect()["ola1"].any()
    write(tmp_path / "raw", {"x.csv": b"station,start,end,reason\nKAGC,2003-12-01,2004-01-08,"})
    assert not unlisted(ceiling_columns=True).training("KAGC").collect()["ola1"].any()


def test_closures_and_assumed_hours_survive_an_export(unlisted, tmp_path):
    write(tmp_path / "raw", {"birds.csv": CLOSURES + b"KPTI,2004-01-01,2004-01-02,typo\n"})
    suite = unlisted()
    assert any("KPTI has closures" in warning and "KPIT" in warning for warning in suite.warnings)
    assert any("ignores the closures" in warning for warning in export_suite(suite, tmp_path / "old"))
    exported = open_suite(tmp_path / "old")
    assert allowed(exported) == allowed(suite)
    assert score(lambda now: False, exported, "KAGC", 1).quiet_hours == "typical"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("KPIT,2004-01-02 10:00,2004-01-02 09:00,x", "line 2: end is '2004-01-02 09:00', not after its start"),
        ("KPIT,2004-01-02T10:00Z,2004-01-02T11:00Z,x", "which has a zone"),
        ("KPIT,01/02/2004,03/04/2004,x", "could be day first or month first"),
        ("KPIT,2004-01-02,,x", "end is empty"),
        ("Pittsburgh,2004-01-02,2004-01-03,x", "not a call sign"),
    ],
)
def test_a_bad_closure_is_named(row, cause):
    with pytest.raises(InputError, match=cause):
        read_closures(f"station,start,end,reason\n{row}", "closures.csv")


def test_either_column_shows_whether_the_day_comes_first():
    found = read_closures("station,start,end,reason\nKPIT,01/04/2004,15/05/2004,x", "closures.csv")
    assert found.row(0)[1:3] == (datetime(2004, 4, 1), datetime(2004, 5, 16))
