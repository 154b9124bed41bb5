"""A sensitivity study: controllers at each of several values of one or two terms, settings or parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, NamedTuple

import polars as pl

from benchgen.scoring.baselines.base import Untrained
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.comparison.means import compare
from benchgen.scoring.comparison.results_table import shown_name
from benchgen.scoring.entrants import Entrant
from benchgen.scoring.rules.conditions import Conditions
from benchgen.scoring.rules.terms import Terms

# The columns of a sweep's table that hold the name and the value of its first axis, and of its second.
AXIS_COLUMNS = (("term", "value"), ("second_term", "second_value"))
_LARGEST_EXACT = 2**53


def are_numbers(values: Sequence[Any]) -> bool:
    """Whether a column of floats can hold these values."""
    return all(type(value) in (int, float) and abs(value) <= _LARGEST_EXACT for value in values)


def value_text(value: float | str | None) -> str:
    """A value from a sweep's table, as tables and charts show it."""
    if value is None:
        return "-"
    return value if isinstance(value, str) else f"{value:.16g}"


@dataclass(frozen=True)
class Axis:
    """One thing that a sweep varies: a term, a setting of a baseline or schedule, or a constructor's parameter."""

    name: str
    kind: Literal["term", "setting", "parameter"]
    values: Sequence[Any]

    @property
    def cells(self) -> list[Any]:
        """The values as the table holds them: all as floats, or all as text."""
        return list(map(float if are_numbers(self.values) else str, self.values))

    @property
    def dtype(self) -> pl.DataType:
        """The type of a column of ``cells``. Text sorts in the order in which it was given."""
        return pl.Float64() if are_numbers(self.values) else pl.Enum(self.cells)

    def applies_to(self, entrant: Entrant) -> bool:
        """Whether this changes the entrant itself. A term does not, nor does a setting that a baseline lacks."""
        if isinstance(entrant.given, Untrained):
            return self.name in BASELINES[entrant.given.algorithm].settings
        return self.kind != "term"

    def applied(self, entrant: Entrant, value: Any) -> Entrant:
        """The entrant with this value. It keeps its ``texts``, so that a file is read once for the whole sweep."""
        given = entrant.given
        if isinstance(given, Untrained):
            fixed = {**given.fixed, self.name: value}
            return replace(
                entrant, given=untrained(given.algorithm, forecast=given.forecast, dense=given.dense, **fixed)
            )
        if self.kind == "parameter":
            return replace(entrant, params={**entrant.params, self.name: value})
        return replace(entrant, window_minutes=value)  # A schedule has no other setting.


class Variant(NamedTuple):
    """An entrant at one point of a sweep, under a name of its own. The table calls it ``controller``."""

    entrant: Entrant
    controller: str
    cells: dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    """A study of the ``entrants`` along one or two ``axes``.

    ``steps`` has the complete ``Terms`` for each value, or pair of values, of the axes that are terms.
    """

    axes: Sequence[Axis]
    entrants: Sequence[Entrant]
    steps: Sequence[Terms]
    partition: str

    @property
    def subject(self) -> str:
        """What is studied: the name of the one entrant, or else ``Baselines``."""
        return _shown(self.entrants[0]) if len(self.entrants) == 1 else "Baselines"

    def variants(self) -> Iterator[Variant]:
        """Each entrant at each value of the axes that apply to it. One to which none applies is run only once."""
        for entrant in self.entrants:
            axes = [axis for axis in self.axes if axis.applies_to(entrant)]
            controller = _shown(entrant)
            for point in product(*(zip(axis.values, axis.cells, strict=True) for axis in axes)):
                varied, cells = entrant, {}
                for axis, (value, cell) in zip(axes, point, strict=True):
                    varied = replace(axis.applied(varied, value), name=f"{_shown(varied)} ({axis.name}={value})")
                    cells[axis.name] = cell
                yield Variant(varied, controller, cells)

    def table(self, board: pl.DataFrame, *, synthetic: bool) -> pl.DataFrame:
        """What ``compare`` gives, with each row's ``AXIS_COLUMNS``, and where the data is from.

        A value is null for a controller that does not take the setting.
        """
        table = compare(board)
        varied = {variant.entrant.name: variant for variant in self.variants() if variant.cells}
        columns, order = [], []
        for axis, (name_column, value_column) in zip(self.axes, AXIS_COLUMNS, strict=False):
            cells: list[Any]
            if axis.kind == "term":
                by_terms = _values_by_terms(axis.name, board)
                cells = [by_terms[terms] for terms in table["terms"]]
            else:
                cells = [varied[name].cells.get(axis.name) if name in varied else None for name in table["controller"]]
            columns += [pl.lit(axis.name).alias(name_column), pl.lit(pl.Series(value_column, cells, axis.dtype))]
            order.append(value_column)
        controllers = [varied[name].controller if name in varied else name for name in table["controller"]]
        table = table.with_columns(controller=pl.Series(controllers)).select(
            *columns,
            pl.all(),
            partition=pl.lit(self.partition),
            synthetic=pl.lit(synthetic),
            suite_id=pl.lit(board["suite_id"][0]),
        )
        return table.sort("ola", *order, nulls_last=True, maintain_order=True)

    def cautions(self, table: pl.DataFrame) -> list[str]:
        """What a reader of this sweep's ``table`` must be told, in the terminal and on the page."""
        cautions = []
        tuned = " or ".join(axis.name for axis in self.axes if axis.kind != "term")
        if self.partition == "training":
            cautions.append("These scores are on training, so they flatter whatever was trained or fitted on it.")
        elif tuned:
            cautions.append(
                f"Choosing {tuned} by these scores is tuning on testing. To choose, sweep with --partition training."
            )
        if tuned and table["difference"].count():
            cautions.append("The best baseline is chosen only from those that have no setting swept or fixed.")
        columns = [value_column for _, value_column in AXIS_COLUMNS[: len(self.axes)]]
        for axis, column in zip(self.axes, columns, strict=True):
            others = [other for other in columns if other != column]
            scores = table.group_by("ola", *others).agg(pl.col("score").n_unique())["score"]
            if axis.kind == "parameter" and len(axis.values) > 1 and scores.max() == 1:
                cautions.append(f"Every value of {axis.name} scores the same. Check that fit does not overwrite it.")
        return cautions


def _shown(entrant: Entrant) -> str:
    """The entrant's name, with a baseline's variant."""
    given = entrant.given
    if not isinstance(given, Untrained):
        return entrant.name
    return shown_name({"controller": entrant.name, "forecast": given.forecast, "params": given.dense})


def _values_by_terms(term: str, board: pl.DataFrame) -> dict[str, float]:
    """The value of one term, for each text in the ``terms`` column of ``compare``."""
    usual = Terms().model_dump(by_alias=True)[term]
    values = {}
    for conditions in map(Conditions.of_row, board.to_dicts()):
        values[conditions.terms_text] = float(dict(conditions.terms).get(term, usual))
    return values
