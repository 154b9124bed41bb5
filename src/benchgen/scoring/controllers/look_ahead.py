"""Catching a ``precompute`` that looks ahead: called again on the first minutes alone, it must give the same rows.

This catches accidents, not cheats.
"""

import numpy as np
import polars as pl

from asos_etl.plumbing.compiled import Array

_CUTS = 8
_SHORTEST_SHARE = 0.1  # Honest code may need more minutes than its longest window.
_ROUNDING = 1e-5  # Of a column's usual size. Many models work in 32-bit floats, and in batches.


def cuts_of(minutes: pl.DataFrame, rows: Array) -> list[int]:
    """The lengths of the prefixes to try, which are the same every time.

    A few end inside gaps, where a backward fill shows. The others end where the rows change, since a row that is
    only now and then True would hide a look ahead at most other minutes.
    """
    generator, earliest = np.random.default_rng(0), int(_SHORTEST_SHARE * minutes.height)

    def pick(is_fit: Array, count: int) -> list[int]:
        places = earliest + np.flatnonzero(is_fit[earliest:-1])
        last_rows = generator.choice(places, min(count, len(places)), replace=False)
        return [int(row) + 1 for row in last_rows]

    cuts: set[int] = set()
    for column in minutes.iter_columns():
        ends_a_gap = (column.is_null() & column.is_not_null().shift(-1, fill_value=False)).to_numpy()
        if not any(ends_a_gap[cut - 1] for cut in cuts):
            cuts.update(pick(ends_a_gap, 1))
    table = rows.reshape(len(rows), -1)
    changes = np.concatenate([[False], (table[1:] != table[:-1]).any(axis=1)])
    cuts.update(pick(changes, max(_CUTS - len(cuts), _CUTS // 2)))
    cuts.update(pick(np.ones(len(rows), bool), max(_CUTS - len(cuts), 0)))
    return sorted(cuts)


def first_difference(rows: Array, prefix: Array) -> tuple[int, int] | None:
    """The first row and column in which the prefix differs from the whole, by more than rounding."""
    whole, part = (table.reshape(len(table), -1) for table in (rows[: len(prefix)], prefix))
    differs = whole != part
    if whole.dtype == np.float64:
        for column in np.flatnonzero(differs.any(axis=0)):
            ours, theirs = whole[:, column], part[:, column]
            finite = np.abs(ours[np.isfinite(ours)])
            margin = _ROUNDING * finite.mean() if len(finite) else 0
            differs[:, column] = ~np.isclose(theirs, ours, rtol=_ROUNDING, atol=margin, equal_nan=True)
    if not differs.any():
        return None
    row, column = np.unravel_index(differs.argmax(), differs.shape)
    return int(row), int(column)
