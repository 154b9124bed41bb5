import json
import math
import random

import numpy as np
import pytest

from benchgen.model.microgrid import Microgrid, diesel_saved, litres


def by_hand(grid, wind, lift, counted, reserve):
    """Each generator is the minute of its start."""
    ahead, fleet, burnt, alone, uncovered = grid.start_minutes, None, 0, 0, 0

    def fuel(count, kw):
        slope = (grid.full_litres_per_hour - grid.idle_litres_per_hour) / grid.generator_kw
        return (count * grid.idle_litres_per_hour + slope * kw) / 60

    for now, power in enumerate(wind):
        falls = [max(wind[max(t - ahead, 0) : t + 1]) - wind[t] for t in range(max(now - 59, 0), now + 1)]
        fall = {"all_wind": power, "past_hour": max(falls), "perfect": power - min(wind[now : now + ahead + 1])}[
            reserve
        ]
        cover = grid.load_kw + max(lift[now : now + ahead + 1]) - max(power - fall, 0)
        wanted = max(math.ceil(cover / grid.generator_kw), 0)
        fleet = [-9999] * wanted if fleet is None else fleet + [now] * (wanted - len(fleet))
        online = sum(now - start >= ahead for start in fleet)
        while online > wanted and now - fleet[0] >= grid.least_running_minutes:
            fleet, online = fleet[1:], online - 1
        if counted[now]:
            short = max(grid.load_kw + lift[now] - power, 0)
            burnt += fuel(len(fleet), short)
            alone += fuel(math.ceil(grid.load_kw / grid.generator_kw), grid.load_kw)
            uncovered += online * grid.generator_kw < short
    return alone - burnt, uncovered


def test_it_agrees_with_plain_python_and_only_the_past_hour_falls_short():
    rng, shortfalls = random.Random(0), 0
    for _ in range(60):
        grid = Microgrid(
            load_kw=rng.choice((300, 656, 2000)),
            generator_kw=rng.choice((100, 328)),
            start_minutes=rng.randint(0, 5),
            least_running_minutes=rng.choice((0, 3, 30)),
        )
        wind = [rng.randint(0, 2500)]
        for _ in range(150):
            wind.append(0 if rng.random() < 0.02 else max(wind[-1] + rng.randint(-200, 260), 0))
        lift = [rng.choice((0, 84, 400)) * (not power) for power in wind]
        counted = [rng.random() < 0.9 for _ in wind]
        found = diesel_saved(grid, np.array(wind, float), np.array(lift, float), np.array(counted))
        for reserve, diesel in found.items():
            expected = by_hand(grid, wind, lift, counted, reserve)
            assert (diesel.litres_saved, diesel.uncovered_minutes) == pytest.approx(expected)
        assert found["perfect"].uncovered_minutes == found["all_wind"].uncovered_minutes == 0
        shortfalls += found["past_hour"].uncovered_minutes
    assert shortfalls


def test_the_check_value():
    grid, load = Microgrid(load_kw=300), np.full(365 * 1440, 300)
    until_noon, half_an_hour_less = (np.tile(1 + (np.arange(1440) < end), 365) for end in (720, 690))
    assert litres(grid, until_noon, load) - litres(grid, half_an_hour_less, load) == pytest.approx(11 * 0.5 * 365)
    assert litres(grid, np.ones(60), np.full(60, 328)) == pytest.approx(83)


def test_the_command(cli, synthetic):
    run = ("score", "--suite", synthetic / "out", "--station", "KPIT", "--ola", 1, "--algorithm", "static")
    found = json.loads(cli(*run, "--microgrid", "load_kw=1000000,generator_kw=328", "--json").out)
    saved = {name: diesel["litres_saved"] for name, diesel in found["microgrid"].items()}
    assert saved["all_wind"] == pytest.approx((found["harvested_kwh"] - found["lift_kwh"]) * 72 / 328, rel=0.01)
    assert saved["all_wind"] < saved["past_hour"] < saved["perfect"]
    assert "Diesel, perfect" in cli(*run, "--microgrid", "load_kw=2000").out
    for flag, message in {
        "load=2000": "load_kw",
        "start_minutes=3": "needs the load",
        "load_kw=0": "--microgrid load_kw",
        "load_kw=9,full_litres_per_hour=2": "must not be less",
    }.items():
        ran = cli(*run, "--microgrid", flag)
        assert ran.code == 2 and message in ran.err
