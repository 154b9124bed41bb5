"""The months that the raw folder holds already, and whether each is whole."""

import contextlib
import json
from pathlib import Path
from typing import Self

from asos_etl.errors import InputError
from asos_etl.fetch.transfer import DOWNLOAD_BYTES
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources, text
from asos_etl.read.common.names import MonthId, is_hidden, named_month
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.dsi6405.months import parse_file

FILE = ".fetch-whole.json"


def held_months(raw: Path) -> dict[MonthId, Path]:
    """The files under one of NCEI's names."""
    named = ((named_month(path), path) for path in sources.walk(raw) if not is_hidden(path))
    return {month: raw / path for month, path in named if month}


def is_whole(content: bytes) -> bool:
    """Whether a month's file ends at the end of a line, as a build would judge it."""
    if content.endswith(b"\n"):
        return True
    return not any(month.cut_short for month in parse_file([text.decode(content).encode()], Origin("")))


class Copies:
    """Judges the copies of months in the raw folder.

    To know that a file is whole it must be unpacked, so the size of each that was found whole is remembered.
    """

    def __init__(self, raw: Path) -> None:
        self._raw = raw
        self._whole: dict[str, int] = {}
        with contextlib.suppress(OSError, ValueError, TypeError):
            self._whole = dict(json.loads((raw / FILE).read_bytes()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        atomic.write_bytes(self._raw / FILE, json.dumps(self._whole, sort_keys=True).encode())

    def best_of(self, *paths: Path | None) -> tuple[Path | None, bool]:
        """The best of these copies, and whether it is cut short. The first that is whole is best."""
        states = {path: self._is_whole(path) for path in filter(None, paths)}
        for wanted in (True, False):
            for path, whole in states.items():
                if whole is wanted:
                    return path, not whole
        return None, False

    def _is_whole(self, path: Path) -> bool | None:
        """Whether a copy is whole.

        None if it is no copy of its month: missing, empty, damaged or a saved error page.
        """
        name = path.relative_to(self._raw).as_posix()
        try:
            size = path.stat().st_size
            if self._whole.get(name) == size:
                return True
            with path.open("rb") as stream, sources.damage_named(name):
                content = sources.unpacked(stream).read(DOWNLOAD_BYTES)
            if sniff.not_page_1(text.decode(content[: sniff.HEAD_BYTES]).encode()):
                return None
            if whole := is_whole(content):
                self._whole[name] = size
        except (InputError, OSError):
            return None
        return whole


def wbans_in_lines(raw: Path) -> dict[str, str]:
    """Each station's WBAN number, from the first line of one of its files."""
    found: dict[str, str] = {}
    for month, path in held_months(raw).items():
        if month.station not in found:
            with contextlib.suppress(InputError, OSError), path.open("rb") as stream, sources.damage_named(str(path)):
                start = sources.unpacked(stream).read(9)
                if start[:5].isdigit() and start[5:] == month.station.encode():
                    found[month.station] = start[:5].decode()
    return found
