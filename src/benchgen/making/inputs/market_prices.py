"""The prices that the settings name, as the ``station_prices`` table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.names import signs
from asos_etl.read.markets.reader import read_market, texts_in
from asos_etl.read.prices import PRICE, Prices, merge_prices
from benchgen.plumbing.fingerprints import sha256
from benchgen.recipe import MarketPrices, Recipe
from benchgen.suite.package import Input
from benchgen.suite.schema import TABLES


@dataclass(frozen=True)
class _Series:
    """One market's prices. ``prices`` is in UTC, whatever its column's name."""

    spec: MarketPrices
    prices: Prices


class Markets:
    def __init__(self, raw: Path, recipe: Recipe) -> None:
        self._raw = raw
        self._files = [(spec, _paths(raw, spec.file)) for spec in recipe.prices]
        self.paths: set[str] = set()
        for _, paths in self._files:
            self.paths.update(paths)
        self._series: list[_Series] = []

    def inputs(self) -> list[Input]:
        files = {path: self._raw / path for path in sorted(self.paths)}
        return [Input(path=x, sha256=sha256(file), bytes=file.stat().st_size, stations=[]) for x, file in files.items()]

    def read(self) -> tuple[list[str], list[str]]:
        """Read the files, and return their notices and warnings."""
        notices, warnings = [], []
        for spec, paths in self._files:
            files = (file for path in paths for file in texts_in(self._raw / path, spec))
            hours, doubts = read_market(files, spec)
            prices = merge_prices([(spec.file, Prices(hours.select(time_local="time_utc", **{PRICE: "price"}), []))])
            self._series.append(_Series(spec, prices))
            notices.append(spec.notice or f"{Path(spec.file).name}, in {spec.currency}. Its owner's terms apply.")
            warnings += [f"{spec.file} (times in UTC): {warning}" for warning in (*doubts, *prices.warnings)]
        return notices, warnings

    def table(self, utc_offsets: Mapping[str, int]) -> pl.DataFrame:
        """After ``read``: each station's prices, in its own standard time."""
        pieces = [TABLES["station_prices"].empty()]
        for station, offset in utc_offsets.items():
            named = [series for series in self._series if set(signs(station)) & set(series.spec.stations)]
            for_all = [series for series in self._series if not series.spec.stations]
            for series in named or for_all:
                rows = series.prices.hours.select(
                    station=pl.lit(station),
                    time_local=pl.col("time_local") - pl.duration(minutes=offset),
                    price_per_kwh=PRICE,
                    currency=pl.lit(series.spec.currency),
                )
                pieces.append(rows)
        return pl.concat(pieces)


def _paths(raw: Path, file: str) -> list[str]:
    """The files that a name or a pattern stands for, as paths from the raw folder."""
    named = raw / file
    found = sorted(named.parent.glob(named.name)) if "*" in named.name else [named]
    paths = [Path(os.path.relpath(path, raw)).as_posix() for path in found if path.is_file()]
    if not paths:
        raise InputError(f"The price file {raw / file} does not exist. Check file under [[prices]] in the settings.")
    return paths
