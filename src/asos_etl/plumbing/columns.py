"""From the arrays of compiled loops to the columns of frames."""

import numpy as np
import polars as pl
import pyarrow as pa

from asos_etl.plumbing.compiled import Array


def nullable(values: Array) -> pl.Series:
    """Integers with null in place of every negative one, without a copy."""
    valid = pa.py_buffer(np.packbits(values >= 0, bitorder="little"))
    return pl.Series(
        pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, pa.py_buffer(values)])
    )
