"""What one might use in our place. Both only read the columns, and clean nothing."""

import io
import random

import duckdb
import pandas as pd

from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.months import parse_file

from timing import timed

FWF_COLUMNS = [(5, 9), (13, 25), (25, 29), (67, 74), (74, 79), (84, 89)]
SAMPLE_FILES = 20
QUERY = """
    SELECT line[6:9] AS station,
           try_strptime(line[14:25], '%Y%m%d%H%M') AS time_local,
           try_cast(line[68:74] AS INTEGER) AS direction_deg,
           try_cast(line[75:79] AS INTEGER) AS wind_knots,
           try_cast(line[85:89] AS INTEGER) AS gust_knots
    FROM read_csv($files, columns = {line: VARCHAR}, delim = '|', quote = '', header = false, auto_detect = false,
                  ignore_errors = true, strict_mode = false)
"""


def duckdb_to_parquet(files, target):
    """On all cores. Returns the rows written."""
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        statement = f"COPY ({QUERY}) TO '{target}' (COMPRESSION zstd)"
        return database.execute(statement, {"files": list(map(str, files))}).fetchone()[0]


class Readers:
    """read_fwf and the parser, each on one thread, taking turns on the same files in memory.

    A shared machine's speed drifts, so they are sampled on both sides of each cold build.
    """

    def __init__(self, files):
        self.files, self.lines, self.fwf_seconds, self.our_seconds = random.Random(0).sample(files, len(files)), 0, 0, 0
        parse_file([files[0].read_bytes()], Origin(files[0].name))

    def sample(self):
        for path in [self.files.pop() for _ in range(SAMPLE_FILES)]:
            content = path.read_bytes()
            self.lines += content.count(b"\n")
            self.fwf_seconds += timed(pd.read_fwf, io.BytesIO(content), colspecs=FWF_COLUMNS, header=None)
            self.our_seconds += timed(parse_file, [content], Origin(path.name))
