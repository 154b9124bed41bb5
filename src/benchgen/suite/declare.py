"""What a declared table is, and the validation that its declaration drives."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

# Frictionless types, and the polars types that they are stored as.
DTYPES: dict[str, tuple[str, pl.DataType]] = {
    "string": ("string", pl.String()),
    "bool": ("boolean", pl.Boolean()),
    "int32": ("integer", pl.Int32()),
    "int64": ("integer", pl.Int64()),
    "float64": ("number", pl.Float64()),
    "date": ("date", pl.Date()),
    "timestamp": ("datetime", pl.Datetime("us")),
    "timestamp, UTC": ("datetime", pl.Datetime("us", "UTC")),
    "list of string": ("array", pl.List(pl.String())),
    "list of float64": ("array", pl.List(pl.Float64())),
}


@dataclass(frozen=True)
class Column:
    """One column of a declared table. ``since`` is the format version that brought it."""

    name: str
    type: str
    description: str
    unit: str = ""
    nullable: bool = False
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    since: int = 1

    @property
    def dtype(self) -> pl.DataType:
        return DTYPES[self.type][1]

    def is_coded(self, values: pl.Series) -> bool:
        """Whether the values are held as small codes for the choices, which is far lighter than strings."""
        return bool(self.choices) and values.dtype == pl.Enum(self.choices)

    def conform(self, values: pl.Series) -> pl.Series:
        return values if self.is_coded(values) else values.cast(self.dtype)

    def faults(self, values: pl.Series) -> list[str]:
        if self.is_coded(values):
            return [f"{self.name} has nulls"] if values.null_count() and not self.nullable else []
        if values.dtype != self.dtype:
            return [f"{self.name} is {values.dtype}, not {self.dtype}"]
        found = []
        if values.null_count() and not self.nullable:
            found.append(f"{self.name} has nulls")
        if self.bounds:
            low, high = self.bounds
            smallest: Any = values.min()
            largest: Any = values.max()
            if smallest is not None and not (low <= smallest and largest <= high):
                found.append(f"{self.name} has values outside {low} to {high}")
        if values.dtype.is_float() and not values.is_finite().all():
            found.append(f"{self.name} has values that are not finite")
        if self.choices and not values.drop_nulls().is_in(self.choices).all():
            found.append(f"{self.name} has values other than {', '.join(self.choices)}")
        return found

    def field(self) -> dict[str, Any]:
        """The column as a Frictionless field."""
        constraints: dict[str, Any] = {} if self.nullable else {"required": True}
        if self.bounds:
            constraints |= {"minimum": self.bounds[0], "maximum": self.bounds[1]}
        if self.choices:
            constraints["enum"] = list(self.choices)
        field: dict[str, Any] = {"name": self.name, "type": DTYPES[self.type][0], "description": self.description}
        if self.unit:
            field["unit"] = self.unit
        if constraints:
            field["constraints"] = constraints
        if self.nullable:
            # frictionless reads Parquet through pandas, which turns a null into NaN.
            field["missingValues"] = ["nan"]
        return field


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    since: int = 1

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def without(self, name: str) -> "Table":
        columns = tuple(column for column in self.columns if column.name != name)
        return replace(self, columns=columns, key=tuple(part for part in self.key if part != name))

    def in_format(self, version: int) -> "Table":
        """The table as it was declared in that format version."""
        return replace(self, columns=tuple(column for column in self.columns if column.since <= version))

    def upgraded(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """A frame of any format, with today's columns. One that it lacks is null or, if it is a count, 0."""
        present = frame.collect_schema()
        added = [
            pl.lit(None if column.nullable else 0, column.dtype).alias(column.name)
            for column in self.columns
            if column.name not in present
        ]
        return frame.with_columns(added).select(self.names)

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={column.name: column.dtype for column in self.columns})

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns, in order and cast to their types."""
        return pl.DataFrame([column.conform(frame[column.name]) for column in self.columns])

    def faults(self, frame: pl.DataFrame) -> list[str]:
        """Every way in which a frame breaks the declaration."""
        if frame.columns != self.names:
            return [f"the columns are {', '.join(frame.columns)}, not {', '.join(self.names)}"]
        found = []
        for column in self.columns:
            found += column.faults(frame[column.name])
        if self.key and frame.select(self.key).is_duplicated().any():
            found.append(f"rows share a key ({', '.join(self.key)})")
        return found

    def schema(self) -> dict[str, Any]:
        """The table as a Frictionless table schema."""
        schema: dict[str, Any] = {"fields": [column.field() for column in self.columns]}
        if self.key:
            schema["primaryKey"] = list(self.key)
        return schema
