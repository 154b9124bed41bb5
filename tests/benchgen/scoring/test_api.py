import itertools
import random
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError, times
from benchgen import open_suite
from benchgen.model import ceilings
from benchgen.model.averages import running_average
from benchgen.model.simulator import matching, simulate
from benchgen.scoring import Baseline, Terms, ceiling, score, train
from benchgen.scoring.comparison.results_table import as_frame
from benchgen.scoring.comparison.station_job import score_station
from benchgen.scoring.entrants import CEILING
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.ceiling import ceiling_of
from benchgen.scoring.rules.scenario import load_scenario
from benchgen.scoring.rules.scores import incentive

import by_hand
from samples import REAL, build, needs_real_data
from scenarios import FIRST, OF_2019, TERMS, leaderboard_job, made_up, run, run_on


def test_the_simulator_agrees_with_plain_python():
    rng = random.Random(0)
    for _ in range(300):
        model, wind, edges, _ = by_hand.random_case(rng)
        commands, signs = [rng.random() < 0.7 for _ in wind], [rng.choice((-1, 0, 1)) for _ in wind]
        heights, nets = by_hand.replay(model, wind, commands)
        found = simulate(model.site(np.array(wind)), np.array(commands), np.array(edges), np.array(signs, np.int8))
        assert found.height.tolist() == heights
        assert found.harvested_kwh - found.lift_kwh == pytest.approx(
            [sum(nets[a:b]) for a, b in itertools.pairwise(edges)]
        )
        pairs = list(zip(signs, np.sign(nets), strict=True))
        assert found.quadrant_minutes.sum(axis=0).tolist() == [
            pairs.count(x) for x in ((1, 1), (-1, 1), (-1, -1), (1, -1))
        ]


def test_scores_by_hand():
    found = run(made_up([10] * 1440, prices=[(8, -0.01), (9, 0.02), (10, 0)]), 2, (480, 660))
    harvested, lift = 161 * 207 / 60, 7000 * 0.004
    assert found.compliant and found.visible_minutes_by_month == [199]
    assert (found.gross_norm, found.net_norm) == pytest.approx((161 / 1440, (harvested - lift) / (1440 * 207 / 60)))
    assert found.net_norm_allowed == pytest.approx(found.net_norm * 1440 / 899)
    assert found.quadrant_minutes == [60, 41, 19, 0]
    assert found.score == found.mq_net_norm == pytest.approx(79 / 120 * found.net_norm)
    assert found.mqmp_energy == pytest.approx((207 + 19 * 1.4) / (207 + 19 * 1.4 + 41 * 207 / 60 - 1.4))
    unpriced = run(made_up([10] * 1440), 2, (480, 660))
    assert (unpriced.score, unpriced.mqmp, unpriced.incentive) == (None, None, None)


def test_the_check_values():
    assert round(float(matching(np.array(244_047), np.array(244_047 + 42_898))), 2) == 0.85
    assert (incentive(0.44, True, 32), incentive(0.44, False, 32)) == (0.375, -32)


WIND = [10] * 600 + [7] * 10 + [6] * 5 + [10] * 185 + [49, 45, 38] + [10] * 637


@pytest.mark.parametrize(
    ("ola", "spans", "expected"),
    [
        (1, [(421, 610), (615, 800), (802, 1301)], None),
        (1, [(420, 500)], ("quiet_hours", 420, 1)),
        (1, [(1000, 1303)], ("quiet_hours", 1320, 2)),
        (1, [(605, 610)], ("deployed_not_windy", 605, 1)),
        (1, [(500, 700)], ("held_not_windy", 610, 5)),
        (1, [(700, 900)], ("cut_out", 800, 2)),
        (3, [(900, 1181)], None),
        (3, [(900, 1183)], ("allowance", 1200, 2)),
        (5, [(0, 281)], None),
        (5, [(0, 282)], ("allowance", 300, 1)),
        (5, [(0, 10), (50, 60)], ("command_changes", 50, 2)),
    ],
)
def test_each_rule_is_caught_alone_at_its_first_minute(ola, spans, expected):
    for number in (ola, ola + 1):
        found = run(made_up(WIND, allowance_minutes=300), number, *spans)
        breaches = [(x.rule, x.first_minute.hour * 60 + x.first_minute.minute, x.count) for x in found.violations]
        assert (breaches, found.compliant) == ([expected] if expected else [], not expected)


