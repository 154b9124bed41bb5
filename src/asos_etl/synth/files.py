"""Writing a folder of synthetic raw files, with ``planted.csv``: the file, line number and reason of every fault."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
from isal import igzip

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources
from asos_etl.read.common.names import MonthId, named_month
from asos_etl.read.dsi6405.months import SYNTHETIC_WBAN
from asos_etl.synth.faults import synthetic_month

PLANTED = "planted.csv"
_PLANTED_SCHEMA = {"file": pl.String, "line_number": pl.Int64, "reason": pl.String}


def write_synthetic(
    folder: Path,
    months: Sequence[MonthId],
    seed: int = 0,
    *,
    compress: bool = False,
    fault_scale: float = 1,
    advance: Callable[[], None] = lambda: None,
) -> pl.DataFrame:
    """Write these station-months, replacing earlier synthetic copies, and return all that is planted in the folder."""
    _refuse_real_data(folder)

    def write(month: MonthId) -> pl.DataFrame:
        made = synthetic_month(seed, month, fault_scale)
        if compress:
            name, other_name = f"{month.file_name}.gz", month.file_name
            content = igzip.compress(made.content, mtime=0)
        else:
            name, other_name = month.file_name, f"{month.file_name}.gz"
            content = made.content
        atomic.write_bytes(folder / name, content)
        (folder / other_name).unlink(missing_ok=True)
        advance()
        return pl.DataFrame([(name, *fault) for fault in made.planted], _PLANTED_SCHEMA, orient="row")

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        records = list(pool.map(write, months))
    finally:
        pool.shutdown(cancel_futures=True)
    if (folder / PLANTED).exists():
        earlier = pl.read_csv(folder / PLANTED, schema=_PLANTED_SCHEMA)
        rewritten = pl.col("file").str.strip_suffix(".gz").is_in([month.file_name for month in months])
        records.append(earlier.filter(~rewritten))
    planted = pl.concat(records).sort("file", "line_number")
    with atomic.new_file(folder / PLANTED) as aside:
        planted.write_csv(aside)
    return planted


def _refuse_real_data(folder: Path) -> None:
    if not folder.exists():
        return
    for name in sources.walk(folder):
        if named_month(name):
            with (folder / name).open("rb") as stream, sources.damage_named(name):
                if SYNTHETIC_WBAN not in sources.unpacked(stream).read(4096):
                    raise InputError(
                        f"{folder / name} is not synthetic. Write synthetic files to a folder of their own."
                    )
