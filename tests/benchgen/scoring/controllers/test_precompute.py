"""``precompute``, and the check that it does not look ahead."""

import json
import re
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from benchgen import InputError, open_suite
from benchgen.scoring import compiled, evaluate, score, trace

WIND = pl.col("wind_knots")
IN_A_FILE = """
import polars as pl
from benchgen.scoring import compiled

@compiled
class Trailing:
    def precompute(self, minutes):
        return minutes["wind_knots"].rolling_mean(60, min_samples=1)

    def decide(self, now, mean):
        return mean > 10.01
"""


class ByTheWindow:
    """The same rule with no ``precompute``."""

    window_minutes = 60

    def decide(self, now):
        return now.average_knots > 10.01


class Trailing:
    window_minutes = 60

    def precompute(self, minutes):
        return minutes["wind_knots"].rolling_mean(60, min_samples=1)

    def decide(self, now, mean):
        return mean > 10.01


class Rows(Trailing):
    def precompute(self, minutes):
        return minutes.select(WIND, mean=WIND.rolling_mean(60, min_samples=1))

    def decide(self, now, row):
        return row[0] == now.wind_knots and row[1] > 10.01


@compiled
class CompiledTrailing(Trailing):
    pass


@compiled
class CompiledRows(Rows):
    pass


def giving(make):
    class Giving:
        def precompute(self, minutes):
            return make(minutes)

        def decide(self, now, row):
            return False

    return Giving


@pytest.mark.parametrize("controller", [Trailing, Rows, CompiledTrailing, CompiledRows])
def test_decide_gets_its_own_minutes_value_or_row(issued, controller):
    assert trace(controller, issued, "KPIT", 3).equals(trace(ByTheWindow, issued, "KPIT", 3))


def test_the_frame_has_what_a_harvester_could_know_and_fit_gets_the_same(issued):
    frames, prices = {}, []

    class Looks:
        def fit(self, training):
            frames["fit"] = training.observed

        def precompute(self, minutes):
            frames.setdefault("run", minutes)
            return minutes["price"]

        def decide(self, now, price):
            prices.append(price == now.price)
            return False

    score(Looks, issued, "KPIT", 5, partition="training")
    known = ["time_local", "time_utc", "wind_knots", "direction_deg", "gust_knots", "f1440"]
    assert frames["run"].columns == [*known, "price"] and frames["run"].equals(frames["fit"]) and all(prices)
    assert frames["run"].select(known).equals(issued.training("KPIT").select(known).collect())


LEAKS = {
    "centred": WIND.rolling_mean(61, center=True, min_samples=1),
    "centred, and seldom true": WIND.rolling_mean(121, center=True, min_samples=1) > 18,
    "shifted": WIND.shift(-1),
    "standardised": WIND - WIND.mean(),
    "the day's mean": WIND.mean().over(pl.col("time_local").dt.date()),
    "filled backward": pl.col("direction_deg").backward_fill(),
    "interpolated": pl.col("gust_knots").interpolate(),
    "counted from the end": pl.len() - pl.int_range(pl.len()),
}
HONEST = {
    "trailing": WIND.rolling_std(1440),
    "smoothed": WIND.ewm_mean(half_life=30),
    "filled forward": pl.col("direction_deg").forward_fill(),
    "so far today": WIND.cum_max().over(pl.col("time_local").dt.date()),
    "constant": pl.lit(1) + 0 * WIND,
    "rounded by the batch": WIND * (1 + 1e-7 * (pl.len() % 3)),
    "true, false or null": pl.col("gust_knots") > 12,
}


@pytest.mark.parametrize("name", LEAKS)
def test_a_look_ahead_is_refused_with_its_column(issued, name):
    with pytest.raises(InputError, match=r"looks ahead\. At 2014-\S+ \S+, its column 'leak' is"):
        score(giving(lambda minutes: minutes.select(leak=LEAKS[name])), issued, "KPIT", 5)


@pytest.mark.parametrize("name", HONEST)
def test_what_uses_only_the_past_is_accepted(issued, name):
    assert score(giving(lambda minutes: minutes.select(HONEST[name])), issued, "KPIT", 5).compliant


def test_the_first_minute_and_column_that_differ_are_named(issued):
    def ten_ahead(minutes):
        return minutes.select(WIND, ahead=WIND.shift(-10)).to_numpy()

    with pytest.raises(InputError, match="its column 1 is") as refusal:
        score(giving(ten_ahead), issued, "KPIT", 5)
    differs, ends = map(datetime.fromisoformat, re.findall(r"2014-\S+ \d\d:\d\d", str(refusal.value)))
    assert ends - differs == timedelta(minutes=9)


def test_the_check_leaves_no_trace_on_the_controller(issued):
    class Stateful:
        calls = 0

        def precompute(self, minutes):
            self.calls += 1
            self.length = minutes.height
            return np.full(minutes.height, self.calls)

        def decide(self, now, calls):
            return False

    controller = Stateful()
    score(controller, issued, "KPIT", 5)
    assert (controller.calls, controller.length) == (1, issued.testing("KPIT").collect().height)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda minutes: minutes["wind_knots"][1:], r"Series of shape \(87839,\).* each of the 87,840 minutes"),
        (lambda minutes: None, "NoneType of shape"),
        (lambda minutes: minutes["time_local"], "Series of other things"),
        (lambda minutes: ["1"] * minutes.height, "list of other things"),
        (lambda minutes: minutes["speed"], "failed in precompute: ColumnNotFoundError"),
        (lambda minutes: np.ones((minutes.height, 1 + (minutes.height < 87_840))), "other columns"),
        (lambda minutes: np.random.default_rng().random(minutes.height), "unseeded random"),
    ],
)
def test_a_wrong_result_is_explained(issued, make, message):
    with pytest.raises(InputError, match=message):
        score(giving(make), issued, "KPIT", 5)


def test_only_a_decide_that_requires_a_row_has_precompute_called(issued):
    class Older:
        def precompute(self):
            raise AssertionError

        def decide(self, now):
            return False

    class Optional(Older):
        def decide(self, now, row=None):
            return False

    assert not score(Older, issued, "KPIT", 5).warnings
    with pytest.warns(UserWarning, match="Optional.precompute was not called"):
        score(Optional, issued, "KPIT", 5)
    with pytest.raises(InputError, match=r"needs precompute\(self, minutes\)"):
        score(lambda now, row: False, issued, "KPIT", 5)


def test_a_candidate_is_precomputed_on_its_own_part_of_training(issued):
    class Tries(ByTheWindow):
        def fit(self, training):
            for part in (training, *training.split("2014-01")):
                assert part.score(CompiledTrailing) == part.score(ByTheWindow)

    assert score(Tries, issued, "KPIT", 3) == score(ByTheWindow, issued, "KPIT", 3)


def test_it_works_on_the_2019_formats(cli, out, tmp_path):
    cli("export", "old", "--suite", out)
    found = [score(x, open_suite(tmp_path / "old"), "KPIT", 5).score for x in (Trailing, ByTheWindow)]
    assert found[0] == found[1]


@pytest.mark.slow
@pytest.mark.parametrize("runner", ["inline", "threads", "dask"])
def test_every_runner_gives_the_same_scores(issued, command, tmp_path, runner):
    (tmp_path / "mine.py").write_text(IN_A_FILE)
    ran = command(
        "score", "mine.py", "--suite", issued.location, "--stations", "all", "--ola", 5, "--runner", runner, "--json"
    )
    assert [run["score"] for run in json.loads(ran.out)["runs"]] == evaluate(ByTheWindow, issued, olas=5)[
        "score"
    ].to_list()
