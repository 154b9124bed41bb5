"""The hook ``on_month``, and what it is given."""

import inspect
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from types import CodeType

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.series.calendar import Calendar


@dataclass(frozen=True)
class Month:
    """A local calendar month, as ``on_month`` is given it. It is whole, even if the partition has only a part.

    Args:
        start: Its first minute, in local standard time.
        is_open: A boolean array with a value for each of its minutes: true where the harvester may be seen, and false
            in quiet hours and closures. Under OLAs 5-6 it is all true. The minutes still to come, this one included,
            are ``is_open[-now.minutes_left_in_month :]``.
    """

    start: datetime
    is_open: Array


def open_minutes(calendar: Calendar, ola: Agreement, start: int, stop: int) -> Array:
    """Whether the harvester may be seen in each of these rows."""
    return np.ones(stop - start, bool) if ola.limits_changes else calendar.until_quiet_between(start, stop) > 0


def month_at(calendar: Calendar, ola: Agreement, place: int) -> Month:
    start, stop = calendar.whole_edges[place : place + 2].tolist()
    return Month(times.time_of(calendar.first + start), open_minutes(calendar, ola, start, stop))


def has_month_hook(controller: object) -> bool:
    """Whether the controller has an ``on_month`` that we should call.

    It must take just ``month``, and the class must not call it itself.
    """
    method = getattr(controller, "on_month", None)
    if not callable(method) or list(inspect.signature(method).parameters) != ["month"]:
        return False
    for owner in (controller, *type(controller).__mro__):
        for name, member in getattr(owner, "__dict__", {}).items():
            function = inspect.unwrap(member) if inspect.isroutine(member) else None
            if name != "on_month" and inspect.isfunction(function) and "on_month" in names_in(function.__code__):
                return False
    return True


@lru_cache(maxsize=256)
def names_in(code: CodeType) -> frozenset[str]:
    """The globals and attributes that a function mentions."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(code.co_names).union(*inner)
