"""Getting ready for a build while something else is waited for."""

import importlib
from pathlib import Path

from asos_etl.clean import stages
from asos_etl.clean.records import Readings, Rules
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.months import parse_file
from benchgen.model.harvester import ALLOWANCE_MINUTES, Harvester
from benchgen.model.membership import not_windy_of
from benchgen.model.ola5 import ideal_schedules

_LINE = "SYNTHKPIT PIT20040101000{0}050{0}" + "180".rjust(42) + "     5   185    7\n"


def warm_up() -> None:
    """Take a few made-up lines through the compiled loops, which a first build compiles and any other loads."""
    content = "".join(map(_LINE.format, range(4))).encode()
    readings = Readings(Path(), parse_file([content], Origin("warm-up")))
    minutes = stages.clean(readings, Rules()).minutes
    not_windy_of(minutes)
    ideal_schedules({"training": minutes}, Harvester(), ALLOWANCE_MINUTES)
    importlib.import_module("pymannkendall")
