"""A market's files as one sheet, with a row for each price.

Its columns are ``time`` and ``price``; ``hour`` and ``interval`` if the time is in parts; and ``repeated`` if the file
flags the hour that autumn repeats.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.sheet import Header, Sheet, find_header, plain_title, read_sheet
from asos_etl.read.markets.settings import ANY_HOUR, PriceFile

_REPEATED = r"repeated ?hour(?: ?flag)?|dst ?flag"
_UNTITLED = r"|unnamed: 0"  # As pandas writes its index, and as it writes that again.


def _patterns(titles: Sequence[str]) -> dict[str, str]:
    return {_key(title): re.escape(plain_title(title)) or _UNTITLED for title in titles}


def header_of(content: str, spec: PriceFile) -> Header | None:
    prices = hour_columns(content, spec.price) or [spec.price]
    return find_header(content, _patterns([*spec.time_titles, *prices]))


def rows_of(content: str, name: str, spec: PriceFile) -> Sheet:
    roles = dict(zip(("time", "hour", "interval"), spec.time_titles, strict=False))
    by_hour = {} if "hour" in roles else hour_columns(content, spec.price)
    columns = _patterns([*roles.values(), *(by_hour or [spec.price]), *spec.where])
    sheet = read_sheet(content, name, columns, {"repeated": _REPEATED})
    cells = sheet.cells.filter(True, *(pl.col(_key(title)) == value for title, value in spec.where.items()))
    shared = [pl.col("line"), pl.lit(name).alias("file"), pl.col("^repeated$")]
    shared += [pl.col(_key(title)).alias(role) for role, title in roles.items()]
    if by_hour:
        parts = [cells.select(*shared, hour=pl.lit(hour), price=_key(title)) for title, hour in by_hour.items()]
        cells = pl.concat(parts).sort("line", maintain_order=True)
    else:
        cells = cells.select(*shared, price=_key(spec.price))
    if cells["price"].is_null().all() and spec.where and sheet.cells.height:
        raise InputError(f"{name} has no prices in rows with {spec.where}. Check where in the settings.")
    shown = {"hour": "the hour", "price": spec.price} | {role: title or "the time" for role, title in roles.items()}
    return replace(sheet, titles=shown, cells=cells)


def _key(title: str) -> str:
    return f'"{title}"'


def hour_columns(content: str, price: str) -> dict[str, str]:
    """The titles that a pattern like ``HE *`` fits, each with its hour. There are none unless several fit."""
    before, star, after = map(re.escape, plain_title(price).partition(ANY_HOUR))
    pattern = rf"{before}(\d[\d:]* ?[a-z*]?){after}"
    header = find_header(content, {"price": pattern}) if star else None
    matches = {title: re.fullmatch(pattern, plain_title(title)) for title in (header.cells if header else ())}
    found = {title: match[1] for title, match in matches.items() if match}
    return found if len(found) > 1 else {}


def joined(sheets: Sequence[Sheet]) -> Sheet:
    """The sheets as one, so that one file may settle what another leaves open, such as the order of its dates."""
    return replace(sheets[0], cells=pl.concat([sheet.cells for sheet in sheets], how="diagonal"))
