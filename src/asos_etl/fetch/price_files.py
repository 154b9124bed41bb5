"""Files of prices: IESO's yearly ones to fetch, and the user's own, which are known by what they hold."""

import contextlib
import re
from collections.abc import Iterable
from datetime import date
from functools import partial
from pathlib import Path
from typing import IO

from asos_etl.errors import InputError
from asos_etl.fetch.wanted import RemoteFile
from asos_etl.read import prices
from asos_etl.read.common import names, parquet, sources, text, workbook
from asos_etl.read.common.sheet import find_header
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.markets.rows import header_of
from asos_etl.read.markets.settings import PriceFile

_FETCHED = re.compile(r"prices/PUB_PriceHOEPPredispOR_(\d{4})\.csv\.gz")
_ANY_PRICE = {"price": r"(?:\S+ ){0,3}(?:hoep|lbmp|lmp|prices?)(?: ?[(\[].*)?"}


def price_year(raw: Path, year: int, url: str) -> RemoteFile:
    """A year of prices. ``url`` is a template that holds ``{year}``."""
    name = f"PUB_PriceHOEPPredispOR_{year}.csv"
    path = raw / "prices" / f"{name}.gz"
    held = path if path.exists() else None
    ends = date(year + 1, 1, 1)
    return RemoteFile(f"{year} (prices)", [url.format(year=year)], path, held, ends, partial(_priced_hours, name))


def _priced_hours(name: str, content: bytes) -> int:
    return prices.read_prices(text.decode(content), name).hours.drop_nulls().height


def fetched_year(path: str) -> int | None:
    """The year of a price file that ``fetch`` stored at this path under the raw folder. None for any other file."""
    named = _FETCHED.fullmatch(path)
    return int(named[1]) if named else None


def own_price_file(raw: Path) -> str | None:
    """A file in the raw folder that holds Ontario's prices, and that ``fetch`` did not store."""
    for path in sources.walk(raw):
        if names.skipped_by_name(path) or names.named_month(path) or fetched_year(path):
            continue
        # A file that cannot be read is left for the build to report.
        with contextlib.suppress(InputError, OSError), (raw / path).open("rb") as stream, sources.damage_named(path):
            for member in sources.members(stream, path):
                if find_header(_head(member.content), prices.COLUMNS):
                    return path
    return None


def may_hold_prices(content: IO[bytes], name: str, markets: Iterable[PriceFile]) -> bool:
    """Whether a plain file or an archive's member has a column of prices, or the columns of one of these markets.

    A workbook counts unread, since nothing but prices is ever taken from one.
    """
    if workbook.kind_of(content, name):
        return True
    titles = parquet.parquet_titles(content) if parquet.is_parquet(content) else None
    head = ",".join(titles) if titles else _head(content)
    if sniff.not_page_1(head.encode()) is None:  # Most files are wind, and this is the quickest test.
        return False
    return bool(find_header(head, _ANY_PRICE, fewest_cells=2)) or any(header_of(head, market) for market in markets)


def _head(content: IO[bytes]) -> str:
    return text.decode(content.read(sniff.HEAD_BYTES))
