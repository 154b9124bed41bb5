import shutil
from dataclasses import replace

import pytest

from benchgen.scoring.comparison import leaderboard
from benchgen.scoring.comparison.leaderboard import Study, run_study
from benchgen.scoring.rules.terms import Terms

from samples import build


@pytest.fixture
def worked_out(monkeypatch):
    """The stations for which baselines or ceilings were worked out, not taken from the cache."""
    stations = []

    def note(name, test_at):
        real = getattr(leaderboard, name)

        def noted(*arguments):
            stations.append(arguments[test_at].station)
            return real(*arguments)

        monkeypatch.setattr(leaderboard, name, noted)

    note("_baseline_rows", 2)
    note("_ceiling_rows", 1)
    return stations


def study(suite, station, cache, **changes):
    return Study(str(suite), station, olas=[3, 4], algorithms=["aging"], cache=cache, **changes)


def test_only_the_station_that_changed_is_redone(synthetic, tmp_path, worked_out):
    raw, out = shutil.copytree(synthetic / "raw", tmp_path / "raw"), tmp_path / "out"
    studies = [study(out / "suite", station, tmp_path / "kept") for station in ("KPIT", "KSTL")]
    build(raw, out)
    first = [run_study(each) for each in studies]
    worked_out.clear()
    assert [run_study(each) for each in studies] == first
    assert not worked_out

    max(raw.rglob("*KSTL*.dat")).unlink()
    build(raw, out)
    second = [run_study(each) for each in studies]
    assert set(worked_out) == {"KSTL"}
    assert second[0] == first[0]
    assert first[1] != second[1] == run_study(replace(studies[1], cache=None))


@pytest.mark.parametrize(
    "change",
    [{"terms": Terms(allowance_minutes=600)}, {"fixed": {"window_minutes": 7}}, {"ceiling_window": 200}],
    ids=str,
)
def test_other_terms_get_their_own_rows(synthetic, tmp_path, worked_out, change):
    usual = study(synthetic / "out/suite", "KPIT", tmp_path)
    first, other = run_study(usual), run_study(replace(usual, **change))
    assert first != other == run_study(replace(usual, cache=None, **change))
    worked_out.clear()
    assert run_study(usual) == first
    assert not worked_out


def test_a_damaged_or_unwritable_cache_only_costs_time(synthetic, tmp_path):
    usual = study(synthetic / "out/suite", "KPIT", tmp_path)
    first, file = run_study(usual), tmp_path / "KPIT.json"
    file.write_bytes(file.read_bytes().replace(b"0.", b"1."))
    assert run_study(usual) == first
    assert run_study(replace(usual, cache=file / "inside")) == first
