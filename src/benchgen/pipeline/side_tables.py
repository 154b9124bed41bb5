"""The price and daily-maxima files found in the raw folder, each kind joined into one."""

from collections import defaultdict
from collections.abc import Iterator

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.common import text
from asos_etl.read.daily_maxima import read_daily_maxima
from asos_etl.read.prices import Prices, merge_prices, read_prices
from benchgen.pipeline import entries, parse
from benchgen.pipeline.catalogue import Catalogue
from benchgen.pipeline.selection import Selection
from benchgen.suite.schema import TABLES

_NO_PRICES = (
    "No price files, so the market scores (mqmp, mq_net_norm) will be null. Add IESO's HOEP files to the raw folder."
)


def _texts(catalogue: Catalogue, chosen: Selection, kind: str) -> Iterator[tuple[str, str]]:
    for path, member in chosen.tables[kind]:
        assert member.text is not None
        content = entries.read_block(entries.blob_path(catalogue.cache, catalogue.entries[path].key), member.text)
        yield member.name, text.decode(content.to_pybytes())


def daily_maxima(catalogue: Catalogue, chosen: Selection) -> dict[str, dict[int, float]]:
    """Knots by station, and by days since 1970."""
    maxima: dict[str, dict[int, float]] = defaultdict(dict)
    for name, content in _texts(catalogue, chosen, parse.DAILY_MAXIMA):
        file = str(catalogue.raw / name)
        for station, day, knots in read_daily_maxima(content, file).rows():
            if maxima[station].setdefault(times.minute_of(day) // times.DAY, knots) != knots:
                raise InputError(f"{file} and another file give {station} two maxima on {day}. Keep one.")
    return maxima


def prices(catalogue: Catalogue, chosen: Selection) -> Prices:
    texts = _texts(catalogue, chosen, parse.PRICES)
    files = [(name, read_prices(content, str(catalogue.raw / name))) for name, content in texts]
    return merge_prices(files) if files else Prices(TABLES["prices"].empty(), [], [_NO_PRICES])
