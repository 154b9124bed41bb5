"""``fit``, parameters, and what an entry records."""

import hashlib
import json
from datetime import UTC, datetime

import polars as pl
import pytest

from benchgen import InputError
from benchgen.scoring import Baseline, Terms, evaluate, score

LEVEL = """
class Level:
    def __init__(self, level=10, label="", eager=False):
        self.level = level

    def decide(self, now):
        return now.wind_knots > self.level
"""


class Never:
    def decide(self, now):
        return False


def test_fit_comes_once_before_each_run_and_offers_nothing_of_testing(issued):
    offers = []

    class Learner(Never):
        def fit(self, training):
            offers.append(training)
            self.window_minutes = 45

    terms = Terms(allowance_minutes=600)
    runs = evaluate(Learner, issued, olas=[3, 6], terms=terms)
    assert sorted((x.station, x.ola) for x in offers) == runs.select("station", "ola").rows()
    assert runs["window_minutes"].to_list() == [45, None] * 2
    training = next(x for x in offers if x.station == "KPIT")
    assert training.minutes.equals(issued.training("KPIT").collect()) and training.terms == terms
    assert training.prices["time_local"][[0, -1]].to_list() == [datetime(2013, 10, 1), datetime(2014, 3, 31, 23)]
    assert training.forecasts["available"].max() < datetime(2014, 4, 1, 5, tzinfo=UTC)
    assert not any(value is issued for value in vars(training).values())
    static = Baseline("static", 31, 9)
    assert training.score(static) == score(static, issued, "KPIT", training.ola, terms=terms, partition="training")


def test_a_controller_may_score_itself_and_keeps_no_state_from_that(issued):
    class Counter:
        minutes = fits = 0

        def fit(self, training):
            self.fits += 1
            self.training, self.trial = training, training.score(self)

        def decide(self, now):
            self.minutes += 1
            return False

    counter = Counter()
    score(counter, issued, "KPIT", 5)
    assert (counter.fits, counter.minutes, counter.trial.months[0]) == (1, 61 * 1440, "2013-10")


def test_a_fit_of_another_kind_is_left_alone_and_a_failing_one_is_named(issued):
    class Prefitted(Never):
        def fit(self, frame):
            raise KeyError("wind")

    class Regressor(Never):
        def fit(self, features, targets):
            raise AssertionError

    class Seeded(Never):
        def fit(self, training, seed):
            raise AssertionError

    for given, remedy in ((Prefitted(), "name its parameter training"), (Regressor, "only"), (Seeded, "only required")):
        with pytest.warns(UserWarning, match=rf"\.fit\(.*\) was not called.*{remedy}"):
            assert score(given, issued, "KPIT", 5).score == 0
    with pytest.raises(InputError, match=r"Prefitted failed in fit: KeyError: 'wind' \(.*test_training.py, line"):
        score(Prefitted, issued, "KPIT", 5)


def test_parameters_reach_the_constructor_and_are_recorded_with_the_source(cli, issued, tmp_path):
    (tmp_path / "level.py").write_text(LEVEL)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/suite").symlink_to(issued.location)
    one = ("--station", "KPIT", "--ola", 5, "--json")
    params = ("--param", "level=12.5", "--param", "label=calm day", "--param", "eager=true")
    found = json.loads(cli("score", "level.py", *one, *params, "--name", "mine").out)
    assert found["params"] == {"level": 12.5, "label": "calm day", "eager": True}
    assert found["score"] == score("level.py", issued, "KPIT", 5, params={"level": 12}).score
    assert found["score"] != score("level.py", issued, "KPIT", 5).score
    entry = pl.read_parquet(tmp_path / "out/leaderboard.parquet").row(0, named=True)
    assert json.loads(entry["params"]) == found["params"]
    assert entry["source_sha256"] == hashlib.sha256(LEVEL.encode()).hexdigest()
    assert evaluate("level.py", issued, "KPIT", 5, params={"level": 3})["controller"][0] == "level.py (level=3)"
    assert "Its parameters are: level, label, eager" in cli("score", "level.py", *one, "--param", "levl=1").err
    assert cli("score", "level.py", *one, "--param", "level").code == 2
    for made in (Never(), Baseline("always", 1)):
        with pytest.raises(InputError, match="cannot take level"):
            score(made, issued, "KPIT", 5, params={"level": 1})

    assert json.loads(cli("score", "level.py", *one, "--partition", "training").out)["months"][0] == "2013-10"
    ceiling = json.loads(cli("ceiling", *one, "--partition", "training").out)
    assert ceiling["net_norm"] == pytest.approx(issued.table("energy").collect()["ola5_share"][0])
    assert cli("score", "level.py", *one, "--partition", "training", "--name", "mine").code == 2