def test_the_declared_window_decides_and_compliance_outranks_score():
    scenario = made_up(WIND)
    assert run(scenario, 1, (500, 700), window=60).compliant
    assert run(scenario, 1).rank > run(scenario, 1, (0, 1440)).rank


@pytest.mark.parametrize("seed", range(4))
def test_ceilings_against_brute_force(seed):
    rng, exact = random.Random(seed), 0
    for _ in range(100):
        model, wind, edges, allowance = by_hand.random_case(rng)
        quiet, window, k = [rng.random() < 0.12 for _ in wind], rng.choice((None, 1, 3)), rng.choice((9, 13))
        schedules = list(by_hand.every_schedule(model, wind))
        ola1 = {c: (h, net) for c, h, net in schedules if by_hand.stows_when_told(model, wind, quiet, window, k, c, h)}
        ola3 = {c: net for c, (h, net) in ola1.items() if by_hand.within_allowance(h, edges, allowance)}
        site = model.site(np.array(wind))
        rules = ceilings.permissions(site, np.array(quiet), window and running_average(site.wind, window), k)
        best = ceilings.best_unlimited(site, rules, np.array(edges))
        assert ola1[tuple(best.commands)][1] == pytest.approx(best.net_kwh) == max(net for _, net in ola1.values())
        best = ceilings.best_within_allowance(site, rules, np.array(edges), allowance)
        assert ola3[tuple(best.commands)] == pytest.approx(best.net_kwh)
        assert best.bound_kwh >= max(ola3.values()) - 1e-9
        exact += best.net_kwh == pytest.approx(max(ola3.values()))
    assert exact >= 80


def test_the_ola_5_bound_covers_ramps_that_straddle_months():
    rng, beaten = random.Random(0), 0
    for _ in range(150):
        model, wind, _, allowance = by_hand.random_case(rng)
        scenario = made_up(
            wind, model=model, first=times.minute_of(date(2004, 2, 1)) - len(wind) // 2, allowance_minutes=allowance
        )
        best = max(
            net
            for commands, heights, net in by_hand.every_schedule(model, wind)
            if by_hand.changes_twice_at_most(commands, scenario.calendar.edges)
            and by_hand.within_allowance(heights, scenario.calendar.edges, allowance)
        )
        if scenario.wind.permanent_kwh:
            found = ceiling_of(scenario, Agreement(5), None)
            assert found.net_norm - 1e-9 <= best / scenario.wind.permanent_kwh <= found.upper_bound + 1e-9
            beaten += best / scenario.wind.permanent_kwh > found.net_norm + 1e-9
    assert beaten


def check_study(path, station):
    board = as_frame(score_station(leaderboard_job(path, station)).rows, "")
    runs, top = board.filter(pl.col("controller") != CEILING), board.filter(controller=CEILING)
    assert runs["compliant"].all() and runs["share_of_ceiling"].is_between(0, 1).all()
    assert (top["net_norm"] <= top["upper_bound"]).all()
    return runs


@pytest.mark.parametrize("station", ["KPIT", "KSTL"])
def test_every_baseline_complies_and_stays_under_its_ceiling(synthetic, station):
    assert check_study(synthetic / "out/suite", station).height == 60


@needs_real_data
@pytest.mark.parametrize("station", ["KDAL", "KPIT"])
@pytest.mark.slow
def test_and_so_on_real_data(real, station):
    assert check_study(real, station).height == 30  # Ten baselines under each OLA that needs no prices.


