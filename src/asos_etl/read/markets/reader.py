"""From a market's files to its hourly prices."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import polars as pl
from isal import isal_zlib

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import names, sources, text, workbook
from asos_etl.read.common.sheet import Sheet, read_text
from asos_etl.read.markets import suggestion
from asos_etl.read.markets.hours import HourlyPrices, hourly_prices
from asos_etl.read.markets.rows import header_of, rows_of
from asos_etl.read.markets.series import SeveralSeriesError
from asos_etl.read.markets.settings import PriceFile

_MOST_CHOICES = 3  # Of a series, each by another column.


def texts_in(path: Path, spec: PriceFile | None = None) -> Iterator[tuple[str, str]]:
    """The name and text of a file, of each member of an archive, or of each sheet that has the titles of ``spec``."""
    total = 0
    with path.open("rb") as stream:
        for inside, content, _ in sources.members(stream, str(path)):
            if names.skipped_by_name(inside):
                continue
            for name, whole in _texts_of(content, sources.Origin(str(path), inside).name, spec):
                total += len(whole)
                if total > limits.TABLE_BYTES:
                    raise text.too_large(str(path), limits.TABLE_BYTES)
                yield name, whole


def _texts_of(content: IO[bytes], name: str, spec: PriceFile | None) -> Iterator[tuple[str, str]]:
    with sources.damage_named(name):
        kind = workbook.kind_of(content, name)
        if kind is None:
            yield name, read_text(content, name, limits.PRICE_BYTES)
            return
        if kind != workbook.XLSX:
            raise InputError(f"{name} is {kind}, or has a password. Save it as .xlsx or as CSV.")
        longest, has_prices = (name, ""), False
        for title, sheet in workbook.sheets_in(content, name):
            if spec is None or header_of(sheet, spec):
                has_prices = True
                yield title, sheet
            elif len(sheet) > len(longest[1]):
                longest = title, sheet
        if not has_prices:
            yield longest  # Reading it will fail, with advice.


def read_market(files: Iterable[tuple[str, str]], spec: PriceFile) -> tuple[pl.DataFrame, list[str]]:
    """A market's hourly prices and warnings, from each file's name and text.

    The columns are time_utc, which is naive and at the start of the hour, and price, per kWh.

    A blank price is null. If the files do not fit ``spec``, the error says what would.
    """
    sheets, packed, name, content = [], {}, spec.file, ""
    for name, content in files:
        packed[name] = isal_zlib.compress(content.encode(errors="replace"), 0)  # Only an error needs it again.
        try:
            sheets.append(rows_of(content, name, spec))
        except InputError as error:
            raise InputError(f"{error}{_advice(name, content, spec)}") from None
    try:
        hours, warnings, _ = hourly_prices(sheets, spec)
        return hours, warnings
    except SeveralSeriesError as error:
        content = isal_zlib.decompress(packed[error.file]).decode()
        raise InputError(f"{error} {error.remedy(content, spec)}{_advice(error.file, content, spec)}") from None
    except InputError as error:
        raise InputError(f"{error}{_advice(name, content, spec)}") from None


def _advice(name: str, content: str, spec: PriceFile) -> str:
    """The titles that the file has, and settings that fit it if those are not the ones given."""
    titles, changes = suggestion.survey(content)
    advice = f"\nThe titles in {name} are: {suggestion.listed(titles)}." if titles else ""
    # Their own titles are tried first, since only the series may be left to choose.
    for start in (spec, spec.model_copy(update=changes), spec.model_copy(update=changes | {"where": {}})):
        with suppress(InputError):
            if (fitting := _fitted(name, content, start)) != spec:
                return (
                    f"{advice} These settings would fit it. Check their zone, unit and currency.\n\n"
                    f"{suggestion.toml(fitting)}"
                )
            break
    return advice


def _fitted(name: str, content: str, spec: PriceFile, choices: int = _MOST_CHOICES) -> PriceFile:
    """These settings, with one series chosen and ``hour_ending`` as the times show. Raises if they do not fit."""
    sheet = rows_of(content, name, spec)
    try:
        guessed_ends = _read_either_way(sheet, spec).guessed_ends
    except SeveralSeriesError as error:
        narrower = error.narrowed(content, spec)
        if narrower is None or not choices:
            raise
        return _fitted(name, content, narrower, choices - 1)
    return spec.model_copy(update={"hour_ending": True}) if guessed_ends else spec


def _read_either_way(sheet: Sheet, spec: PriceFile) -> HourlyPrices:
    """The sheet's prices, whether its dates put the day or the month first.

    One file may be too short to show whether day or month comes first, so either will do.
    """
    try:
        return hourly_prices([sheet], spec.model_copy(update={"day_first": False}))
    except SeveralSeriesError:
        raise
    except InputError:
        return hourly_prices([sheet], spec.model_copy(update={"day_first": True}))
