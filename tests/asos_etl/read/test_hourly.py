import io
from datetime import datetime, timedelta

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
