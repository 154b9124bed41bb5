import gzip
import itertools
import os
import socket
import threading
import time
from contextlib import suppress
from datetime import date, datetime, timedelta

import pytest

from asos_etl import InputError, times
from asos_etl.fetch.download import fetch
from asos_etl.fetch.rechecks import is_due
from asos_etl.fetch.settings import FetchSettings
from asos_etl.fetch.wanted import ncei_months
from asos_etl.read.common.names import MonthId

from archive import free_port
from samples import month, write

HTML = b"<!DOCTYPE html><html><body>Service unavailable</body></html>"
TODAY = date.today()
THIS_MONTH = MonthId("KPIT", times.month_of(TODAY))


def of_2004(*numbers):
    return [MonthId("KPIT", times.month_of(date(2004, number, 1))) for number in numbers]


def run(archive, raw, months, **changes):
    raw.mkdir(exist_ok=True)
    settings = FetchSettings(**archive.settings, **changes)
    return [result.status for result in fetch(raw, ncei_months(raw, months, settings), settings)]


def stored(raw):
    return {path.name[-13:-7]: gzip.decompress(path.read_bytes()) for path in raw.rglob("[!.]*") if path.is_file()}


def test_only_whole_data_is_stored_and_nothing_stops_the_rest(archive, tmp_path):
    data = {number: month(number=number, days=1) for number in range(1, 11)}
    archive.files |= {f"/new/KPIT2004{number:02d}": data[number] for number in (1, 6, 7)}
    archive.files |= {"/old/KPIT200402": data[2], "/new/KPIT200404": b"", "/new/KPIT200405": HTML}
    archive.files |= {"/new/KPIT200408": HTML, "/old/KPIT200408": data[8], "/new/KPIT200409": data[1]}
    archive.first["/new/KPIT200406"] = [(500, {}, HTML), (200, {}, HTML)]
    archive.first["/new/KPIT200407"] = [
        (200, {"Content-Length": len(data[7])}, data[7][:1130]),
        (200, {"Content-Length": None}, data[7][:1200]),
    ]
    archive.first["/new/KPIT200410"] = [(403, {}, b"")]
    statuses = run(archive, tmp_path, of_2004(*range(1, 11)))
    assert statuses == [*["downloaded"] * 2, "absent", "absent", "failed", *["downloaded"] * 3, "absent", "failed"]
    assert stored(tmp_path) == {f"2004{number:02d}": data[number] for number in (1, 2, 6, 7, 8)}
    assert (archive.statuses("/new/KPIT200403"), archive.statuses("/new/KPIT200410")) == ([404], [403])


def test_a_second_run_resumes(archive, tmp_path):
    archive.files |= {f"/new/KPIT20040{number}": month(number=number, days=1) for number in (1, 2, 3)}
    write(tmp_path, {"mine/64050kpit200403.dat": archive.files["/new/KPIT200403"]})
    run(archive, tmp_path, of_2004(1))
    archive.log.clear()
    assert run(archive, tmp_path, of_2004(1, 2, 3)) == ["present", "downloaded", "present"]
    assert [path for path, *_ in archive.log] == ["/new/KPIT200402"]


def test_retry_after_is_honoured(archive, tmp_path):
    archive.files["/new/KPIT200401"] = month(days=1)
    archive.first["/new/KPIT200401"] = [(429, {"Retry-After": 1}, b"")]
    assert run(archive, tmp_path, of_2004(1)) == ["downloaded"]
    assert archive.log[1][2] - archive.log[0][2] >= 1


def test_a_recent_month_is_checked_conditionally_and_never_shrinks(archive, tmp_path):
    path, key = f"/new/KPIT{TODAY:%Y%m}", f"{TODAY:%Y%m}"
    one, two = (month(number=TODAY.month, year=TODAY.year, days=days) for days in (1, 2))
    for content, status, kept in (
        (one, "downloaded", one),
        (one, "unchanged", one),
        (two, "downloaded", two),
        (one, "unchanged", two),
        (HTML, "failed", two),
    ):
        archive.files[path] = content
        assert run(archive, tmp_path, [THIS_MONTH]) == [status]
        assert stored(tmp_path) == {key: kept}
    assert archive.statuses(path)[:3] == [200, 304, 200]


def test_a_month_fetched_while_it_grew_is_checked_once_more_however_late(archive, tmp_path):
    archive.files["/new/KPIT200401"] = month(days=1)
    run(archive, tmp_path, of_2004(1))
    os.utime(next(tmp_path.rglob("*.gz")), (datetime(2004, 1, 2).timestamp(),) * 2)
    assert run(archive, tmp_path, of_2004(1)) + run(archive, tmp_path, of_2004(1)) == ["unchanged", "present"]


def test_rechecks_thin_out_with_age_and_go_on_for_over_a_year(tmp_path):
    write(tmp_path, {"KPIT/asos-1min-pg1-KPIT-200401.dat.gz": month(days=1)})
    (file,) = ncei_months(tmp_path, of_2004(1), FetchSettings())
    checked = []
    for age in range(2000):
        today = datetime(2004, 2, 1, 12) + timedelta(days=age)
        if age == 0 or is_due(file, FetchSettings(), today.date()):
            os.utime(file.path, (today.timestamp(),) * 2)
            checked.append(age)
    waits = [after - before for before, after in itertools.pairwise(checked)]
    assert checked[:63] == list(range(63)) and waits == sorted(waits)
    assert min(age for age in checked if age >= 73) < 81 and 730 <= checked[-1] < 810 and len(checked) < 100


