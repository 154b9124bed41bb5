"""What the raw folder holds, as far as the cache knows, and which files must still be parsed."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.read.common import names, sources
from asos_etl.read.contents import Formats
from asos_etl.stations import wbans
from benchgen.making.parse_cache.entries import Entry
from benchgen.making.parse_cache.parser import Parser
from benchgen.recipe import Recipe
from benchgen.suite.package import KEPT_INPUTS

_SHARED_FILES_A_JOB = 50
_OWN_FILES = (".lock", ".fetch", KEPT_INPUTS, "README.md")  # How their names start.


def check_folders(raw: Path, out: Path) -> None:
    if not raw.is_dir():
        state = "is a file, not a folder" if raw.exists() else "does not exist"
        raise InputError(
            f"The raw folder {raw} {state}. Name the folder that holds your ASOS files, or run asos-bench fetch."
        )
    if raw.resolve() == out.resolve():
        raise InputError(f"{raw} cannot be both the raw folder and the output folder. Choose another --out.")


def raw_files(raw: Path, out: Path) -> tuple[list[str], dict[str, str]]:
    """The files worth opening, and why each of the others is skipped."""
    check_folders(raw, out)
    files, skipped = [], {}
    for path in sources.walk(raw, leave_out=out):
        if path.startswith(_OWN_FILES):
            continue
        if reason := names.skipped_by_name(path):
            skipped[sources.printable(path)] = reason
        else:
            files.append(path)
    return files, skipped


class Catalogue:
    """The raw folder's files, each with its parse if the cache has one.

    ``entries`` are parsed, and ``pending`` are not. Files named for unwanted station-months are in neither.

    A file with one of NCEI's names is its station's own, and that station's job parses it. Any other is *shared*: it
    may hold anything, so it is parsed before the stations' jobs are made.
    """

    def __init__(self, raw: Path, out: Path, recipe: Recipe, leave_out: Collection[str]) -> None:
        formats = Formats(recipe.all_layouts(), wbans(recipe.station_info))
        self.parser = Parser(raw.absolute(), out.absolute() / "cache" / "parsed", formats)
        self._paths, self.skipped = raw_files(raw, out)
        self.entries: dict[str, Entry] = {}
        self.pending: set[str] = set()
        for path in self._paths:
            month = names.named_month(path)
            if path in leave_out or (month and not recipe.covers(*month)):
                continue
            entry = self.parser.cached(path)
            # The blob of a station's own file is checked by its job, if there is one.
            if entry and (month or self.parser.slot(path).is_whole(entry)):
                self.entries[path] = entry
            else:
                self.pending.add(path)

    def shared_batches(self) -> dict[str, list[str]]:
        """The shared files that are pending, a few to a job."""
        shared = sorted(path for path in self.pending if not names.named_month(path))
        batches = [shared[start : start + _SHARED_FILES_A_JOB] for start in range(0, len(shared), _SHARED_FILES_A_JOB)]
        return {f"parse shared files {number}": batch for number, batch in enumerate(batches, 1)}

    def record(self, parsed: Mapping[str, Entry]) -> None:
        self.entries |= parsed
        self.pending -= parsed.keys()

    def tidy(self) -> None:
        """Drop from the cache whatever no file in the raw folder stands behind."""
        if not self.parser.cache.exists():
            return
        keep = {self.parser.slot(path).stem for path in self._paths}
        for file in list(os.scandir(self.parser.cache)):
            if file.name.partition(".")[0] not in keep:
                Path(file.path).unlink()
