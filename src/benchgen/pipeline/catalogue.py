"""What the raw folder holds, as far as the cache knows, and which files must still be parsed."""

import contextlib
import json
import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common import names, sources
from benchgen.pipeline import entries
from benchgen.pipeline.entries import Entry
from benchgen.pipeline.parse import ParseJob, Seen, entry_key, parser_version, raw_stamp
from benchgen.recipe import Recipe
from benchgen.suite.package import sha256

_INDEX = "index.json"
_UNNAMED_FILES_A_JOB = 50
_OWN_FILES = (".lock", ".fetch.json", "README.md")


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
    why = {path: names.skipped_by_name(path) for path in sources.walk(raw, leave_out=out) if path not in _OWN_FILES}
    return [path for path in why if not why[path]], {sources.printable(path): x for path, x in why.items() if x}


class Catalogue:
    """``entries`` are parsed, ``pending`` are not, and ``refused`` could not be.

    Files named for unwanted station-months are in none of the three.
    The index remembers each file's hash by its stamp, so that an unchanged file is not even read.
    """

    def __init__(self, raw: Path, out: Path, recipe: Recipe) -> None:
        self.raw, self.cache = raw, out / "cache" / "parsed"
        self._layouts = recipe.all_layouts()
        self._version = parser_version(self._layouts)
        self._paths, self.skipped = raw_files(raw, out)
        self._index: dict[str, Seen] = {}
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            self._index = {path: Seen(*seen) for path, seen in json.loads((self.cache / _INDEX).read_bytes()).items()}
        self._saved = dict(self._index)
        self.entries: dict[str, Entry] = {}
        self.refused: dict[str, str] = {}
        self.pending: list[str] = []
        for path in self._paths:
            month = names.named_month(path)
            if (month is None or recipe.covers(*month)) and not (self._unchanged(path) and self._load(path)):
                self.pending.append(path)

    def _unchanged(self, path: str) -> bool:
        seen = self._index.get(path)
        try:
            stamp = raw_stamp(self.raw / path)
            if seen is None or stamp == seen.stamp:
                return seen is not None
            if stamp[0] != seen.stamp[0]:
                return False
            self._index[path] = Seen(stamp, sha256(self.raw / path))
        except OSError:
            return False
        return True

    def _key(self, path: str) -> str:
        return entry_key(self._version, path, self._index[path].sha256)

    def _load(self, path: str) -> bool:
        if entry := entries.load_entry(self.cache, self._key(path)):
            self.entries[path] = entry
        return entry is not None

    def jobs(self) -> dict[str, ParseJob]:
        """One job for each station that file names give, and a few for the other files."""
        groups, unnamed = defaultdict(list), 0
        for path in self.pending:
            if month := names.named_month(path):
                groups[month.station].append(path)
            else:
                groups[f"other files {unnamed // _UNNAMED_FILES_A_JOB + 1}"].append(path)
                unnamed += 1
        raw, cache = self.raw.absolute(), self.cache.absolute()
        return {label: ParseJob(raw, cache, tuple(paths), self._layouts) for label, paths in groups.items()}

    def record(self, results: Mapping[str, Seen | str]) -> None:
        for path, result in results.items():
            self.pending.remove(path)
            if isinstance(result, str):
                self.refused[path] = result
                continue
            self._index[path] = result
            if not self._load(path):
                raise InputError(
                    f"The parse of {path} is not in {self.cache}. Do all workers share its storage and this code?"
                )

    def save(self) -> None:
        """Write the index, and drop from the cache whatever no file in the raw folder stands behind."""
        self._index = {path: self._index[path] for path in self._paths if path in self._index}
        if self._index != self._saved:
            index = {path: [seen.stamp, seen.sha256] for path, seen in self._index.items()}
            atomic.write_bytes(self.cache / _INDEX, json.dumps(index).encode())
        keep = {self.entries[path].key if path in self.entries else self._key(path) for path in self._index}
        for entry in list(os.scandir(self.cache)) if self.cache.exists() else ():
            if entry.name != _INDEX and entry.name.partition(".")[0] not in keep:
                Path(entry.path).unlink()
