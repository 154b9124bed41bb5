"""Clean minutes to a benchmark suite, and the tools that use one.

Public: the names in ``__all__`` here and in ``scoring``, ``report`` and ``gym``. The rest may change.
"""

from asos_etl import InputError
from benchgen.suite.base import Suite
from benchgen.suite.opening import open_suite

__all__ = ["InputError", "Suite", "open_suite"]
