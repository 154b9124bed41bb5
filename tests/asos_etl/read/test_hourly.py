import csv
import gzip
import io
import re
from datetime import datetime, timedelta

import polars as pl
import pytest

from asos_etl import times
from asos_etl.plumbing import limits
from asos_etl.read.contents import Formats, read_contents

import reports
from samples import REAL, needs_real_data

SOME = [(datetime(2004, 1, 13, hour, 51), knots) for hour, knots in enumerate((0, 3, 17, 48))]


def content_of(data):
    (content,) = read_contents(io.BytesIO(data), "x", Formats())
    return content


def read(data):
    content = content_of(data)
    assert content.error is None
    found = []
    for file in content.reports:
        found += zip(map(times.time_of, file.minute), file.knots.tolist(), strict=True)
    return found


FORMATS = {
    "isd": reports.isd(SOME),
    "iem": reports.iem(SOME),
    **{f"ghcnh {header}": reports.ghcnh(SOME, header) for header in ("parts", "date", "both")},
}
RESAVED = {
    "as it is": bytes,
    "crlf and a mark": lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "semicolons": lambda data: data.replace(b",", b";").replace(b"|", b";").replace(b".", b","),
    "american dates": lambda data: data.replace(b"2004-01-13T", b"1/13/2004 ").replace(b"2004-01-13", b"1/13/04"),
}


@pytest.mark.parametrize("resaved", RESAVED)
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_reports(name, resaved):
    assert read(RESAVED[resaved](FORMATS[name])) == SOME


def test_isd_leaves_out_synoptic_and_suspect_reports_and_repeats():
    left_out = reports.isd(SOME[:1], kind="FM-12") + reports.isd(SOME[1:2], quality="6")
    assert read(left_out + reports.isd(SOME[2:], kind="FM-16") * 2) == SOME[2:]
    (file,) = content_of(reports.isd_summary(datetime(2004, 1, 1), 30)).reports
    assert (len(file.minute), file.summary_knots.round(1).tolist()) == (0, [30])


@pytest.mark.parametrize(
    ("codes", "kept"),
    [
        (("N", "1", "FM16_2", "223"), True),
        (("N", "1", "FM12", "223"), False),
        (("N", "3", "FM15", "343"), False),
        (("N", "5", "FM15", "222"), False),
        (("N", "A", "FM15", "343"), True),
        (("N", "A", "FM15", "223"), False),
        (("N", "o", "FM15", "343"), False),
    ],
)
def test_ghcnh_codes(codes, kept):
    assert read(reports.ghcnh(SOME, codes=codes)) == (SOME if kept else [])


def test_iem_in_a_zone_through_the_hour_that_autumn_repeats():
    local = [(datetime(2004, 10, 31, hour, 51), 5) for hour in (0, 1, 1, 2)]
    found = read(reports.iem(local, "#DEBUG: Time Zone     -> America/New_York\n"))
    assert [time for time, _ in found] == [datetime(2004, 10, 31, 4, 51) + timedelta(hours=n) for n in range(4)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FORMATS["isd"][:-40], "x, line 4 is not a whole ISD record"),
        (FORMATS["iem"].replace(b"17.00", b"gusty"), "x, line 4: sknt is 'gusty', not a number"),
        (reports.iem(SOME, "#DEBUG: Time Zone -> Mars/Olympus\n"), "'Mars/Olympus', which is unknown"),
        (FORMATS["ghcnh date"].replace(b"DATE", b"when"), "neither DATE nor Year"),
    ],
)
def test_a_bad_file_is_named(data, message):
    assert message in content_of(data).error


@pytest.mark.parametrize("data", [reports.iem([], "#DEBUG: Time Zone -> Etc/UTC\n"), reports.ghcnh([])])
def test_a_header_alone_is_skipped(data):
    assert content_of(data).skipped == "without one report of wind"


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "HOURLY_BYTES", 100)
    assert "more than the limit" in content_of(FORMATS["isd"]).error


@needs_real_data
def test_real_files():
    def real(name):
        return read((REAL / "hourly/samples" / name).read_bytes())

    from_noaa, from_iem = dict(real("GHCNh_USW00094789_2025.psv")), dict(real("iem-JFK-2025.csv"))
    assert len(from_iem) > 24 and from_iem.items() <= from_noaa.items()
    assert real("iem-ORD-2010.txt")[:2] == [(datetime(2010, 10, 23, 0, 51), 7), (datetime(2010, 10, 23, 1, 51), 6)]
    assert len(real("725300-94846-2014.gz")) > 8700


def in_file(content, name="x"):
    (found,) = read_contents(io.BytesIO(content), name, Formats())
    return found


def figures(content):
    arrays = ("minute", "knots", "summary_minute", "summary_knots")
    return [(file.station, *(getattr(file, name).tolist() for name in arrays)) for file in in_file(content).reports]


