from datetime import date

import pytest

from asos_etl import InputError
from asos_etl.read.common import values
from asos_etl.read.common.sheet import read_sheet
from asos_etl.read.common.text import decode
from asos_etl.read.daily_maxima import read_daily_maxima

PLAIN = "station,date,max_knots\nKPIT,2004-01-13,52.5\nKBOS,2004-02-01,48\n"
ROWS = [("KPIT", date(2004, 1, 13), 52.5), ("KBOS", date(2004, 2, 1), 48)]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        f"Maxima © 2004\n\n{PLAIN}".encode("cp1252"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace("\n", ",,\r\n,,\r\n").encode(),
        PLAIN.replace(",", "\t").encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        PLAIN.replace("52.5", '"52,5"').replace(",", ", ", 2).encode(),
        (PLAIN + PLAIN + "KPIT,2004-05-05,NA\n").encode(),
        b"Max Knots,Note,Date,STATION\n52.5,x,13-Jan-04,kpit\n48,,1-Feb-04,kbos",
        b"station,date,max_knots\nKPIT,1/13/2004,52.5\nKBOS,2/1/2004,48",
        b"station,date,max_knots\nKPIT,13/01/2004,52.5\nKBOS,01/02/2004,48",
        b'station,date,max_knots\nKPIT,"January 13, 2004",52.5\nKBOS,2004/02/01 00:00:00,48',
    ],
)
def test_spellings_give_the_same_rows(content):
    assert read_daily_maxima(decode(content), "m.csv").rows() == ROWS


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("KPIT,01/02/2004,50", "line 4: date is '01/02/2004', which could be day first or month first"),
        ("KPIT,2004-02-30,50", "line 4.*not a date"),
        ("KPIT,2004-02-03,50,5", "line 4 has more cells"),
        ("KPIT,2004-02-03,fast", "line 4.*'fast', not a number"),
        ("KPIT,2004-02-03,inf", "line 4.*not a number"),
        ("KPIT,2004-02-03,1000", "line 4.*not from 0 to 250"),
        ("PIT,2004-02-03,50", "line 4.*not a call sign"),
        ("KPIT,2004-01-13,60", "line 2.*listed again"),
        ('KPIT,2004-02-03,"50', "never closed"),
    ],
)
def test_what_is_unclear_is_refused_by_line(row, message):
    with pytest.raises(InputError, match=f"m.csv.*{message}"):
        read_daily_maxima(PLAIN + row, "m.csv")


def column(*cells, separator=","):
    text = "\n".join([f"a{separator}b", *(f'x{separator}"{cell}"' for cell in cells)])
    return values.numbers(read_sheet(text, "t", {"a": "a", "b": "b"}), "b").to_list()


def test_a_column_shows_its_own_decimal_mark():
    assert column("1,234", "5.25", "\u22121.5", "(2.00)", "$3.10") == [1234, 5.25, -1.5, -2, 3.1]
    assert column("1.234", "5,25", "1 000,5", separator=";") == [1234, 5.25, 1000.5]
    assert column("1.234", "5,25") == [1234, 5.25]
    for cells in (("1,234", "7"), ("1.5", "2,5"), ("1,2,3.5",)):
        with pytest.raises(InputError, match="line"):
            column(*cells)


def test_one_stray_byte_does_not_spoil_utf_8():
    assert decode("données ".encode() + b"\xa9") == "données ©"
