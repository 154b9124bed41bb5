"""The baseline that is up whenever the agreement allows. It learns nothing."""

import numpy as np

from asos_etl.plumbing.compiled import Array, step
from benchgen.model.averages import average
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.permits import STOWED, Limits, after, in_a_new_month, limits_of, may_deploy
from benchgen.scoring.rules.scenario import Scenario

ALWAYS = "always"


@step
def _whenever_allowed(limits: Limits, wind_sums: Array, edges: Array, windows: Array, commands: Array) -> None:
    usage = STOWED
    for month in range(len(windows)):
        usage = in_a_new_month(usage)
        for minute in range(edges[month], edges[month + 1]):
            commands[minute] = may_deploy(limits, usage, minute, average(wind_sums, minute, windows[month]))
            usage = after(usage, commands[minute], limits.ramp)


def always_commands(scenario: Scenario, ola: Agreement, windows: Array) -> Array:
    commands = np.zeros(len(scenario), bool)
    _whenever_allowed(limits_of(scenario, ola), scenario.wind.sums, scenario.calendar.edges, windows, commands)
    return commands
