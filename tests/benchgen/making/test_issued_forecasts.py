"""Real and simulated runs, from the raw folder to a release."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.recipe import Recipe
from benchgen.release.check.diff import diff
from benchgen.release.check.verify import verify
from benchgen.report import station_statistics
from benchgen.scoring import score
from benchgen.suite import package
from benchgen.suite.legacy.export import export_suite

from forecasts import older, rows_of, todays
from samples import ROOT, build, digests, month, write

ISSUED = {"forecast_model": "issued", "test_from": "2004-02-01"}
JANUARY = rows_of(datetime(2004, 1, 1), 31)


def runs_in(out, station="KPIT"):
    return open_suite(out).forecasts(station).collect()


def real_by_month(out):
    runs = runs_in(out).group_by((pl.col("available") - timedelta(hours=5)).dt.month()).agg(pl.col("real").mean())
    return dict(runs.rows())


def test_the_model_follows_the_method_and_an_error_setting_means_noise():
    assert (Recipe().forecast_model, Recipe(method="strict").forecast_model) == ("noise", "issued")
    recipe = Recipe(method="strict", forecasts=[{"horizon_minutes": 60, "error_ratio": 0.1}, {"horizon_minutes": 90}])
    assert [x.is_noise for x in recipe.forecasts] == [False, True, False]
    assert recipe.forecasts[1].correlation_minutes == 360
    assert Recipe.model_validate_json(recipe.model_dump_json()) == recipe
    assert open_suite(ROOT / "tests/fixtures/synthetic-format-2").provenance.settings.forecast_model == "noise"


def test_real_runs_are_used_as_issued_in_months_that_have_half_of_them(raw, tmp_path):
    write(raw, {"deep/down/anything.txt": older([*JANUARY, *rows_of(datetime(2004, 2, 2), 1)])})
    outcome = build(raw, tmp_path, **ISSUED)
    assert real_by_month(tmp_path) == {1: 1, 2: 0} and not runs_in(tmp_path, "KBOS")["real"].any()
    assert [x.stations for x in outcome.provenance.inputs if x.path.endswith("anything.txt")] == [["KPIT"]]
    day_ahead = dict(open_suite(tmp_path).training("KPIT").select("time_local", "f1440").collect().rows())
    # The run of 06:00 UTC on the 2nd is available at 06:00 local. It says 2 + 3 of 09:00 UTC, and 2 + 4 of 12:00.
    assert [day_ahead[datetime(2004, 1, 2, 6, minute)] for minute in (0, 59)] == [6, 6]
    # On the 3rd, the first run of that day takes over at local midnight, and says one knot more.
    assert (day_ahead[datetime(2004, 1, 2, 23, 59)], day_ahead[datetime(2004, 1, 3)]) == (4, 5)
    assert day_ahead[datetime(2004, 1, 31)] is None and verify(open_suite(tmp_path)) == []
    assert set(station_statistics(open_suite(tmp_path), "KPIT")["forecast_week"]["kind"]) <= {"real", "simulated"}


@pytest.mark.parametrize(("days", "real"), [(16, 1), (15, 0)])
def test_half_of_the_runs_is_the_least(raw, tmp_path, days, real):
    outcome = build(write(raw, {"mos.csv": todays(JANUARY[: days * 4 * 21])}), tmp_path, **ISSUED)
    assert real_by_month(tmp_path)[1] == real
    assert any("no month has half of its GFS runs" in x for x in outcome.provenance.all_warnings()) == (not real)


def test_holes_in_real_runs_and_simulated_months_are_told_of_everywhere(cli, tmp_path):
    """Real runs stop on 17 February, and the wind goes on to April."""
    wind = {f"wind-{number}": month("KPIT", number) for number in (1, 2, 3, 4)} | {"other": month("KBOS", days=40)}
    raw = write(tmp_path / "raw", wind | {"mos.csv": todays(rows_of(datetime(2004, 1, 1), 31 + 17))})
    told = " ".join(build(raw, tmp_path / "out", **ISSUED).provenance.all_warnings())
    suite = open_suite(tmp_path / "out")
    testing = suite.testing("KPIT").collect()
    february = testing.filter(pl.col("time_local").dt.month() == 2)["f1440"].is_null().mean()
    assert (
        february > 0.3 and f"KPIT: real runs are missing in 2004-02, so f1440 is null for up to {february:.0%}" in told
    )
    assert "KPIT: its forecasts are simulated in 2004-03 to 2004-04" in told and "KBOS: its forecasts" not in told
    share = testing["f1440"].count() / testing.height
    assert score(lambda now: False, suite, "KPIT", 5).forecast_share == share
    assert score("always", suite, "KPIT", 5).forecast_share is None
    ran = cli("score", "--algorithm", "fuzzy", "--forecast", "--station", "KPIT", "--ola", 5)
    assert f"real and simulated, for {share:.1%} of the minutes" in ran.out
    assert cli("release", "1.0.0").code == 0
    sheet = (tmp_path / "out/releases/1.0.0/DATASHEET.md").read_text()
    assert "KPIT in 2004-03 to 2004-04: simulated." in sheet and "KBOS: simulated in every month." in sheet


def test_whole_real_runs_give_no_warning(raw, tmp_path):
    outcome = build(write(raw, {"mos.csv": todays(rows_of(datetime(2003, 12, 28), 45))}), tmp_path, **ISSUED)
    assert not [warning for warning in outcome.provenance.all_warnings() if "runs" in warning]


def test_no_column_sees_a_run_before_it_is_available(raw, tmp_path):
    late = datetime(2004, 1, 10, 12)
    horizons = {"forecasts": [{"horizon_minutes": minutes} for minutes in (60, 1440, 3000)]}
    frames = []
    for knots in (0, 50):
        rows = [(issued, valid, knots if issued >= late else usual) for issued, valid, usual in JANUARY]
        build(write(raw, {"mos.csv": todays(rows)}), tmp_path, **ISSUED, **horizons)
        frames.append(open_suite(tmp_path).training("KPIT").collect())
    for column in ("f60", "f1440", "f3000"):
        first_change = frames[0]["time_utc"].filter(frames[0][column] != frames[1][column])[0]
        assert first_change == late.replace(tzinfo=UTC) + timedelta(hours=5)


def test_a_setting_chooses_among_models_and_gfs_is_the_default(raw, tmp_path):
    def models(**settings):
        outcome = build(raw, tmp_path, **ISSUED, **settings)
        return set(runs_in(tmp_path)["model"].drop_nulls()), " ".join(outcome.provenance.warnings["KPIT"])

    write(raw, {"nam.csv": todays(rows_of(datetime(2004, 1, 1), 20, every=12), model="ETA")})
    assert models()[0] == {"ETA"}
    write(raw, {"gfs.csv": todays(JANUARY)})
    assert (models()[0], models(mos_model="NAM")[0]) == ({"GFS"}, {"ETA"})
    assert "its files hold GFS and NAM runs, not NBS" in models(mos_model="NBS")[1]


def test_one_stray_run_does_not_hide_another_models_months(raw, tmp_path):
    write(raw, {"mos.csv": todays(JANUARY, model="NBS") + todays(JANUARY[:21])})
    assert 'set mos_model = "NBS"' in " ".join(build(raw, tmp_path, **ISSUED).provenance.warnings["KPIT"])
    assert "mos_model" not in " ".join(build(raw, tmp_path, **ISSUED, mos_model="NBS").provenance.warnings["KPIT"])
    assert "NBS" in runs_in(tmp_path)["model"]


def test_forecast_files_do_not_touch_a_noise_suite_and_a_bad_one_fails_no_station(raw, out, tmp_path):
    before = digests(out / "suite")
    write(raw, {"good.csv": todays(JANUARY), "bad.csv": todays(JANUARY, "KBOS", "MEX")})
    outcome = build(raw, out)
    assert digests(out / "suite") == before and "--forecast-model issued" in outcome.skipped["bad.csv"]
    outcome = build(raw, out, **ISSUED)
    assert list(outcome.failures) == ["bad.csv"] and outcome.provenance.stations == ["KBOS", "KPIT"]


def test_under_strict_testing_never_shapes_the_runs_of_training(raw, tmp_path):
    """The cut is in mid-month, and only the real runs after it bring that month to half."""
    settings = {"method": "strict", "test_from": "2004-01-12"}
    build(write(raw, {"mos.csv": todays(JANUARY[: 4 * 4 * 21])}), tmp_path / "a", **settings)
    more = [*JANUARY[: 4 * 4 * 21], *JANUARY[12 * 4 * 21 :]]
    build(
        write(raw, {"mos.csv": todays(more), "64050KPIT200402.dat": month("KPIT", 2, seed=9)}),
        tmp_path / "b",
        **settings,
    )
    cut = datetime(2004, 1, 12, 5, tzinfo=UTC)
    first, second = (runs_in(tmp_path / x).filter(pl.col("available") < cut) for x in "ab")
    assert first.height and first.equals(second) and runs_in(tmp_path / "b")["real"].any()


def test_runs_are_exported_diffed_verified_and_reproduced(cli, raw, tmp_path):
    build(write(raw, {"mos.csv": todays(JANUARY)}), tmp_path / "out", **ISSUED)
    suite = open_suite(tmp_path / "out")
    export_suite(suite, tmp_path / "exported")
    assert open_suite(tmp_path / "exported").forecasts().collect().equals(suite.forecasts().collect())
    assert diff(suite, open_suite(tmp_path / "exported")).is_empty()
    assert cli("release", "1").code == 0 and cli("reproduce", "out/releases/1").code == 0
    assert "Forecasts of KPIT, in whole or in part: National" in (tmp_path / "out/releases/1/DATASHEET.md").read_text()

    build(
        write(raw, {"mos.csv": todays([*JANUARY[:8], (*JANUARY[8][:2], 44), *JANUARY[9:]])}), tmp_path / "out", **ISSUED
    )
    found = diff(open_suite(tmp_path / "out/releases/1"), open_suite(tmp_path / "out"))
    assert found.filter(part="forecasts").select("station", "column", "rows").rows() == [("KPIT", "knots", 1)]

    mixed = shutil.copytree(tmp_path / "out/suite", tmp_path / "mixed")
    shutil.copy(tmp_path / "out/releases/1/forecasts/KPIT.parquet", mixed / "forecasts")
    assert verify(open_suite(mixed)) == ["forecasts/KPIT.parquet: its SHA-256 is not the one in datapackage.json."]
    package.write(mixed, package.describe(mixed, open_suite(mixed).provenance, {}))
    assert "training's f1440 is not what its runs say" in verify(open_suite(mixed))[0]


def test_fetch_gets_years_of_runs_one_at_a_time_and_resumes(cli, archive, tmp_path):
    def address(year):
        return f"/mos/KPIT/GFS/{year}-01-01T00:00Z/{year}-12-31T23:59Z"

    archive.settings["iem_pause_seconds"] = 0.05
    (tmp_path / "asos-bench.toml").write_text(f'stations = ["KPIT"]\nstart = "2004"\nend = "2007-01"\n{archive.toml()}')
    archive.files |= {"/new/KPIT200401": month(), address(2004): todays(JANUARY), address(2005): todays([])}
    archive.files[address(2006)] = b""
    archive.first[address(2004)] = [(429, {}, b"")]
    archive.first[address(2007)] = [(422, {}, json.dumps({"detail": "no such model"}).encode())]
    assert cli("fetch").code == 0 and not archive.statuses(address(2004))
    ran = cli("fetch", "--forecast-model", "issued")
    assert (
        ran.code == 1 and "KPIT 2006 (forecasts): IEM answered with nothing" in ran.err and "no such model" in ran.err
    )
    asked = [moment for path, _, moment in archive.log if path.startswith("/mos")]
    assert len(asked) == 7 and min(later - earlier for earlier, later in pairwise(asked)) >= 0.05
    assert cli("fetch", "--forecasts", "--end", "2004-01").code == 0 and archive.statuses(address(2004)) == [429, 200]
    assert cli("build", "--forecast-model", "issued", "--runner", "inline").code == 0
    assert runs_in(tmp_path / "out")["real"].all()
