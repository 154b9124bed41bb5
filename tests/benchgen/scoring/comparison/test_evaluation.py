"""evaluate and compare."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

from benchgen import InputError, open_suite
from benchgen.scoring import Terms, ceiling, compare, evaluate, score, train
from benchgen.scoring.comparison.intervals import half_width
from benchgen.scoring.comparison.results_table import MONTHLY, TABLE, as_frame


@pytest.fixture
def suite(synthetic):
    return open_suite(synthetic / "out/suite")


class FirstDay:
    minutes = 0

    def decide(self, now):
        self.minutes += 1
        return self.minutes <= 1440


def test_each_run_has_a_fresh_copy_and_scores_as_it_does_alone(suite):
    controller = FirstDay()
    with ThreadPoolExecutor(1) as executor:
        runs = evaluate(controller, suite, olas=[5, 6], executor=executor)
    assert runs.columns == TABLE.names and runs.height == 4 and controller.minutes == 0
    last = runs.row(-1, named=True)
    assert last["score"] == score(FirstDay, suite, "KSTL", 6).score
    helping, hurting = sum(last["helping_minutes_by_month"]), sum(last["hurting_minutes_by_month"])
    net_norm = sum(last["net_kwh_by_month"]) / sum(last["permanent_kwh_by_month"])
    assert net_norm * helping / (helping + hurting) == pytest.approx(last["score"])


def test_a_baseline_is_trained_for_each_agreement(suite):
    runs = evaluate("planner + forecast", suite, "kpit", [3, 4])
    assert runs["score"][1] == score(train("planner", suite, "KPIT", 4, forecast=True), suite, "KPIT", 4).score
    assert compare(runs)["controller"].to_list() == ["planner + forecast"] * 2


def test_a_path_is_filled_in_and_a_failing_station_is_named(suite, tmp_path):
    ceiling(suite, "KPIT", 5).schedule.write_parquet(tmp_path / "KPIT-5.parquet")
    pattern = tmp_path / "{station}-{ola}.parquet"
    runs = evaluate(pattern, suite, ["KPIT"], 5)
    assert runs["from_schedule"][0] and runs["share_of_ceiling"][0] == pytest.approx(1)
    with pytest.raises(InputError, match=r"^KSTL: .*KSTL-5\.parquet"):
        evaluate(pattern, suite, olas=5)


def test_mistakes_are_explained(suite):
    locked = FirstDay()
    locked.lock = threading.Lock()
    mistakes = {
        "cannot be copied": {"olas": 5},
        "is taken": {"name": "Static + forecast"},
        "no OLA 7": {"olas": [7]},
        "no testing minutes for KBOS": {"stations": ["KBOS"]},
        "not a partition": {"partition": "test"},
    }
    for message, arguments in mistakes.items():
        with pytest.raises(InputError, match=message):
            evaluate(locked, suite, **arguments)


def test_only_like_is_compared_with_like(suite):
    static = evaluate("static", suite, olas=5)
    fewer = static.head(1).with_columns(controller=pl.lit("fewer"), score=pl.col("score") + 0.1)
    broken = static.with_columns(controller=pl.lit("broken"), score=1.0, compliant=False)
    other = evaluate("aging", suite, "KPIT", 5, name="other", terms=Terms(allowance_minutes=600))
    table = compare([static, fewer, broken, other])
    rows = {row["controller"]: row for row in table.to_dicts()}
    assert (rows["fewer"]["shared_stations"], rows["fewer"]["difference"]) == (1, pytest.approx(0.1))
    assert [rows[name]["wins"] for name in ("fewer", "static", "broken")] == [["KPIT"], ["KSTL"], []]
    assert table.filter(terms="").select("controller", "rank", "unranked").rows() == [
        ("static", 1, None),
        ("fewer", None, "other stations"),
        ("broken", None, "broke the agreement"),
    ]
    assert (rows["broken"]["difference"], rows["broken"]["share_of_ceiling"]) == (None, None)
    assert (rows["other"]["terms"], rows["other"]["best_baseline"]) == ("allowance_minutes=600", None)
    assert table["score_low"].count() == 0  # Too few months.
    for change, message in (({"suite_id": pl.lit("x")}, "different suites"), ({"score": 0.0}, "own name")):
        with pytest.raises(InputError, match=message):
            compare([static, static.with_columns(**change)])


def weather(rng, months, stations=4):
    """Two controllers' monthly figures. Most of the variation is shared between stations, and the energy is skewed."""

    def noise():
        return 0.9 * rng.normal(size=months) + 0.44 * rng.normal(size=(stations, months))

    wind = noise()
    permanent = np.exp(0.45 * wind) * np.arange(1, stations + 1)[:, None]
    caught = 0.4 - 0.03 * wind + 0.05 * noise()
    helping = 4000 + 500 * noise()
    shares = {"static": caught, "mine": caught + 0.02 + 0.005 * wind + 0.015 * noise()}
    return {name: (share * permanent, permanent, helping, 6000 - helping) for name, share in shares.items()}


