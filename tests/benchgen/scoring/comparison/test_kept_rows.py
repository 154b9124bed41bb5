import shutil
from dataclasses import replace

import pytest

from benchgen.scoring.comparison import known_ceilings, station_job
from benchgen.scoring.comparison.station_job import score_station
from benchgen.scoring.rules.terms import Terms

from samples import build
from scenarios import leaderboard_job


@pytest.fixture
def worked_out(monkeypatch):
    """The stations for which baselines or ceilings were worked out, not taken from the cache."""
    stations = []

    def note(module, name, station_of):
        real = getattr(module, name)

        def noted(*arguments):
            stations.append(station_of(*arguments))
            return real(*arguments)

        monkeypatch.setattr(module, name, noted)

    note(station_job, "run", lambda entrant, station, ola: station.scenario.station)
    note(known_ceilings, "ceiling_of", lambda scenario, ola, window: scenario.station)
    return stations


def study(suite, station, cache, **changes):
    return leaderboard_job(suite, station, ["aging"], olas=[3, 4], cache=cache, **changes)


def test_only_the_station_that_changed_is_redone(synthetic, tmp_path, worked_out):
    raw, out = shutil.copytree(synthetic / "raw", tmp_path / "raw"), tmp_path / "out"
    studies = [study(out / "suite", station, tmp_path / "kept") for station in ("KPIT", "KSTL")]
    build(raw, out)
    first = [score_station(each) for each in studies]
    worked_out.clear()
    assert [score_station(each) for each in studies] == first
    assert not worked_out

    max(raw.rglob("*KSTL*.dat")).unlink()
    build(raw, out)
    second = [score_station(each) for each in studies]
    assert set(worked_out) == {"KSTL"}
    assert second[0] == first[0]
    assert first[1] != second[1] == score_station(replace(studies[1], cache=None))


@pytest.mark.parametrize(
    "change",
    [
        {"terms": [Terms(allowance_minutes=600)]},
        {"terms": [Terms(quiet_hours="universal")]},
        {"fixed": {"window_minutes": 7}},
        {"ceiling_window": 200},
    ],
    ids=str,
)
def test_other_terms_get_their_own_rows(synthetic, tmp_path, worked_out, change):
    usual = study(synthetic / "out/suite", "KPIT", tmp_path)
    first, other = score_station(usual), score_station(study(usual.suite, "KPIT", tmp_path, **change))
    assert first != other == score_station(study(usual.suite, "KPIT", None, **change))
    worked_out.clear()
    assert score_station(usual) == first
    assert not worked_out


def test_a_damaged_or_unwritable_cache_only_costs_time(synthetic, tmp_path):
    usual = study(synthetic / "out/suite", "KPIT", tmp_path)
    first, file = score_station(usual), tmp_path / "KPIT.json"
    file.write_bytes(file.read_bytes().replace(b"0.", b"1."))
    assert score_station(usual) == first
    assert score_station(replace(usual, cache=file / "inside")) == first