@pytest.mark.filterwarnings("ignore:The baseline .* takes no")
@pytest.mark.parametrize("terms", TERMS)
def test_any_setting_complies_through_storms(synthetic, terms):
    scenario, rng = (
        load_scenario(open_suite(synthetic / "out/suite"), "KPIT", "training", Terms(**terms)),
        random.Random(0),
    )
    assert scenario.wind.site.cut_out[scenario.calendar.until_quiet > 0].any()
    for algorithm, ola, forecast in itertools.product(OF_2019, map(Agreement, (1, 3, 5)), (False, True)):
        windows, levels = (
            [rng.randint(1, 361) for _ in range(12)],
            [scenario.windy_knots + rng.randint(0, 9) for _ in range(12)],
        )
        baseline = Baseline(algorithm, windows, levels, rng.random(), forecast)
        found = run_on(scenario, baseline, ola.number).score
        assert found.compliant and found.gross_norm > 0, (baseline, found.violations)


class Plain:
    """The baselines again, from their description, as a user's controller."""

    def __init__(self, baseline, ola, windy):
        self.b, self.ola, self.windy = baseline, ola, lambda knots: windy[max(int(knots), 0)]
        self.window_minutes, self.forecasts = baseline.window_minutes, []

    def decide(self, now):
        b, avg, k, left = self.b, now.average_knots, now.windy_knots, now.minutes_left_in_month
        self.forecasts = [*self.forecasts, now.forecast_knots or 0][-b.window_minutes :]
        later = sum(self.forecasts) / len(self.forecasts) if b.forecast and now.forecast_knots is not None else None
        used = (now.visible_minutes + 20) / 8760 if self.ola > 2 else 0
        windier = later is not None and later > 1.25 * avg
        length = 1440 * {4: 30, 5: 31}[now.time_local.month]
        d = k + (b.deploy_knots - k) / length * left if b.algorithm == "aging" else b.deploy_knots
        if self.ola == 5:
            urge = max(self.windy(avg if later is None else min(avg, later)), 1 - (left - now.allowance_left) / 8760)
            go = urge >= 0.5 if b.algorithm == "fuzzy" else left < 8760 or (avg > d and not windier)
            return bool(used <= 0.99 and left > 20 and (now.deploying or (go and not now.visible_minutes)))
        if used > 0.99 or now.cut_out or now.minutes_until_quiet <= 20:
            return False
        if b.algorithm != "fuzzy":
            return not (used > 0.64 and windier) and (avg > d or (now.deploying and avg >= d - 1))
        plenty = 1 - used / 0.9
        tomorrow = 1 if later is None else max(1 - self.windy(int(later) - 2), plenty)
        urge = min(self.windy(avg), max(now.minutes_until_quiet / 120, plenty), tomorrow)
        return bool(avg >= k - 1 and (now.deploying or urge >= 0.5))


@pytest.mark.filterwarnings("ignore:The baseline fuzzy takes no")
@pytest.mark.parametrize("algorithm", OF_2019)
@pytest.mark.parametrize(("ola", "forecast"), [(1, False), (3, False), (3, True), (5, False), (5, True)])
def test_compiled_baselines_equal_plain_controllers(synthetic, algorithm, ola, forecast):
    suite, baseline = open_suite(synthetic / "out/suite"), Baseline(algorithm, 11, 14, forecast=forecast)
    windy = (1 - suite.table("membership").filter(station="KPIT").collect()["not_windy"]).to_list()
    plain, compiled = (score(x, suite, "KPIT", ola) for x in (Plain(baseline, ola, windy), baseline))
    assert replace(plain, **{x: getattr(compiled, x) for x in ("forecasts", "forecast_share", "warnings")}) == compiled


@pytest.mark.parametrize("ola", [3, 4])
def test_training_finds_the_best_of_the_grid(synthetic, ola):
    suite = open_suite(synthetic / "out/suite")
    k = load_scenario(suite, "KPIT", "training", Terms()).windy_knots
    grid = [Baseline("static", window, k + above) for window in range(1, 122, 30) for above in (0, 10, 20, 30)]
    assert train("static", suite, "KPIT", ola) == max(
        grid, key=lambda x: score(x, suite, "KPIT", ola, partition="training").rank
    )


