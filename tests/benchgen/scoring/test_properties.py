"""What must hold of every baseline, and of the environment, on drawn suites and terms.

Each seed draws a harvester, quiet hours, closures, terms, and a few days of made-up wind across a month's edge.
"""

import json
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

import gymnasium
import polars as pl
import pytest

from asos_etl.synth.prices import synthetic_price_file
from benchgen import Suite, open_suite
from benchgen.gym import as_controller
from benchgen.scoring import Terms, ceiling, compare, evaluate, score, trace
from benchgen.scoring.baselines.table import BASELINES
from benchgen.scoring.rules.agreements import OLAS
from benchgen.scoring.rules.terms import TERM_NAMES

from samples import build, joined, line, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = [*BASELINES, *(f"{name} + forecast" for name, row in BASELINES.items() if row.takes_forecast)]
SEEDS = [*range(7), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(7, 40))]
SPANS = ("always", "07:00-22:00", "00:00-06:30", "13:07-24:00", "never")
INLINE = ("--runner", "inline")


@dataclass
class Case:
    suite: Suite
    terms: Terms
    numbers: dict  # The terms as --set takes them.
    config: Path  # A settings file with the terms' quiet hours.
    seed: int

    def flags(self):
        sets = [word for name, value in self.numbers.items() for word in ("--set", f"{name}={value}")]
        return ["--suite", self.suite.location, "--config", self.config, *sets]


def wind_lines(rng, first, days):
    """A random walk. It may rise to a gale from shortly before the month's edge, which is six days in."""
    speed, lines = 12.0, []
    rises_at, rises_to = 6 * 1440 - rng.randint(30, 300), rng.choice((13, 30))
    for minute in range(days * 1440 - rng.choice((0, 0, 7, 500))):
        speed = max(speed + rng.gauss(0, 0.5) + 0.01 * ((rises_to if minute > rises_at else 11) - speed), 0)
        lines.append(line(first + timedelta(minutes=minute), round(speed), rng.randrange(360)))
    return joined(lines)


def drawn_hours(rng):
    if rng.random() < 0.4:
        return {"weekdays": "always"}
    return {"weekdays": rng.choice(SPANS), rng.choice(("saturday", "sunday", "holidays")): rng.choice(SPANS)}


def drawn_closures(rng, edge):
    rows = ["station,start,end,reason"]
    for _ in range(rng.choice((0, 1, 6))):
        start = edge + timedelta(minutes=rng.choice((rng.randint(-30, 30), rng.randint(-7000, 2000))))
        rows.append(f"KPIT,{start},{start + timedelta(minutes=rng.choice((1, 3, 45, 400, 9000)))},drawn")
    return "\n".join(rows).encode()


def drawn_terms(rng):
    choices = {
        "lambda": (0.5, 0.97),
        "retraction_gap_knots": (0, 0.5, 4),
        "allowance_minutes": (1, 15, 90, 400, 1500),
        "windy_knots": (0, 6, 14),
        "visibility_events": (0, 1, 3),
        "incentive_z": (20,),
    }
    assert {*choices, "quiet_hours", "forecast_horizon_minutes"} == set(TERM_NAMES), "Draw the new term too."
    return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.4}


@pytest.fixture(scope="module", params=SEEDS)
def case(request, tmp_path_factory):
    rng, home = random.Random(request.param), tmp_path_factory.mktemp("drawn")
    edge = datetime(2004, rng.randint(2, 12), 1)
    files = {"wind": wind_lines(rng, edge - timedelta(days=6), 9), "closures.csv": drawn_closures(rng, edge)}
    write(home / "raw", files | {"prices.csv": synthetic_price_file(2004, request.param)})
    cut_out = rng.choice((20, 49, 49))
    harvester = {"ramp_minutes": rng.choice((1, 2, 7, 20, 60)), "cut_out_knots": cut_out, "recut_in_knots": cut_out - 3}
    build(
        home / "raw",
        home / "out",
        method=rng.choice(("2019", "strict")),
        forecast_model=rng.choice(("noise", "issued")),
        test_from=(edge - timedelta(days=rng.choice((1, 2)))).date(),
        harvester=harvester | {"lift_kwh_per_knot_cubed": rng.choice((0, 0.004))},
        allowance_minutes=rng.choice((200, 2900, 2900, 8760)),
        quiet_hours={"KPIT": drawn_hours(rng)},
    )
    numbers, hours = drawn_terms(rng), drawn_hours(rng) if rng.random() < 0.4 else {}
    settings = ["[quiet_hours.KPIT]", *(f'{day} = "{span}"' for day, span in hours.items())] if hours else []
    (home / "settings.toml").write_text("\n".join(settings))
    terms = Terms(**numbers, quiet_hours={"KPIT": hours} if hours else {})
    return Case(open_suite(home / "out"), terms, numbers, home / "settings.toml", request.param)


