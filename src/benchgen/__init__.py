"""Clean minutes to a benchmark suite, and the tools that use one.

Public: the names in ``__all__`` here, in ``benchgen.scoring`` and in ``benchgen.report``. The rest may change.
"""

from asos_etl import InputError
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite

__all__ = ["InputError", "Suite", "open_suite"]
