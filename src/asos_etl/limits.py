"""Limits on input, each well above real use. A station-month is 5 MB: 44,640 lines of 112 bytes."""

FILE_BYTES = 2 * 2**30
LINE_BYTES = 65_536
FILE_LINES = 20_000_000
HEADERLESS_LINES = 1_000_000
MONTH_LINES = 500_000
ARCHIVE_MEMBERS = 500_000
TABLE_BYTES = 256 * 2**20
SPAN_YEARS = 50