def test_every_baseline_keeps_its_agreement_and_stays_within_the_bound(case):
    rng = random.Random(case.seed)
    trials = [(case.terms, ola) for ola in OLAS]
    for allowance in (rng.randint(1, 100), rng.randint(1500, 3500)):  # Up at the month's edge, and spent after it.
        numbers = drawn_terms(rng) | {"allowance_minutes": allowance}
        trials += [(Terms(**numbers, quiet_hours={"all": {"weekdays": "always"}}), ola) for ola in (3, 6)]
    for terms, ola in trials:
        bound = ceiling(case.suite, "KPIT", ola, terms=terms).upper_bound
        for name in NAMES:
            found = score(name, case.suite, "KPIT", ola, terms=terms)
            assert found.violations == [], (name, ola, terms)
            assert found.net_norm <= bound + 1e-12, (name, ola, terms)


def test_a_ceiling_keeps_its_agreement_and_bounds_a_baseline_at_its_windows(case):
    rng = random.Random(case.seed)
    for ola in (1, 3, 5):
        same = {"terms": case.terms, "window_minutes": [rng.randint(1, 400) for _ in range(12)]}
        best = ceiling(case.suite, "KPIT", ola, **same)
        found = score(best.schedule, case.suite, "KPIT", ola, **same)
        assert found.violations == [] and found.net_norm == pytest.approx(best.net_norm, abs=1e-12)
        assert (
            max(found.net_norm, score("always", case.suite, "KPIT", ola, **same).net_norm) <= best.upper_bound + 1e-12
        )


def test_every_way_of_scoring_gives_the_same_score(case, cli, tmp_path):
    rng = random.Random(case.seed)
    assert cli("baselines", *case.flags(), "--to", "board.parquet", *INLINE).code == 0
    board = pl.read_parquet(tmp_path / "board.parquet")
    for name in NAMES:
        algorithm, _, variant = name.partition(" + ")
        ola = rng.choice(OLAS)
        asked = ("score", *case.flags(), "--algorithm", algorithm, *(["--forecast"] if variant else []), "--json")
        same = {"suite": case.suite, "station": "KPIT", "ola": ola, "terms": case.terms}
        scores = [
            score(name, **same).score,
            score(trace(name, **same), **same).score,
            evaluate(name, case.suite, olas=ola, terms=case.terms)["score"][0],
            json.loads(cli(*asked, "--station", "KPIT", "--ola", ola).out)["score"],
            json.loads(cli(*asked, "--stations", "all", "--ola", ola, *INLINE).out)["runs"][0]["score"],
            *board.filter(controller=algorithm, forecast=bool(variant), ola=ola)["score"],
        ]
        assert len(set(scores)) == 1, (name, ola, scores)


def test_runs_under_different_conditions_are_never_ranked_together(case):
    rng = random.Random(case.seed)
    variants = [case.terms, Terms(), Terms(quiet_hours="universal"), Terms(forecast_horizon_minutes=1440)]
    variants += [Terms(**drawn_terms(rng)) for _ in range(2)]
    variants += [Terms(quiet_hours={rng.choice(("KPIT", "all")): drawn_hours(rng)}) for _ in range(2)]

    def in_force(terms, ola):
        """The terms, and the hours as a controller meets them."""
        seen = []
        score(lambda now: seen.append(now.minutes_until_quiet) or False, case.suite, "KPIT", ola, terms=terms)
        return terms.model_dump(), seen

    for ola in (rng.choice((1, 2, 3, 4)), rng.choice((5, 6))):
        conditions = {str(number): in_force(terms, ola) for number, terms in enumerate(variants)}
        frames = [
            evaluate(rng.choice(NAMES), case.suite, olas=ola, terms=terms, name=str(number))
            for number, terms in enumerate(variants)
        ]
        fields = dict(compare(frames).select("controller", "terms").rows())
        assert fields["1"] == fields["3"] == ""
        for one, other in combinations(conditions, 2):
            assert fields[one] != fields[other] or conditions[one] == conditions[other], (one, other)


@pytest.mark.parametrize("reward", ["energy", "revenue"])
def test_the_environments_rewards_add_up_to_the_score(case, reward):
    rng = random.Random(case.seed)

    def policy(observation):
        return int(hash(tuple(observation.tolist())) % 12 != 0)

    for ola in rng.sample(OLAS, 3):
        options = {"step_minutes": rng.choice((1, 7, 90)), "window_minutes": rng.choice((1, 31)), "reward": reward}
        place = {"suite": case.suite, "station": "KPIT", "ola": ola, "terms": case.terms}
        env, total = gymnasium.make("asos_bench/Harvester-v0", **place, **options, partition="testing"), 0
        for month in env.unwrapped.months:
            observation, ended = env.reset(options={"month": month})[0], False
            while not ended:
                observation, earned, terminated, truncated, info = env.step(policy(observation))
                total, ended = total + earned, terminated or truncated
                assert not info["violation_minutes"]
        found = score(as_controller(policy, env), **place)
        expected = found.revenue if reward == "revenue" else found.harvested_kwh - found.lift_kwh
        assert found.violations == [] and total == pytest.approx(expected, rel=1e-11, abs=1e-9)
