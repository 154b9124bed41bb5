"""Values and tables for Markdown, LaTeX and spreadsheets, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}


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


def as_latex(text: str) -> str:
    return " ".join(text.split()).translate(str.maketrans(_LATEX))


def latex_table(titles: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """A tabular that needs no package."""
    columns = "l" * text_columns + "r" * (len(titles) - text_columns)
    head, *body = (" & ".join(map(as_latex, row)) + r" \\" for row in (titles, *rows))
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]
    )


def as_spreadsheet_text(text: str) -> str:
    """The text in a form that no spreadsheet takes for a formula."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
