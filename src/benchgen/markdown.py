"""Values and tables as Markdown, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence


def as_text(value: object) -> str:
    """A value that Markdown shows as it is, on one line."""
    if value is None:
        text = ""
    elif isinstance(value, int):
        text = f"{value:,}"
    elif isinstance(value, float):
        text = f"{value:.4g}"
    else:
        text = str(value)
    return re.sub(r"[\\`*\[\]<>|&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))


def markdown_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---"] * len(titles)
    lines = []
    for row in (titles, rule, *rows):
        cells = " | ".join(map(as_text, row))
        lines.append(f"| {cells} |")
    return "\n".join(lines)
