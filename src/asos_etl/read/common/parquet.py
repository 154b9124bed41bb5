"""A Parquet file as a sheet, so that one reader serves a format's text and its Parquet."""

from collections.abc import Mapping
from typing import IO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common.sheet import Header, Sheet, places

_MAGIC = b"PAR1"


def is_parquet(stream: IO[bytes]) -> bool:
    start = stream.read(len(_MAGIC))
    stream.seek(0)
    return start == _MAGIC


def parquet_titles(stream: IO[bytes]) -> list[str] | None:
    """A Parquet file's column titles, or None if it is damaged."""
    try:
        return list(pq.read_schema(stream).names)
    except (pa.ArrowException, OSError, UnicodeError):
        return None


def parquet_sheet(stream: IO[bytes], name: str, columns: Mapping[str, str]) -> Sheet:
    """Read those of the columns that the file has, as text. A row's ``line`` is its number."""
    try:
        file = pq.ParquetFile(stream)
        if file.metadata.num_rows > limits.PARQUET_ROWS:
            raise InputError(f"{name} has more than the limit of {limits.PARQUET_ROWS:,} rows. Split it.")
        header = Header(0, ",", file.schema_arrow.names, [])
        titles = {column: header.cells[index] for column, index in places(header, columns, name).items()}
        frame = pl.DataFrame(file.read(list(titles.values()), use_threads=False))
        cells = pl.DataFrame({column: _as_text(frame[title]) for column, title in titles.items()})
    except (pa.ArrowException, OSError, UnicodeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name} is truncated or damaged ({error}). Download it again, or remove it.") from None
    # A code may be stored as a float, as pandas does with any column of numbers that has gaps.
    cells = cells.select(pl.all().str.strip_chars().str.replace(r"^(\d+)\.0$", "$1").replace("", None))
    return Sheet(name, header, titles, cells.with_row_index("line", 1))


def _as_text(column: pl.Series) -> pl.Series:
    """A column as text.

    A column of mixed types is stored as a struct with a field for each type, of which one is set.
    """
    if isinstance(column.dtype, pl.Struct):
        return column.struct.unnest().select(pl.coalesce(pl.all().cast(pl.String))).to_series()
    return column.cast(pl.String)