def test_monthly_and_dense_training_do_no_worse(synthetic):
    suite = open_suite(synthetic / "out/suite")

    def merit(baseline):
        return score(baseline, suite, "KPIT", 3, partition="training").score

    monthly = train("aging", suite, "KPIT", 3, window_minutes=31)
    assert monthly.window_minutes == 31 and len(monthly.deploy_knots) == 12
    assert merit(monthly) > max(merit(replace(monthly, deploy_knots=x)) for x in set(monthly.deploy_knots))
    assert merit(train("aging", suite, "KPIT", 3, window_minutes=31, dense=True)) > merit(monthly)


def test_dense_training_searches_the_fuzzy_threshold(synthetic):
    suite = open_suite(synthetic / "out/suite")
    usual, dense = (train("fuzzy", suite, "KPIT", 5, window_minutes=31, dense=x) for x in (False, True))
    assert usual.threshold == 0.5 and set(np.ravel(dense.threshold)) <= {n / 10 for n in range(1, 10)}
    assert score(dense, suite, "KPIT", 5, partition="training").score > (
        score(usual, suite, "KPIT", 5, partition="training").score
    )


def test_plenty_left_starts_at_one():
    """An hour before quiet hours, only plenty left can carry the urge over 0.95."""
    scenario = made_up([0] * 1260 + [20] * 180)
    commands = Baseline("fuzzy", 1, threshold=0.95).commands(scenario, Agreement(3))
    assert commands.argmax() == 1260


def test_a_fixed_windy_threshold_replaces_the_stations():
    assert run(made_up([10] * 1440, windy_knots=10), 1, (480, 660)).compliant
    broken = run(made_up([10] * 1440, windy_knots=11), 1, (480, 660))
    assert [x.rule for x in broken.violations] == ["deployed_not_windy"]


def test_a_visibility_event_begins_at_the_ground():
    spans = (480, 540), (550, 600), (700, 720), (800, 820)  # The second starts before the first is down.
    assert run(made_up([10] * 1440, visibility_events=3), 1, *spans).compliant
    (found,) = run(made_up([10] * 1440, visibility_events=2), 1, *spans).violations
    assert (found.rule, found.first_minute, found.count) == ("visibility_events", times.time_of(FIRST + 800), 1)


@pytest.mark.parametrize("ola", [1, 3, 5])
def test_the_ceiling_keeps_to_a_limit_on_events(synthetic, ola):
    suite, terms = open_suite(synthetic / "out/suite"), Terms(visibility_events=3)
    best = ceiling(suite, "KPIT", ola, window_minutes=31, terms=terms)
    found = score(best.schedule, suite, "KPIT", ola, window_minutes=31, terms=terms)
    assert found.compliant and 0 < found.net_norm == pytest.approx(best.net_norm) and best.net_norm <= best.upper_bound


def test_the_ceiling_columns_comply(raw, tmp_path):
    build(raw, tmp_path, ceiling_columns=True, ceiling_window_minutes=31, allowance_minutes=2000)
    suite = open_suite(tmp_path / "suite")
    for ola in (1, 3, 5):
        schedule = suite.training("KBOS").select("time_utc", command=f"ola{ola}").collect()
        found = score(schedule, suite, "KBOS", ola, window_minutes=31, partition="training")
        assert found.compliant and found.net_norm > 0
        assert found.net_norm == pytest.approx(
            ceiling(suite, "KBOS", ola, window_minutes=31, partition="training").net_norm
        )


@needs_real_data
@pytest.mark.parametrize("window", [None, 1, 31])
@pytest.mark.slow
def test_the_ola_3_schedule_is_within_half_a_percent_of_its_bound(tmp_path, window):
    for path in (*(REAL / "static-runs").glob("*.gz"), *(REAL / "published").glob("trainingKPIT*")):
        (tmp_path / path.name).symlink_to(path)
    best = ceiling(open_suite(tmp_path), "KPIT", 3, window_minutes=window)
    assert 0.995 * best.upper_bound < best.net_norm <= best.upper_bound
    found = score(best.schedule, open_suite(tmp_path), "KPIT", 3, window_minutes=window)
    assert found.net_norm == pytest.approx(best.net_norm)
    assert [x.rule for x in found.violations if window or "windy" not in x.rule] == []


