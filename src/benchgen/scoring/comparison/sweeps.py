"""A sensitivity study: the baselines at each of several values of one term."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from benchgen.scoring.comparison.means import compare
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.terms import Terms


@dataclass(frozen=True)
class Sweep:
    """A study of one ``term`` at several values. ``steps`` has the complete ``Terms`` for each value."""

    term: str
    steps: Sequence[Terms]

    def table(self, board: pl.DataFrame, *, synthetic: bool) -> pl.DataFrame:
        """What ``compare`` gives, with each row's ``term`` and ``value``, and where the data is from."""
        usual = Terms().model_dump(by_alias=True)[self.term]
        values = {}
        for conditions in map(Conditions.of_row, board.to_dicts()):
            values[conditions.terms_text] = float(dict(conditions.terms).get(self.term, usual))
        table = compare(board).select(
            pl.lit(self.term).alias("term"),
            pl.col("terms").replace_strict(values, return_dtype=pl.Float64).alias("value"),
            pl.all(),
            synthetic=pl.lit(synthetic),
            suite_id=pl.lit(board["suite_id"][0]),
        )
        return table.sort("ola", "value", maintain_order=True)
