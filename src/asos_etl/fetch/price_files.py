"""IESO's yearly files of Ontario's prices: the ones to fetch, and the user's own."""

import contextlib
import re
from datetime import date
from functools import partial
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.fetch.wanted import RemoteFile
from asos_etl.read import prices
from asos_etl.read.common import names, sources, text
from asos_etl.read.common.sheet import find_header
from asos_etl.read.dsi6405 import sniff

_FETCHED = re.compile(r"prices/PUB_PriceHOEPPredispOR_(\d{4})\.csv\.gz")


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
                if find_header(text.decode(member.content.read(sniff.HEAD_BYTES)), prices.COLUMNS):
                    return path
    return None
