"""Reading the settings file, with advice for its usual mistakes."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from asos_bench.display import terminal
from asos_bench.errors import UsageError
from asos_etl.errors import InputError
from asos_etl.read.common.sheet import read_text
from asos_etl.read.common.text import is_unicode

_FILE_BYTES = 2**20
_TOML_HINTS = {
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"=\s*\d+[./-]\d+[./-]\d": "Write dates as 2004-01-31.",
    r"[\u201c\u201d\u2018\u2019]": "Use straight quotes.",
    "\u00a0": "Replace its no-break space with a plain one.",
    r"\\": "Write a path with / or in 'single quotes'.",
    r"=\s*\[?\s*(?!true|false)[^\W\d]": 'Put text in "quotes"; write true and false in lower case.',
}
_DEEPEST = 16
# Each may be left open, so that no search goes on to the end and fails.
_STRINGS = (r'"""(?:\\.|[^\\])*?(?:"""|\\?\Z)', r"'''.*?(?:'''|\Z)", r'"(?:\\.|[^"\\\n])*"?', r"'[^'\n]*'?")
_TEXT_OR_COMMENT = re.compile("|".join([*_STRINGS, r"#[^\n]*"]), re.S)


def read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise UsageError(f"The settings file {path} does not exist.")
    try:
        text = re.sub(r"\r\n?", "\n", read_text(path, str(path), _FILE_BYTES)).rstrip("\x1a\0")
        _refuse_deep_nesting(text, path)
        stored = tomllib.loads(text)
    except InputError as error:
        raise UsageError(str(error)) from None
    except ValueError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.{_toml_advice(text, str(error))}") from None
    if not str(stored).isascii() and not is_unicode(path.read_bytes()):
        terminal.warn(
            f"{path} is not UTF-8, and is read as Windows-1252. If its accents come out wrong, save it as UTF-8."
        )
    return stored


def _toml_advice(text: str, complaint: str) -> str:
    place = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line:
        return ""
    hints = [hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line)]
    return " ".join([f" The line is {line[:80]!r}.", *hints[:1]])


def _refuse_deep_nesting(text: str, path: Path) -> None:
    """Refuse keys or values that are nested too deeply, before parsing.

    The parser's time and memory grow with the square of a key's parts. No setting is over three deep.
    """
    bare = _TEXT_OR_COMMENT.sub("", text)
    most_parts = 1 + max(key.count(".") for key in re.split(r"[=,\n]", bare))
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    if max(most_parts, *depths, 0) > _DEEPEST:
        raise UsageError(f"{path} has a key or a value that is nested past the limit of {_DEEPEST} levels. Remove it.")
