"""Peak memory with one SYNTHETIC file of each kind, of the shortest rows and just within its limit.

python benchmarks/at_the_limits.py [KIND ...]
"""

import shutil
import sys
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import polars as pl

from asos_etl.plumbing import limits

from timing import command, show

MOST_MB = 1500
ROW = pl.col("row")
MARKET = '[[prices]]\nfile = "large.csv"\ntime = "t"\nprice = "p"\nzone = "UTC"\nunit = "MWh"\ncurrency = "USD"'
XML_ROW = "<row>" + '<c t="str"><v>{}</v></c>' * 2 + "</row>"
XML_HEAD = "<worksheet><sheetData>" + XML_ROW.format("t", "p")


def time(minutes, style="%Y-%m-%d %H:%M", year=1990):
    return (pl.lit(datetime(year, 1, 1)) + pl.duration(minutes=minutes)).dt.strftime(style)


def station(number):
    return pl.format("K{}", number.cast(pl.String).str.zfill(3))


def day(days):
    return time(1440 * days, "%Y%m%d")


OWN_ROW = ROW % limits.STATION_ROWS
OWN_TO_THE_LIMIT = pl.when(ROW < limits.STATION_ROWS).then(pl.lit("PIT")).otherwise(station(ROW // limits.STATION_ROWS))
# Each kind's limit, header, and the cells of its row number ROW.
KINDS = {
    "daily maxima": (limits.DAILY_MAXIMA_BYTES, "station,date,max_knots", [station(ROW // 9000), day(ROW % 9000), 9]),
    "blank lines": (limits.DAILY_MAXIMA_BYTES, "station,date,max_knots", [""]),
    "closures": (
        limits.CLOSURES_BYTES,
        "station,start,end,reason",
        ["all", day(ROW % 9000), day(ROW % 9000 + ROW // 9000)],
    ),
    "daily summaries": (limits.HOURLY_BYTES, "STATION,DATE,WSF2", [90_000 + ROW // 9000, day(ROW % 9000), 9]),
    "hourly, one station": (limits.HOURLY_BYTES, "station,valid,sknt", [OWN_TO_THE_LIMIT, time(5 * OWN_ROW), ROW % 9]),
    "hourly, many": (limits.HOURLY_BYTES, "station,valid,sknt", [station(ROW % 900), time(ROW // 900 * 60), ROW % 9]),
    "forecasts": (
        limits.FORECAST_BYTES,
        "station,model,runtime,ftime,wsp",
        [OWN_TO_THE_LIMIT, "GFS", time(OWN_ROW // 24 * 120), time(OWN_ROW // 24 * 120 + ROW % 24 * 180), ROW % 9],
    ),
    "IEM's minutes": (
        limits.IEM_MINUTES_BYTES,
        "station,valid(UTC),sknt,drct",
        [station(ROW // 600_000), time(ROW % 600_000, year=2014), ROW % 9, 5],
    ),
    "Ontario's prices": (limits.PRICE_BYTES, "Date,Hour,HOEP", [day(ROW // 24), 1 + ROW % 24, 9]),
    "a market's prices": (limits.PRICE_BYTES, "t,p", [time(5 * ROW), 9]),
    "a workbook's prices": (limits.WORKSHEET_BYTES - 100, XML_HEAD, [pl.format(XML_ROW, time(5 * ROW), pl.lit(9))]),
    "a schedule": (limits.TABLE_BYTES, "time,command", [time(ROW), 1]),
}


def write(path, limit, header, cells):
    line = pl.concat_str([cell if isinstance(cell, pl.Expr) else pl.lit(cell) for cell in cells], separator=",")
    with path.open("wb") as file:
        file.write(f"{header}\n".encode())
        for start in range(0, limit, 10**6):
            rows = pl.DataFrame({"row": range(start, start + 10**6)}).with_columns(line=line)
            content = "\n".join([*rows["line"], ""]).encode()
            room = limit - file.tell()
            file.write(content[: content.rfind(b"\n", 0, room) + 1])
            if len(content) >= room:
                return


def pack_as_workbook(path):
    sheet = path.read_bytes() + b"</sheetData></worksheet>"
    openpyxl.Workbook().save(path)
    with zipfile.ZipFile(path) as empty:
        parts = {name: empty.read(name) for name in empty.namelist()} | {"xl/worksheets/sheet1.xml": sheet}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in parts.items():
            book.writestr(name, content)


def measure(kind, work):
    raw, out, settings = work / "raw", work / "out", work / "settings.toml"
    settings.write_text(MARKET if kind in ("a market's prices", "a workbook's prices") else "")
    shutil.rmtree(out, ignore_errors=True)
    build = ["build", "--raw", raw, "--out", out, "--config", settings, "--stations", "KPIT", "--method", "strict"]
    (raw / "large.csv").unlink(missing_ok=True)
    if kind == "a schedule":
        command(*build)
        write(work / "schedule.csv", *KINDS[kind])
        return command(
            "score", work / "schedule.csv", "--suite", out / "suite", "--station", "KPIT", "--ola", 1, may_fail=True
        )
    write(raw / "large.csv", *KINDS[kind])
    if kind == "a workbook's prices":
        pack_as_workbook(raw / "large.csv")
    return command(*build, may_fail=True)


with tempfile.TemporaryDirectory() as folder:
    command("synth", Path(folder, "raw"), "--stations", "KPIT", "--start", "2014")
    for kind in sys.argv[1:] or KINDS:
        cost = measure(kind, Path(folder))
        verdict = "refused" if cost.failed else "read"
        show(f"{kind}, {KINDS[kind][0] // 2**20} MiB", f"{cost.peak_mb:,.0f} MB, {verdict}", f"at most {MOST_MB:,} MB")
