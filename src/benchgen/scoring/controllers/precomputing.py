"""A controller's ``precompute``, which turns all of a partition's minutes into a value or a row for each."""

import copy
import inspect
from typing import Any

import numpy as np
import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.plumbing.progress import report
from benchgen.scoring.controllers.loading import accepts, called, name_of
from benchgen.scoring.controllers.look_ahead import cuts_of, first_difference
from benchgen.scoring.rules.scenario import Scenario

_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64, "O": np.float64}


def needs_a_row(controller: Any) -> bool:
    """Whether the controller's ``decide`` requires a second argument."""
    return not accepts(controller.decide, None) and accepts(controller.decide, None, None)


def precompute_warnings(controller: Any) -> list[str]:
    """Warn of a ``precompute`` that seems to be meant for us, and is not called."""
    if hasattr(controller, "precompute") and accepts(controller.decide, None, None) and not needs_a_row(controller):
        return [f"{name_of(controller)}.precompute was not called, since decide does not require a second argument."]
    return []


def precomputed_rows(controller: Any, scenario: Scenario) -> Array | None:
    """What ``decide`` is given in each minute besides ``now``, or None if it takes nothing more.

    Raises ``InputError`` if a row depends on any later minute.
    """
    if not needs_a_row(controller):
        return None
    name = name_of(controller)
    if not callable(getattr(controller, "precompute", None)):
        raise InputError(f"{name}.decide requires a second argument, so {name} needs precompute(self, minutes).")
    report(f"{scenario.station}, precompute")
    minutes, as_fitted = scenario.observed(), _stand_in(controller)
    rows, titles = _call(controller, minutes, "in precompute")
    for length in cuts_of(minutes, rows):
        when = f"in precompute, on the first {length:,} minutes alone"
        prefix, _ = _call(_stand_in(as_fitted), minutes.head(length), when)
        if prefix.shape[1:] != rows.shape[1:]:
            raise InputError(f"{name}.precompute gave other columns for the first {length:,} minutes than for all.")
        if place := first_difference(rows, prefix):
            row, column = place
            given, without = (table.reshape(len(table), -1)[row, column] for table in (rows, prefix))
            times = minutes["time_local"]
            raise InputError(
                f"{name}.precompute looks ahead. At {times[row]:%Y-%m-%d %H:%M}, its column {titles[column]} is "
                f"{given}, but it is {without} if the minutes end at {times[length - 1]:%Y-%m-%d %H:%M}. Use only each "
                "minute and earlier ones: no centred window, backward fill or statistic of the whole frame, and no "
                "unseeded random numbers."
            )
    return rows


def _stand_in(controller: Any) -> Any:
    """A copy for a call that is only a check, so that the attributes which it sets do not reach the run."""
    return controller if inspect.ismodule(controller) else copy.copy(controller)


def _call(controller: Any, minutes: pl.DataFrame, when: str) -> tuple[Array, list[str]]:
    """The result of ``precompute`` as a read-only array of bool, int64 or float64, and the titles of its columns."""
    name = name_of(controller)
    result = called(lambda: controller.precompute(minutes.clone()), name, when)
    wanted = f"Return numbers or booleans: a value or a row for each of the {minutes.height:,} minutes."
    try:
        given = np.asarray(result)
        rows: Array = np.array(given, _TYPES[given.dtype.kind], order="C")
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{name}.precompute returned a {type(result).__name__} of other things. {wanted}") from None
    if rows.ndim not in (1, 2) or len(rows) != minutes.height or not rows.size:
        raise InputError(f"{name}.precompute returned a {type(result).__name__} of shape {rows.shape}. {wanted}")
    rows.flags.writeable = False
    titles = getattr(result, "columns", range(rows[0].size))
    return rows, [repr(title) for title in titles]
