"""Guessing the settings that a price file needs, for the message when those given do not fit."""

import csv
import json
import re
from collections import defaultdict
from typing import Any, TypeAlias

from asos_etl.read.common.sheet import find_header
from asos_etl.read.markets.settings import ANY_HOUR, PriceFile

Columns: TypeAlias = dict[str, list[str]]
_ROWS = 200
_MOST_TITLES = 30
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|\d{8}\b|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_NUMBER = re.compile(r"[-+($\s]*[\d.,]+\)?")
_HOUR_TITLE = re.compile(r"hour|hr|^he$|time|period|interval", re.I)
_PRICE_TITLE = re.compile(r"price|lb?mp|hoep|spp|rrp|[km]wh", re.I)


def survey(content: str) -> tuple[list[str], dict[str, Any]]:
    """The file's titles, and the ``time`` and ``price`` that seem to fit, if any do."""
    titles, rows = _top(content)
    columns = {title: [row[place] for row in rows if len(row) > place] for place, title in enumerate(titles)}
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    dates = [title for title, cells in columns.items() if _all(_DATE, cells)]
    if not dates:
        return titles, {}
    time, price = dates[:1], _hour_pattern(titles)
    if not price:
        time += _hour_column(columns, dates)
        numbers = [x for x, cells in columns.items() if x not in (*dates, *time) and _all(_NUMBER, cells, whole=True)]
        price = next(filter(_PRICE_TITLE.search, numbers), numbers[-1] if numbers else None)
    if not price:
        return titles, {}
    return titles, {"time": time[0] if len(time) == 1 else tuple(time), "price": price}


def _top(content: str) -> tuple[list[str], list[list[str]]]:
    """A file's titles, and its first rows of data.

    The titles are on the line above the first row that has a date, or else on the first line.
    """
    lines = content[: 2**16].replace("\0", "").splitlines()[:_ROWS]
    for number, line in enumerate(lines[1:30]):
        header = find_header(line, {"date": f"(?:{_DATE.pattern}).*"}, fewest_cells=2)
        if header:
            rows = csv.reader(lines[number:], delimiter=header.separator, skipinitialspace=True)
            titles, *below = ([cell.strip() for cell in row] for row in rows)
            if sum(map(bool, titles)) >= sum(map(bool, header.cells)) - 1:  # Not a title above the header.
                return titles, below
    header = find_header(content, {"any": ".+"}, fewest_cells=2)
    return header.cells if header else [], []


def _all(pattern: re.Pattern[str], cells: list[str], *, whole: bool = False) -> bool:
    """Whether nearly all of the cells that are not blank fit."""
    fits = [bool((pattern.fullmatch if whole else pattern.match)(cell)) for cell in cells if cell]
    return sum(fits) > 0.8 * len(fits)


def _hour_pattern(titles: list[str]) -> str | None:
    alike = defaultdict(list)
    for title in titles:
        alike[re.sub(r"\d[\d:]*", ANY_HOUR, title, count=1)].append(title)
    return next((pattern for pattern, found in alike.items() if len(found) >= 23 and ANY_HOUR in pattern), None)


def _hour_column(columns: Columns, dates: list[str]) -> list[str]:
    """The title of the column of hours, if the dates have no time of day of their own."""
    if any(re.search(r"[ T](?!0?0:00)\d\d?:", cell) for cell in columns[dates[0]]):
        return []
    others = (title for title in columns if title not in dates and columns[title][0][:1].isdigit())
    return list(filter(_HOUR_TITLE.search, others))[:1]


def listed(titles: list[str]) -> str:
    more = ", ..." if len(titles) > _MOST_TITLES else ""
    return ", ".join(as_toml(title[:60]) for title in titles[:_MOST_TITLES]) + more


def toml(spec: PriceFile) -> str:
    given = spec.model_dump(exclude_defaults=True)
    return "\n".join(["[[prices]]", *(f"{name} = {as_toml(value)}" for name, value in given.items())])


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{as_toml(key)} = {as_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
