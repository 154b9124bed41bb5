import json
import random
import re
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from asos_etl import InputError, times
from benchgen import open_suite
from benchgen.model.counting import gap_warning
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.model.harvester import Harvester
from benchgen.report import plot_run
from benchgen.report.losses import breakdown_of, causes_in, hourly_losses
from benchgen.report.run_page import write_run_page
from benchgen.scoring import Baseline, score
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scores import Commands, score_commands
from benchgen.scoring.tracing import trace, trace_of

import by_hand
import scenarios

MONDAY_NOON = times.minute_of(date(2004, 1, 5)) + 720
MONTH_END = times.minute_of(date(2004, 2, 1)) - 5


def made_up(wind, model=None, first=MONDAY_NOON, **terms):
    return scenarios.made_up(wind, (), model, first, **terms)


def deployed(scenario, *spans):
    commands = np.zeros(len(scenario), bool)
    for start, stop in spans:
        commands[start:stop] = True
    return Commands(commands, np.ones(len(scenario.calendar.months), np.int64))


def causes(scenario, ola, orders, ceiling_commands):
    run = trace_of(scenario, Agreement(ola), orders)
    losses = hourly_losses(scenario, Agreement(ola), run, ceiling_commands)
    return {name: losses[name].sum() for name in causes_in(losses) if losses[name].sum()}


def test_a_trace_and_its_losses_agree_with_plain_python():
    rng = random.Random(0)
    for _ in range(100):
        model, wind, _, allowance = by_hand.random_case(rng)
        scenario = made_up(wind, model, MONTH_END, allowance_minutes=allowance, visibility_events=rng.choice((None, 1)))
        ola = rng.choice((3, 5))
        commands = [rng.random() < 0.7 for _ in wind]
        orders = Commands(np.array(commands), np.full(len(scenario.calendar.months), 2))
        run = trace_of(scenario, Agreement(ola), orders)
        heights, nets = by_hand.replay(model, wind, commands)
        assert run["height"].to_list() == heights
        assert (run["harvested_kwh"] - run["lift_kwh"]).to_list() == pytest.approx(nets)
        for minute in range(len(wind)):
            month_start = 0 if minute < 5 else 5
            assert run["allowance_left"][minute] == allowance - np.count_nonzero(heights[month_start:minute])
            assert run["average_knots"][minute] == np.mean(wind[max(0, minute - 1) : minute + 1])
        rules = " ".join(run["violations"].drop_nulls()).split()
        found = score_commands(scenario, Agreement(ola), orders).violations
        assert {rule: rules.count(rule) for rule in rules} == {each.rule: each.count for each in found}

        other = [rng.random() < 0.7 for _ in wind]
        _, other_nets = by_hand.replay(model, wind, other)
        split = causes(scenario, ola, orders, np.array(other))
        assert sum(split.values()) == pytest.approx(sum(other_nets) - sum(nets))


def test_minutes_that_do_not_count_have_no_energy():
    scenario = made_up([10] * 100)
    source = pl.Series(["unknown"] * 19 + ["measured"] * 81)
    scenario = scenario.with_minutes(scenario.wind.minutes.with_columns(source=source))
    run = trace_of(scenario, Agreement(1), deployed(scenario, (0, 100)))
    assert run["counted"].sum() == 81
    assert run["lift_kwh"].sum() == pytest.approx(7000 * 0.004 / 20)
    assert run["allowance_left"].null_count() == 100


@pytest.mark.parametrize(
    ("ola", "terms", "after"),
    [
        (1, {}, "choice"),
        (3, {"allowance_minutes": 60}, "allowance"),
        (5, {}, "changes"),
        (1, {"visibility_events": 1}, "events"),
    ],
)
def test_a_missed_minute_gets_its_cause(ola, terms, after):
    scenario = made_up([30] * 200, Harvester(ramp_minutes=2), **terms)
    found = causes(scenario, ola, deployed(scenario, (10, 70)), deployed(scenario, (0, 50), (100, 200)).deploy)
    minutes = {"choice": 9, "ramping": 1, "gained": -20}
    minutes[after] = minutes.get(after, 0) + 99
    assert found == pytest.approx({cause: 50 * count for cause, count in minutes.items()})


def test_the_windy_rule_is_a_cause_and_a_breach_is_no_honest_gain():
    scenario = made_up([7] * 100, Harvester(ramp_minutes=1, lift_free_knots=0))
    found = causes(scenario, 1, deployed(scenario, (0, 10)), deployed(scenario, (40, 100)).deploy)
    assert found == pytest.approx({"not_windy": 38, "gained": -9 * 38 / 60, "gained_in_breach": -38 / 60})


def test_a_trace_adds_up_and_scores_again_as_a_schedule(synthetic, tmp_path):
    suite = open_suite(synthetic / "out" / "suite")
    static = Baseline("static", window_minutes=list(range(31, 43)), deploy_knots=9)
    result = score(static, suite, "KPIT", 4)
    run = trace(static, suite, "KPIT", 4)
    assert run["synthetic"].all()
    assert run["harvested_kwh"].sum() == pytest.approx(result.harvested_kwh)
    assert run["lift_kwh"].sum() == pytest.approx(result.lift_kwh)
    run.write_csv(tmp_path / "run.csv")
    run.write_parquet(tmp_path / "run.parquet")
    for name in ("run.csv", "run.parquet"):
        assert score(tmp_path / name, suite, "KPIT", 4) == replace(
            result, from_schedule=True, forecasts="noise", forecast_share=60 / 61, warnings=[LEAK_WARNING]
        )

    page = plot_run(tmp_path / "run.parquet", suite, "KPIT", 4, to=tmp_path / "run.html").read_text("utf-8")
    assert "<title>SYNTHETIC: run.parquet at KPIT" in page
    assert "came from a schedule" in page


def first_700_minutes(now):
    return (now.time_local - times.time_of(MONDAY_NOON)).total_seconds() < 700 * 60


@pytest.mark.parametrize(("ola", "knots"), [(1, 12), (4, 0), (5, 12)])
def test_a_page_stands_alone_and_keeps_a_name_as_text(ola, knots, tmp_path):
    scenario = made_up([knots] * 1440)
    warning = gap_warning("KPIT", "testing", scenario.wind.minutes.with_columns(gap_minutes=500), has_reports=False)
    run = scenarios.run_on(replace(scenario, gap_warning=warning), first_700_minutes, ola, name="<i>Mine</i>")
    write_run_page(breakdown_of(run), tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    markup, _, scripts = page.partition('<script type="application/json" id="figures">')
    assert "&lt;i&gt;Mine" in markup and "<i>Mine" not in page
    assert "gaps of over two hours" in markup and "2019 method" in markup
    assert "SYNTHETIC" not in markup and "came from a schedule" not in markup
    assert ("visible in quiet hours" in markup) == (ola < 5)
    assert not re.search(r'src=|href="(?!#|data:)', markup)
    figures = json.loads(scripts.partition("</script>")[0])
    assert len(figures["timeline"]["data"][0]["y"]) == 24


def test_a_folder_is_refused_as_a_page(tmp_path):
    scenario = made_up([10] * 60)
    with pytest.raises(InputError, match="is a folder"):
        write_run_page(breakdown_of(scenarios.run_on(scenario, "always", 1)), tmp_path)
