"""Putting numbers, and many names or warnings, briefly: for the terminal and the pages alike."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from asos_etl import times

# What differs between two warnings of one kind: any word with a digit, a call sign or a path in it.
_PARTICULARS = re.compile(r"\S*(?:\d|\b[A-Z]{4}\b|/)\S*")
_FEW = 3
_SUBJECT = re.compile(r"\b[A-Z][A-Z0-9]{3}\b")
_PLACES = re.compile(r"(?<=\.)\d(?=[f%]$)")
_MOST_EXTRA_PLACES = 3


def formatted(value: object, style: str) -> str:
    """As ``format``, but rounding never hides a sign: with ``"+.3f"``, -0.0001 gets a fourth place.

    A number that is smaller still is shown as a zero with its sign.
    """
    places = _PLACES.search(style)
    if not places or not isinstance(value, float):
        return format(value, style)
    for extra in range(_MOST_EXTRA_PLACES + 1):
        text = format(value, _PLACES.sub(str(int(places[0]) + extra), style))
        if re.search("[1-9]", text):
            return text
    return format(value or 0.0, style)  # Python's -0.0 has no sign to show.


def some(names: Sequence[str], most: int = 3) -> str:
    shown = ", ".join(names[:most])
    more = len(names) - most
    return f"{shown} and {more:,} more" if more > 0 else shown


def month_spans(months: Iterable[int]) -> str:
    """Months since 1970 as text, like ``2004-01 to 2004-03, 2005-07``."""
    spans = []
    for _, places in groupby(enumerate(sorted(set(months))), key=lambda place: place[1] - place[0]):
        names = [times.month_name(month) for _, month in places]
        spans.append(names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}")
    return ", ".join(spans)


@dataclass(frozen=True)
class Kind:
    """Messages that differ only in their stations, files and figures."""

    messages: Sequence[str]

    @property
    def others(self) -> str:
        """What stands for all but the first."""
        subjects = (_SUBJECT.match(message) for message in self.messages[1:])
        stations = list(dict.fromkeys(subject[0] for subject in subjects if subject))
        return f"{len(self.messages) - 1:,} more like it" + (f", for {some(stations)}" if stations else "")


def by_kind(messages: Iterable[str]) -> list[Kind]:
    """The messages grouped by kind, in the order in which each kind first comes."""
    alike = defaultdict(list)
    for message in messages:
        alike[_PARTICULARS.sub("#", message)].append(message)
    return [Kind(found) for found in alike.values()]


def in_brief(messages: Iterable[str], rest: str = "") -> list[str]:
    """The messages, shortened for printing.

    Where there are many of one kind, the first stands for them. ``rest`` says where the others are.
    """
    lines: list[str] = []
    for kind in by_kind(messages):
        if len(kind.messages) <= _FEW:
            lines += kind.messages
        else:
            lines.append(f"{kind.messages[0]} (And {kind.others}{rest and ', '}{rest}.)")
    return lines
