import random

import numpy as np
import pytest

from asos_etl import times
from benchgen import open_suite
from benchgen.model.harvester import Harvester, permanent_kwh
from benchgen.model.ola5 import ideal_schedule

import by_hand
from samples import needs_real_data


def ramps_end_in_their_month(model, commands, heights, edges):
    before = [False, *commands]
    reversed_midway = any(
        0 < heights[t - 1] < model.ramp_minutes and commands[t] != before[t] for t in range(1, len(heights))
    )
    return not reversed_midway and all(heights[edge - 1] in (0, model.ramp_minutes) for edge in edges[1:])


@pytest.mark.parametrize("seed", range(4))
def test_equals_brute_force(seed):
    rng, deployed = random.Random(seed), 0
    for _ in range(100):
        model, wind, edges, allowance = by_hand.random_case(rng)
        legal = {
            commands: net
            for commands, heights, net in by_hand.every_schedule(model, wind)
            if by_hand.changes_twice_at_most(commands, edges)
            and by_hand.within_allowance(heights, edges, allowance)
            and ramps_end_in_their_month(model, commands, heights, edges)
        }
        commands, net = ideal_schedule(model.site(np.array(wind)), np.array(edges), allowance)
        assert net == pytest.approx(max(legal.values()))
        assert legal[tuple(commands)] == pytest.approx(net)
        deployed += commands.any()
    assert deployed > 40


def test_cut_out_lasts_until_the_speed_is_under_39():
    site = Harvester().site(np.array([48, 49, 39, 38, 48, 6, 7]))
    assert site.cut_out.tolist() == [False, True, True, False, False, False, False]
    assert permanent_kwh(site) == pytest.approx((3 * 3000 + 38) / 60)


@needs_real_data
@pytest.mark.parametrize("station", ["KDAL", "KPIT"])
def test_the_real_column_obeys_ola_5(real, station):
    suite = open_suite(real)
    minutes = suite.training(station).collect()
    commands, edges = minutes["ola5"].to_list(), times.month_edges(times.first_minute(minutes), minutes.height)
    heights, nets = by_hand.replay(Harvester(), minutes["wind_knots"].to_list(), commands)
    assert by_hand.changes_twice_at_most(commands, edges) and by_hand.within_allowance(heights, edges, 8760)
    assert sum(nets) == pytest.approx(
        suite.table("energy").filter(station=station, partition="training").collect()["ola5_kwh"][0]
    )