def as_isd_csv(fixed):
    """The same records, cut into the cells that NCEI's CSV has."""
    table = io.StringIO()
    writer = csv.writer(table, quoting=csv.QUOTE_ALL)
    writer.writerow(["STATION", "DATE", "NAME", "REPORT_TYPE", "WND", "OE1", "OE2", "OE3"])
    for x in fixed.decode().splitlines():
        groups = [re.search(rf"OE{n}(\d)(\d\d)(\d{{5}})(\d{{3}})(\d{{4}})(.)", x.partition("REM")[0]) for n in "123"]
        wind = ",".join([x[60:63], x[63], x[64], x[65:69], x[69]])
        time = datetime.strptime(x[15:27], "%Y%m%d%H%M").isoformat()
        writer.writerow([x[4:15], time, "A PLACE, US", x[41:46], wind, *(g and ",".join(g.groups()) for g in groups)])
    return table.getvalue().encode()


@needs_real_data
@pytest.mark.parametrize("name", ["samples/725300-94846-2014.gz", "kdal/722583-13960-2007.gz"])
def test_isds_csv_gives_what_its_fixed_width_form_does(name):
    fixed = gzip.decompress((REAL / "hourly" / name).read_bytes())
    assert figures(as_isd_csv(fixed)) == figures(fixed) and len(figures(fixed)[0][1]) > 8000


def test_isds_csv_with_a_summary_and_with_a_bad_row():
    fixed = reports.isd([(datetime(2004, 1, 1, 0, 51), 7), (datetime(2004, 1, 1, 1, 51), 0)])
    fixed += reports.isd_summary(datetime(2004, 1, 1), 30)
    assert figures(as_isd_csv(fixed)) == figures(fixed) and figures(fixed)[0][2] == [7, 0]
    assert (
        "line 2: WND is '180,5,N,36,5', not five fields" in in_file(as_isd_csv(fixed).replace(b",0036,", b",36,")).error
    )


def as_parquet(text, **options):
    frame = pl.read_csv(text, separator="|", quote_char=None, **options)
    return frame, parquet_of(frame)


def parquet_of(frame):
    frame.write_parquet(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("header", ["both", "date", "parts"])
@pytest.mark.parametrize("options", [{"infer_schema": False}, {"try_parse_dates": True}])
def test_ghcnhs_parquet_gives_what_its_text_does(header, options):
    text = reports.ghcnh([(datetime(2004, 1, 1, n, 51), n) for n in range(9)], header)
    _, content = as_parquet(text, **options)
    assert figures(content) == figures(gzip.compress(content)) == figures(text) and figures(text)[0][2] == [*range(9)]
    assert "truncated or damaged" in in_file(content[:-9], "GHCNh_USW00094823_2004.parquet").error


def test_codes_stored_as_floats_still_mark_a_bad_report():
    frame, _ = as_parquet(reports.ghcnh([(datetime(2004, 1, 1, 0, 51), 9)], codes=("N", "3", "FM15", "343")))
    assert in_file(parquet_of(frame.with_columns(pl.col("^.*(Quality|Source).*$").cast(float)))).reports == []


@pytest.mark.parametrize(("number", "letter", "kept"), [(1, None, 1), (3, None, 0), (None, "A", 1), (None, "U", 0)])
def test_a_code_stored_as_a_struct_is_its_one_member(number, letter, kept):
    frame, _ = as_parquet(reports.ghcnh([(datetime(2004, 1, 1, 0, 51), 9)], codes=("N", "1", "FM15", "343")))
    code = pl.struct(member0=pl.lit(number, pl.Int32), member1=pl.lit(letter, pl.String))
    found = in_file(parquet_of(frame.with_columns(wind_speed_Quality_Code=code)))
    assert (found.error, len(found.reports)) == (None, kept)


@needs_real_data
def test_real_ghcnh_rows_as_parquet():
    text = (REAL / "hourly/samples/GHCNh_USW00094789_2025.psv").read_bytes()
    assert figures(as_parquet(text, infer_schema_length=None)[1]) == figures(text) != []


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"2014 01 01 00  -122  -156 10268   270    36     8     0 -9999\n" * 3, "ISD-Lite"),
        (
            b"time,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco\n2014-01-01 00:00:00,1,,,,,9,9,,,,",
            "Meteostat",
        ),
        (b"year,month,day,hour,prcp,prcp_source,wdir,wdir_source,wspd,wspd_source\n2014,1,1,0,,,9,x,9,x", "Meteostat"),
        (b"2014-01-01,00,-12.2,-15.6,76,0.0,,270,13.0,,1026.8,,\n" * 3, "Meteostat"),
        (parquet_of(pl.DataFrame({"time": [0], "wdir": [9], "wspd": [9.0]})), "Meteostat"),
        (
            b"STATION,DATE,REPORT_TYPE,HourlyWindSpeed,REPORT_TYPE\n72530094846,2014-01-01T00:51:00,FM-15,7,x",
            "Local Clim",
        ),
    ],
)
def test_an_hourly_file_that_is_of_no_use_is_named_with_what_to_get(content, name):
    skipped = in_file(content, "725300-94846-2014").skipped
    assert skipped.startswith(name) and skipped.endswith("asos-bench fetch --hourly")
