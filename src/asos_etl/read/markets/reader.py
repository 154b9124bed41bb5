"""From a market's files to its hourly prices."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import names, sources, text, values
from asos_etl.read.common.sheet import Sheet, read_text
from asos_etl.read.markets import suggestion
from asos_etl.read.markets.clock import starts_of
from asos_etl.read.markets.rows import joined, rows_of
from asos_etl.read.markets.settings import PriceFile

_KWH_IN = {"MWh": 1000, "kWh": 1}


def texts_in(path: Path) -> Iterator[tuple[str, str]]:
    """The name and text of a file, or of each member of an archive."""
    total = 0
    with path.open("rb") as stream:
        for inside, content, _ in sources.members(stream, str(path)):
            if not names.skipped_by_name(inside):
                name = sources.Origin(str(path), inside).name
                whole = read_text(content, name, limits.PRICE_BYTES)
                total += len(whole)
                if total > limits.TABLE_BYTES:
                    raise text.too_large(str(path), limits.TABLE_BYTES)
                yield name, whole


def read_market(files: Iterable[tuple[str, str]], form: PriceFile) -> tuple[pl.DataFrame, list[str]]:
    """From each file's name and text: time_utc, naive and at the start of the hour, and price, per kWh; and warnings.

    A blank price is null. If the files do not fit ``form``, the error says what would.
    """
    sheets, name, content = [], form.file, ""
    for name, content in files:
        with _with_advice(name, content, form):
            sheets.append(rows_of(content, name, form))
    with _with_advice(name, content, form):
        return _hours(sheets, form)


@contextmanager
def _with_advice(name: str, content: str, form: PriceFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}{_advice(name, content, form)}") from None


def _hours(sheets: list[Sheet], form: PriceFile) -> tuple[pl.DataFrame, list[str]]:
    if not any(sheet.cells["price"].count() for sheet in sheets):
        raise InputError(f"{sheets[0].name if sheets else form.file} has no prices. Check the file, and its settings.")
    sheet = joined(sheets)
    prices = values.numbers(sheet, "price", required=False)
    _refuse_several_series(sheet)
    rows = starts_of(sheet, prices, form).with_columns(price=prices / _KWH_IN[form.unit]).drop_nulls("start")
    whole_hours = rows.filter(minutes=60).select(hour="start", price="price")
    means, warnings = _hourly_means(rows.filter(pl.col("minutes") < 60))
    hours = pl.concat([whole_hours, means])
    return hours.select(time_utc=times.timestamps(hours["hour"].to_numpy()), price=pl.col("price").round(10)), warnings


def _refuse_several_series(sheet: Sheet) -> None:
    when = sheet.cells.select(pl.struct("file", "time", "^hour$")).to_series()
    if when.n_unique() < 0.6 * len(when):
        cause = 'a time that recurs, as most do. Choose one series, as with where = { "Zone Name" = "N.Y.C." }'
        sheet.refuse(~when.is_first_distinct(), "time", cause)


def _hourly_means(parts: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """An hour's price is the mean of its parts'. A part that is given two prices is left out."""
    parts = parts.drop_nulls().unique(maintain_order=True).filter(pl.col("start").is_unique()).sort("start")
    by_hour = parts.group_by(hour=pl.col("start") // 60 * 60, maintain_order=True)
    hours = by_hour.agg(pl.col("price").mean(), pl.col("minutes").sum())
    partial = hours.filter(pl.col("minutes") < 60)["hour"]
    warnings = []
    if len(partial):
        first = f"{times.time_of(partial[0]):%Y-%m-%d %H:%M}"
        warnings.append(f"Prices: hours that have only some of their values: {len(partial):,} (first {first}).")
    return hours.drop("minutes"), warnings


def _advice(name: str, content: str, form: PriceFile) -> str:
    """The titles that the file has, and settings that fit it if those are not the ones given."""
    titles, changes = suggestion.survey(content)
    advice = f"\nThe titles in {name} are: {suggestion.listed(titles)}." if titles else ""
    guess = form.model_copy(update=changes)
    if changes and guess != form:
        with suppress(InputError):
            _try(rows_of(content, name, guess), guess)
            advice += f" These settings would fit it. Check their zone, unit and currency.\n\n{suggestion.toml(guess)}"
    return advice


def _try(sheet: Sheet, form: PriceFile) -> None:
    """One file may be too short to show whether day or month comes first, so either will do."""
    try:
        _hours([sheet], form.model_copy(update={"day_first": False}))
    except InputError:
        _hours([sheet], form.model_copy(update={"day_first": True}))