def test_recheck_finds_a_rewrite_however_late(archive, tmp_path):
    for days, statuses in ((1, ["downloaded", "unchanged"]), (2, ["present", "downloaded"])):
        archive.files["/new/KPIT200401"] = month(days=days)
        assert run(archive, tmp_path, of_2004(1)) + run(archive, tmp_path, of_2004(1), recheck=True) == statuses


def test_a_copy_from_the_fallback_gives_way_once_the_first_address_is_back(archive, tmp_path):
    archive.files |= {"/new/KPIT200401": month(days=2), "/old/KPIT200401": month(days=1)}
    archive.first["/new/KPIT200401"] = [(503, {}, b"")] * 6
    statuses = [run(archive, tmp_path, of_2004(1))[0] for _ in range(4)]
    assert statuses == ["downloaded", "unchanged", "downloaded", "present"]
    assert stored(tmp_path) == {"200401": month(days=2)}


def test_a_gzip_body_that_is_cut_short_is_not_stored(archive, tmp_path):
    packed, headers = gzip.compress(month(days=1)), {"Content-Encoding": "gzip"}
    archive.first["/new/KPIT200401"] = [(200, headers, packed[:-900])] * 3 + [(200, headers, packed)]
    assert (run(archive, tmp_path, of_2004(1)), stored(tmp_path)) == (["failed"], {})
    assert (run(archive, tmp_path, of_2004(1)), stored(tmp_path)) == (["downloaded"], {"200401": month(days=1)})


@pytest.mark.parametrize(
    ("answer", "status"), [((403, {}, b""), "absent"), ((200, {}, HTML), "absent"), ((503, {}, b""), "failed")]
)
def test_only_an_outage_of_the_fallback_fails_an_absent_month(archive, tmp_path, answer, status):
    archive.first["/old/KPIT200401"] = [answer] * 9
    assert run(archive, tmp_path, of_2004(1)) == [status]


def test_no_network_is_said_once(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/{{station}}{{year}}{{month}}"
    settings = FetchSettings(url=url, fallback_url="", backoff_seconds=0)
    with pytest.raises(InputError, match=r"cannot be reached.*Check the network"):
        fetch(tmp_path, ncei_months(tmp_path, of_2004(1, 2), settings), settings)


def test_the_default_addresses():
    assert FetchSettings().urls(of_2004(1)[0]) == [
        "https://www.ncei.noaa.gov/data/automated-surface-observing-system-one-minute-pg1/access/2004/01/asos-1min-pg1-KPIT-200401.dat",
        "https://www.ncei.noaa.gov/pub/data/asos-onemin/6405-2004/64050KPIT200401.dat",
    ]


def results(archive, raw, months, **changes):
    settings = FetchSettings(**archive.settings | changes)
    return fetch(raw, ncei_months(raw, months, settings), settings)


def test_an_archive_that_has_moved_is_told_from_a_month_that_is_not_out(archive, tmp_path):
    archive.files["/new/KPIT200401"] = month(days=1)
    run(archive, tmp_path, of_2004(1))
    assert run(archive, tmp_path, of_2004(1, 2)) == ["unchanged", "absent"]
    content = archive.files.pop("/new/KPIT200401")
    for _ in range(2):
        moved, _ = results(archive, tmp_path, of_2004(1, 2))
        assert (moved.status, moved.held) == ("failed", True) and "/new/KPIT200401 has vanished" in moved.note
    archive.files["/new/KPIT200402"] = month(number=2, days=1)
    withdrawn, _ = results(archive, tmp_path, of_2004(1, 2), recheck=True)
    assert withdrawn.status == "unchanged" and "no longer has it" in withdrawn.note
    assert stored(tmp_path)["200401"] == content


@pytest.mark.parametrize(
    "whole_at_once", [b"", b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n"], ids=["head", "body"]
)
def test_a_trickle_fails(archive, tmp_path, whole_at_once):
    def trickle(listener):
        with suppress(OSError), listener.accept()[0] as connection:
            connection.sendall(whole_at_once or b"HTTP/1.1 200 OK\r\nX: ")
            while True:
                connection.sendall(b"x")
                time.sleep(0.05)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=trickle, args=(listener,), daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/{{station}}{{year}}{{month}}"
        (slow,) = results(archive, tmp_path, of_2004(1), url=url, fallback_url="", retries=0, timeout_seconds=0.5)
    assert slow.status == "failed" and "under 500 bytes a second" in slow.note


def test_a_month_that_shrinks_is_told_at_every_check(archive, tmp_path):
    archive.files["/new/KPIT200401"] = month(days=2)
    run(archive, tmp_path, of_2004(1))
    archive.files["/new/KPIT200401"] = month(days=1)
    for _ in range(2):
        assert (
            "shrunk from 2,870 usable records to 1,430" in results(archive, tmp_path, of_2004(1), recheck=True)[0].note
        )


@pytest.mark.parametrize("cut_by", ["the archive", "our disk", "the user"])
def test_a_month_cut_in_mid_line_is_asked_for_until_it_is_whole(archive, tmp_path, cut_by):
    whole = month(days=1)
    cut = whole[:-4000]
    archive.files["/new/KPIT200401"] = cut if cut_by == "the archive" else whole
    if cut_by == "the user":
        write(tmp_path, {"64050KPIT200401.dat": cut})
    else:
        assert ("cut short" in results(archive, tmp_path, of_2004(1))[0].note) == (cut_by == "the archive")
        run(archive, tmp_path, of_2004(1))
        write(tmp_path, {"KPIT/asos-1min-pg1-KPIT-200401.dat.gz": gzip.compress(cut)})
    archive.files["/new/KPIT200401"] = whole
    assert [run(archive, tmp_path, of_2004(1)) for _ in range(2)] == [["downloaded"], ["present"]]