class Quantile:
    """It deploys above a quantile of the training wind, and never if it is not fitted."""

    def __init__(self, share=0.5):
        self.share, self.level = share, 999

    def fit(self, training):
        self.level = training.minutes["wind_knots"].quantile(self.share)

    def decide(self, now):
        return now.wind_knots > self.level


def test_a_candidate_that_is_given_as_a_class_is_fitted(issued):
    found = {}

    class Chooser(Never):
        def fit(self, training):
            found.update({x: training.score(Quantile, params={"share": x}).gross_norm for x in (0.2, 0.5, 0.8)})
            found["instance"] = training.score(Quantile()).gross_norm

    score(Chooser, issued, "KPIT", 5)
    assert found.pop("instance") == 0 and len(set(found.values())) == 3
    for share, gross_norm in found.items():
        assert (
            gross_norm == score(Quantile, issued, "KPIT", 5, params={"share": share}, partition="training").gross_norm
        )


TUNES_ITSELF = """
from concurrent.futures import ThreadPoolExecutor

class Base:
    def __init__(self, level=999):
        self.level = level

    def fit(self, training):
        print("fit")
        self.level = max((5, 60), key=lambda level: {trial}.gross_norm)

    def decide(self, now):
        return now.wind_knots > self.level

class Derived(Base):
    def fit(self, training):
        super().fit(training)
"""


@pytest.mark.parametrize(
    ("name", "trial"),
    [
        ("Base", 'training.score(Base, params={"level": level})'),
        ("Base", 'training.score(f"{__file__}:Base", params={"level": level})'),
        ("Base", 'ThreadPoolExecutor().submit(training.score, Base, params={"level": level}).result()'),
        ("Derived", 'training.score(Base, params={"level": level})'),
    ],
)
def test_the_fit_that_is_under_way_is_not_called_again(issued, tmp_path, capsys, name, trial):
    (tmp_path / "tunes.py").write_text(TUNES_ITSELF.replace("{trial}", trial))
    assert score(f"{tmp_path}/tunes.py:{name}", issued, "KPIT", 5).gross_norm > 0.5
    assert capsys.readouterr().out == "fit\n"


def offered(suite, ola=3):
    offers = []

    class Keeps(Never):
        def fit(self, training):
            offers.append(training)

    score(Keeps, suite, "KPIT", ola)
    return offers[0]


def test_a_split_parts_training_at_the_start_of_a_month(issued):
    training = offered(issued)
    earlier, later = training.split("2014-01")
    assert later.minutes["time_local"][0] == datetime(2014, 1, 1)
    for name in ("minutes", "observed", "prices"):
        assert pl.concat([getattr(earlier, name), getattr(later, name)]).equals(getattr(training, name))
    for name in ("is_open", "counted"):
        assert [*getattr(earlier, name), *getattr(later, name)] == getattr(training, name).tolist()
    assert earlier.forecasts["available"].max() < datetime(2014, 1, 1, 5, tzinfo=UTC)
    assert earlier.windy_knots == later.windy_knots == training.windy_knots
    static = Baseline("static", 1, 9)
    whole, first, second = (part.score(static) for part in (training, earlier, later))
    assert first.months + second.months == whole.months
    assert first.harvested_kwh_by_month + second.harvested_kwh_by_month == pytest.approx(whole.harvested_kwh_by_month)
    assert [part.score(static).months for part in later.split("2014-03")] == [["2014-01", "2014-02"], ["2014-03"]]


def test_a_class_is_fitted_on_the_part_that_scores_it(issued, capsys):
    class Tells(Never):
        def fit(self, training):
            print(training.minutes["time_local"][-1])

    offered(issued).split("2014-01")[0].score(Tells)
    assert capsys.readouterr().out == "2013-12-31 23:59:00\n"


@pytest.mark.parametrize("month", ["2013-10", "2014-04", "2014-01-15", "2014", 2014, None])
def test_a_split_that_leaves_a_part_empty_or_is_no_month_is_refused(issued, month):
    with pytest.raises(InputError, match='Give a month from "2013-11" to "2014-03"'):
        offered(issued).split(month)