class TestSchedules:
    @pytest.fixture
    def suite(self, out):
        return open_suite(out / "suite")

    @pytest.fixture
    def schedule(self, suite):
        return suite.testing("KPIT").select("time_local", command=pl.col("time_local").dt.day() == 2).collect()

    @pytest.mark.parametrize(
        ("title", "time", "words"),
        [
            ("time_local", pl.col("time_local"), ("true", "false")),
            ("time", pl.col("time_local").dt.strftime("%m/%d/%Y %I:%M %p"), ("Deploy", "Retract")),
            ("time_utc", pl.col("time_local").dt.offset_by("5h").dt.strftime("%F %R"), ("1", "0")),
            ("Time", pl.col("time_local").dt.offset_by("1h").dt.strftime("%FT%T-04:00"), ("d", "r")),
        ],
    )
    def test_spellings(self, suite, schedule, tmp_path, title, time, words):
        schedule.write_parquet(tmp_path / "s.parquet")
        command = pl.when("command").then(pl.lit(words[0])).otherwise(pl.lit(words[1])).alias("command")
        schedule.select(command, time.alias(title)).write_csv(tmp_path / "s.csv", separator=";")
        expected = score(tmp_path / "s.parquet", suite, "KPIT", 5)
        assert score(tmp_path / "s.csv", suite, "KPIT", 5) == expected and expected.visible_minutes_by_month == [
            0,
            1459,
        ]

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda x: x.filter(pl.int_range(pl.len()) != 5), r"line 7: the time is .*00:06:00, where .*00:05 belongs"),
            (lambda x: x.with_columns(pl.col("time_local").dt.offset_by("5h")), "line 2: the time is"),
            (lambda x: x.with_columns(pl.col("time_local").dt.offset_by("1s")), "line 2: the time is"),
            (lambda x: x.head(10), "ends after 10 rows"),
            (lambda x: x.head(0), "ends after 0 rows"),
            (lambda x: x.vstack(x.tail(1)), "past the partition's last minute"),
            (lambda x: x.with_columns(command=pl.lit("up")), "line 2: the command is 'up'"),
            (lambda x: x.with_columns(window_minutes=pl.int_range(pl.len()) + 1), "line 3: window_minutes"),
            (lambda x: x.drop("command"), "no header line with the columns time_local, command"),
        ],
    )
    def test_the_first_bad_row_is_named(self, suite, schedule, tmp_path, change, message):
        change(schedule).write_csv(tmp_path / "s.csv")
        with pytest.raises(InputError, match=f"s.csv.*{message}"):
            score(tmp_path / "s.csv", suite, "KPIT", 5)


def test_a_controller_sees_the_present_only(out):
    seen, suite = [], open_suite(out / "suite")

    class Watcher:
        def decide(self, now):
            seen.append(now)
            return True

    score(Watcher(), suite, "KPIT", 1)
    assert [(x.time_local, x.wind_knots, x.forecast_knots) for x in seen] == suite.testing("KPIT").select(
        "time_local", "wind_knots", "f1440"
    ).collect().rows()
    assert all(isinstance(value, int | float | datetime | None) for value in seen[0])
    assert [x.height for x in seen[:22]] == [*range(21), 20]


def test_revenue_by_hand():
    """Up from minute 0 to 180 at 10 knots: 19 minutes rise, and the 20th both rises and harvests."""
    scenario = made_up([10] * 240, prices=[(0, 0.02), (1, -0.01), (3, 0.05)])
    found = run(scenario, 5, (0, 180))
    harvest, lift = 207 / 60, (8000 - 1000) * 0.004 / 20
    assert found.revenue == pytest.approx(0.02 * (41 * harvest - 20 * lift) - 0.01 * 60 * harvest)
    assert found.revenue_norm == pytest.approx(found.revenue / (60 * harvest * (0.02 + 0.05)))
    assert (found.currency, run(made_up([10] * 240), 5, (0, 180)).revenue) == ("CAD", None)
