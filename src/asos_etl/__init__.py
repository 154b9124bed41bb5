"""Raw ASOS one-minute files (DSI 6405) to clean, gap-free minutes.

The names in ``__all__`` are public. The submodules are internal and may change.
"""

from asos_etl.api import StationWind, read_station
from asos_etl.errors import InputError
from asos_etl.read.dsi6405.lines import read_lines

__all__ = ["InputError", "StationWind", "read_lines", "read_station"]
