"""Writing declared tables as Parquet. Nothing is written that has not passed validation."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from asos_etl import times
from benchgen.suite.declare import Table

_ROW_GROUP = 2**19
_PLAIN_STRINGS = pl.CompatLevel.oldest()
_SLOWLY_CHANGING = re.compile(
    r"time_utc|time_local|issued|available|valid|wind_knots|direction_deg|gust_knots|f\d+|line_number"
)
_NOISY = re.compile(r"direction_deg|f\d+")  # Once they are stored as differences, compression gains 3%.


class Owner(NamedTuple):
    """What ``station`` and ``time_utc`` are made from, a row group at a time, to save memory."""

    station: str
    utc_offset: int


def _checked(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    frame = table.conform(frame)
    if faults := table.faults(frame):
        raise AssertionError(f"{table.name} failed validation: {'; '.join(faults)}")
    return frame


def write_table(path: Path, table: Table, frame: pl.DataFrame, *, synthetic: bool, owner: Owner | None = None) -> None:
    """Validate a frame, and write it as Parquet.

    A partition, which has an ``owner``, is cast and checked a row group at a time.
    """
    declared = table.without("station").without("time_utc") if owner else table
    if not owner:
        frame = _checked(declared, frame)

    def group(start: int) -> pa.Table:
        piece = frame.slice(start, _ROW_GROUP)
        if owner:
            piece = _checked(declared, piece)
            piece = piece.select(times.utc_column(piece, owner.utc_offset), pl.all())
        rows = piece.to_arrow(compat_level=_PLAIN_STRINGS)
        if owner:
            # Through polars, because pyarrow imports pandas, where that is installed, to convert anything else.
            codes = pl.zeros(len(rows), pl.Int32, eager=True).to_arrow()
            name = pl.Series([owner.station]).to_arrow(compat_level=_PLAIN_STRINGS)
            column = pa.DictionaryArray.from_arrays(codes, name)
            rows = rows.add_column(0, "station", column)
        fields = [
            field.with_nullable(column.nullable) for field, column in zip(rows.schema, table.columns, strict=True)
        ]
        return pa.Table.from_arrays(rows.columns, schema=pa.schema(fields))

    delta = [name for name in table.names if _SLOWLY_CHANGING.fullmatch(name)]
    zipped = [name for name in table.names if not (owner and _NOISY.fullmatch(name))]
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        path.open("wb") as stream,
        pq.ParquetWriter(
            stream,
            group(frame.height).schema,
            compression={name: "zstd" if name in zipped else "none" for name in table.names},
            compression_level=dict.fromkeys(zipped, 1),
            use_dictionary=[name for name in table.names if name not in (*delta, "text", "gap_minutes")],
            column_encoding=dict.fromkeys(delta, "DELTA_BINARY_PACKED"),
            write_statistics=[name for name in table.names if name in ("station", "time_utc", "time_local")],
            write_batch_size=2**14,
            store_schema=False,  # So that readers see the station as a plain string.
        ) as writer,
    ):
        for start in range(0, frame.height, _ROW_GROUP):
            writer.write_table(group(start))
        about = {"table": table.name, "description": table.description, "synthetic": synthetic, **table.schema()}
        writer.add_key_value_metadata({"asos_bench": json.dumps(about)})