def scores_of(figures, ola):
    net, permanent, helping, hurting = (values.sum(axis=1) for values in figures)
    return net / permanent * (1 if ola % 2 else helping / (helping + hurting))


def rows_of(name, figures, ola):
    rows = []
    for station, value in enumerate(scores_of(figures, ola)):
        row = {"station": f"K00{station}", "ola": ola, "controller": name, "forecast": False, "settings": "{}"}
        row |= {"compliant": True, "score": value, "months": [f"{x:03}" for x in range(figures[0].shape[1])]}
        for column, values in zip(MONTHLY, figures, strict=True):
            row[column] = values[station].tolist()
        rows.append(row)
    return rows


@pytest.mark.parametrize(("months", "ola"), [(6, 3), (12, 4), (24, 3)])
def test_the_intervals_cover_the_truth_95_times_in_100(months, ola):
    rng = np.random.default_rng(0)
    truth = {name: scores_of(figures, ola).mean() for name, figures in weather(rng, 300_000).items()}
    covered = []
    for _ in range(600):
        sample = weather(rng, months)
        errors = {name: scores_of(figures, ola).mean() - truth[name] for name, figures in sample.items()}
        mine, static = rows_of("mine", sample["mine"], ola), rows_of("static", sample["static"], ola)
        has_score = abs(errors["mine"]) <= half_width(mine, [], seed=0)
        has_lead = abs(errors["mine"] - errors["static"]) <= half_width(mine, static, seed=0)
        covered.append((has_score, has_lead))
    coverage = np.mean(covered, axis=0)
    print(f"{months} months: the mean is covered {coverage[0]:.1%} of the time, and the lead {coverage[1]:.1%}")
    assert coverage == pytest.approx([0.95, 0.95], abs=0.025)


def test_compare_gives_those_intervals_by_its_seed():
    sample = weather(np.random.default_rng(0), 12)
    mine, static = rows_of("mine", sample["mine"], 4), rows_of("static", sample["static"], 4)
    frame = as_frame(mine + static, "simulated")
    found = compare(frame).row(0, named=True)
    assert found["score_high"] - found["score"] == pytest.approx(half_width(mine, [], seed=0))
    assert found["difference"] - found["difference_low"] == pytest.approx(half_width(mine, static, seed=0))
    assert not compare(frame).equals(compare(frame, seed=1))


def test_the_lead_over_a_named_entry_is_paired_and_needs_it_to_keep_the_agreement():
    sample = weather(np.random.default_rng(0), 12)
    mine, other = rows_of("mine", sample["mine"], 3), rows_of("other", sample["static"], 3)
    frame = as_frame(mine + other, "simulated")
    found = compare(frame, against="other").row(0, named=True)
    assert found["difference_high"] - found["difference"] == pytest.approx(half_width(mine, other, seed=0))
    broken = frame.with_columns(compliant=pl.col("controller") == "mine")
    assert compare(broken, against="other")["difference"].count() == 0
