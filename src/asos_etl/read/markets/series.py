"""A file that holds several series of prices, and the column that tells them apart."""

import csv
import re

import polars as pl

from asos_etl.errors import InputError
from asos_etl.read.common.sheet import Sheet, plain_title
from asos_etl.read.markets import suggestion
from asos_etl.read.markets.clock import HOUR
from asos_etl.read.markets.rows import header_of, hour_columns
from asos_etl.read.markets.settings import PriceFile

_INTERVAL_TITLE = re.compile("interval|quarter|period", re.I)
_SEARCHED = 20_000  # Lines.


class SeveralSeriesError(InputError):
    """Two rows of a sheet price the same time."""

    def __init__(self, sheet: Sheet, first: int, second: int) -> None:
        earlier, later = (sheet.cells.row(row, named=True) for row in sorted((first, second)))
        self.file: str = later["file"]
        self._lines = earlier["line"], later["line"]
        super().__init__(
            f"{self.file}, line {later['line']}: {sheet.titles['time']} is {later['time']!r}, and line "
            f"{earlier['line']} prices that time too, so the file holds several series."
        )

    def narrowed(self, content: str, spec: PriceFile) -> PriceFile | None:
        """Settings under which the two rows no longer clash, if a column tells them apart."""
        header = header_of(content, spec)
        assert header is not None
        lines = re.split(r"\r\n?|\n", content)

        def cells_on(line: int) -> dict[str, str]:
            cells = next(csv.reader([lines[line - 1]], delimiter=header.separator, skipinitialspace=True), [])
            return {title: cell.strip() for title, cell in zip(header.cells, cells, strict=False)}

        first, second = map(cells_on, self._lines)
        used = {plain_title(title) for title in ("", *spec.time_titles, spec.price, *hour_columns(content, spec.price))}
        differing = {
            title: cell
            for title, cell in first.items()
            if cell not in ("", second.get(title)) and plain_title(title) not in used
        }
        # Prefer a column of names. Of numbers, skip decimals (prices) and those that never recur (an index).
        later = [cells_on(line) for line in range(self._lines[0] + 1, min(len(lines), self._lines[0] + _SEARCHED) + 1)]
        names = [title for title, cell in differing.items() if re.match(r"[^-+$(\d]", cell)]
        numbers = [x for x, cell in differing.items() if cell.isdigit() and any(row.get(x) == cell for row in later)]
        if not names and not numbers:
            return None
        title = (names + numbers)[0]
        if not names and len(spec.time_titles) == 2 and _INTERVAL_TITLE.search(title):
            return spec.model_copy(update={"time": (*spec.time_titles, title)})
        return spec.model_copy(update={"where": spec.where | {title: differing[title]}})

    def remedy(self, content: str, spec: PriceFile) -> str:
        narrower = self.narrowed(content, spec)
        if narrower is None:
            return "Choose one series, and take the others out of the file: no column tells them apart."
        if narrower.time != spec.time:
            return f"They are parts of an hour. Set time = {suggestion.as_toml(narrower.time)}."
        return f"Choose one series, as with where = {suggestion.as_toml(narrower.where)}."


def refuse_recurring_times(sheet: Sheet) -> None:
    """Refuse a file in which most times recur. Later, too many prices in a day would be blamed on the zone."""
    when = sheet.cells.select(pl.struct("file", "time", "^hour$", "^interval$").rank("dense")).to_series()
    if when.n_unique() < 0.6 * len(when):
        second = int((~when.is_first_distinct()).arg_true()[0])
        raise SeveralSeriesError(sheet, int((when == when[second]).arg_true()[0]), second)


def refuse_overlaps(sheet: Sheet, rows: pl.DataFrame) -> None:
    """Refuse a file whose rows overlap in time. A few exact repeats pass, and get a warning later."""
    start, end = pl.col("start"), pl.col("end")
    rows = rows.with_row_index("row").with_columns(file=sheet.cells["file"]).drop_nulls().sort("file", "start", "end")
    overlaps = rows.with_columns(pl.all().shift().name.prefix("other_")).filter(
        pl.col("file") == pl.col("other_file"), start < pl.col("other_end")
    )
    clashes = overlaps.filter(pl.col("price") != pl.col("other_price"))
    hours, clashing_hours = ((frame["start"] // HOUR).n_unique() for frame in (rows, clashes))
    if clashing_hours <= max(1, hours / 2):
        clashes = overlaps.filter((start != pl.col("other_start")) | (end != pl.col("other_end")))
    if clashes.height:
        raise SeveralSeriesError(sheet, clashes["other_row"][0], clashes["row"][0])
