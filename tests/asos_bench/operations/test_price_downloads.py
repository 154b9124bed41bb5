import gzip
import io
import shutil
import zipfile

import pytest

from asos_etl.fetch.settings import FetchSettings
from asos_etl.read.prices import IESO_NOTICE
from asos_etl.synth.prices import synthetic_price_file
from benchgen import open_suite

from archive import free_port
from samples import month, write

SPAN = ["--stations", "KPIT", "--start", "2004-01", "--end", "2004-02"]


@pytest.fixture
def market(archive, tmp_path):
    """The archive, with two months of wind, three years of synthetic prices, and settings that name it."""
    archive.files |= {f"/new/KPIT20040{number}": month(number=number, days=2) for number in (1, 2)}
    archive.files |= {f"/prices/{year}": synthetic_price_file(year, 0) for year in (2002, 2004, 2025)}
    archive.settings["prices_url"] = archive.settings["url"].split("/new/")[0] + "/prices/{year}"
    (tmp_path / "asos-bench.toml").write_text(archive.toml())
    return archive


def years_asked(archive):
    return [int(path[-4:]) for path, _, _ in archive.log if path.startswith("/prices/")]


def test_prices_are_on_by_default_but_not_for_a_mirror():
    mirror = "http://127.0.0.1/{station}{year}{month}"
    assert FetchSettings().prices_address.endswith("PUB_PriceHOEPPredispOR_{year}.csv")
    assert FetchSettings(url=mirror).prices_address == FetchSettings(prices_url="").prices_address == ""
    assert FetchSettings(url=mirror, prices_url="http://127.0.0.1/{year}").prices_address == "http://127.0.0.1/{year}"
    with pytest.raises(ValueError, match=r"holds \{year\}"):
        FetchSettings(prices_url="http://127.0.0.1/prices.csv")


def test_fetched_prices_reach_the_suite_with_their_notice_and_are_asked_for_once(market, cli, tmp_path):
    market.files["/prices/2004"] = market.files["/prices/2004"].partition(b"\n")[2]  # As IESO's: with no notice.
    assert "Prices: 1 downloaded" in cli("fetch", *SPAN).out
    assert "Prices: 0 downloaded, 1 up to date" in cli("fetch", *SPAN).out
    assert years_asked(market) == [2004]
    assert cli("build", "--runner", "inline").code == 0
    suite = open_suite(tmp_path / "out")
    assert (suite.prices("KPIT").height, suite.provenance.notices) == (366 * 24, [IESO_NOTICE])
    assert "prices" not in suite.provenance.warnings
    cli("fetch", *SPAN, "--recheck")
    assert market.statuses("/prices/2004") == [200, 304]


@pytest.mark.parametrize(
    ("start", "end", "asked", "ended"),
    [("2001-12", "2002-01", [2002], False), ("2025-04", "2026-01", [2025], True), ("2025-05", "2025-06", [], True)],
)
def test_years_that_the_series_lacks_are_not_asked_for(market, cli, start, end, asked, ended):
    ran = cli("fetch", "--stations", "KPIT", "--start", start, "--end", end)
    assert years_asked(market) == asked
    assert ("ended on 2025-04-30" in ran.err) == ended


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("deep/mine.txt", content)
    return stream.getvalue()


@pytest.mark.parametrize(("name", "pack"), [("mine.csv", bytes), ("prices/a.gz", gzip.compress), ("a.zip", zipped)])
def test_a_users_own_prices_turn_it_off(market, cli, tmp_path, name, pack):
    write(tmp_path / "raw", {name: pack(synthetic_price_file(2004, 1)), "cut.gz": gzip.compress(b"x" * 999)[:15]})
    assert f"you have your own ({name})" in cli("fetch", *SPAN).out
    assert years_asked(market) == []


def test_another_market_turns_it_off(market, cli, tmp_path):
    own = '[[prices]]\nfile = "a.csv"\ntime = "t"\nprice = "p"\nzone = "UTC"\nunit = "MWh"\ncurrency = "USD"\n'
    (tmp_path / "asos-bench.toml").write_text(market.toml() + own)
    assert "you have your own ([[prices]]" in cli("fetch", *SPAN).out
    assert years_asked(market) == []


@pytest.mark.parametrize("answer", [(503, {}, b""), (404, {}, b""), (200, {}, b"Date,Hour,HOEP\nsoon,1,2\n"), None])
def test_a_failure_is_a_warning_and_holds_no_release(market, cli, tmp_path, answer):
    market.first["/prices/2004"] = [answer] * 9
    if answer is None:
        market.settings["prices_url"] = f"http://127.0.0.1:{free_port()}/{{year}}"
        (tmp_path / "asos-bench.toml").write_text(market.toml())
    ran = cli("fetch", *SPAN)
    assert ran.code == 0 and "OLAs 2, 4 and 6 need prices" in ran.err
    assert not list((tmp_path / "raw").glob("prices/*"))
    cli("build", "--runner", "inline")
    assert cli("release", "1.0.0").code == 0
    assert open_suite(tmp_path / "out/releases/1.0.0").complete


def test_reproduce_fetches_the_prices_too(market, cli, tmp_path):
    for command in (["fetch", *SPAN], ["build", "--runner", "inline"], ["release", "1.0.0", "--allow-synthetic"]):
        assert cli(*command).code == 0
    shutil.rmtree(tmp_path / "out/releases/inputs")
    assert cli("reproduce", "out/releases/1.0.0", "--raw", "elsewhere", "--fetch").code == 0
    assert years_asked(market) == [2004, 2004]


def test_a_build_says_when_testing_lies_past_the_prices(market, cli):
    market.files["/prices/2004"] = b"".join(market.files["/prices/2004"].splitlines(keepends=True)[: 2 + 10 * 24])
    cli("fetch", *SPAN)
    assert "they end on 2004-01-10, and testing goes on past that at KPIT" in cli("build", "--runner", "inline").err
