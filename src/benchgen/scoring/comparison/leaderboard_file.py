"""Keeping each suite's leaderboard in a file, so that no score is lost when another suite is scored."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeAlias

import polars as pl
from filelock import FileLock

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.scoring.comparison.leaderboard import merged
from benchgen.scoring.comparison.results_table import TABLE, upgraded
from benchgen.suite.base import Suite
from benchgen.suite.parquet import write_table
from benchgen.suite.store import Store

Say: TypeAlias = Callable[[str], None]
FILE = "leaderboard.parquet"
_IN_EVERY_LEADERBOARD = {"station", "ola", "controller", "settings", "suite_id"}


@dataclass(frozen=True)
class LeaderboardFile:
    """Where one suite's leaderboard is kept.

    ``main``, like ``out/leaderboard.parquet``, is for the current suite. Any other suite's leaderboard lies beside it,
    with the suite's id in its name. ``is_current`` says which kind this suite is.
    """

    main: Path
    suite: Suite
    is_current: bool = True

    @property
    def path(self) -> Path:
        """The file that this suite's rows are written to."""
        return self.main if self.is_current else self._beside(self.suite.id)

    def read(self) -> pl.DataFrame | None:
        """The suite's leaderboard, wherever it lies. A release that has none here has the one that it came with."""
        paths = [self.main, self._beside(self.suite.id)]
        if self.suite.version and (release := Store(self.suite.location).folder):
            paths.append(release / FILE)
        for path in filter(Path.exists, paths):
            board = _read(path)
            if board["suite_id"][0] == self.suite.id:
                return board
        return None

    def add(self, rows: pl.DataFrame, say: Say, warn: Say) -> pl.DataFrame:
        """Put rows on the leaderboard, and return the whole of it. Whatever is moved or replaced is told of."""
        self.main.parent.mkdir(parents=True, exist_ok=True)
        # Two processes that finish together must both keep their rows.
        with FileLock(self.main.with_name(f".{self.main.name}.lock")):
            self._make_room(say, warn)
            earlier = None
            with suppress(InputError):  # Only a release's own copy can still be damaged, and that stays as it is.
                earlier = self.read()
            board = rows if earlier is None else merged(earlier, rows, say, warn)
            write(self.path, board, self.suite)
        return board

    def _beside(self, label: str) -> Path:
        return self.main.with_stem(f"{self.main.stem}-{label}")

    def _make_room(self, say: Say, warn: Say) -> None:
        """Move files so that ``path`` has this suite's leaderboard, or nothing."""
        own = self._beside(self.suite.id)
        for path in filter(Path.exists, (own, self.main)):
            try:
                suite_id = _read(path)["suite_id"][0]
            except InputError:
                moved = path.rename(_unused(self._beside("damaged")))
                warn(f"{path} is damaged, or is not a leaderboard. It is set aside as {moved}.")
                continue
            belongs_here = (suite_id == self.suite.id) == (path == self.path)
            if not belongs_here and path != self._beside(suite_id):
                self._set_aside(path, suite_id, say)
        if self.is_current and own.exists() and not self.main.exists():
            own.rename(self.main)
            say(f"Brought this suite's leaderboard back from {own}.")

    def _set_aside(self, path: Path, suite_id: str, say: Say) -> None:
        target = self._beside(suite_id)
        if target.exists():
            say(f"Renamed {target} to {target.rename(_unused(target))}, since {path} is of the same suite.")
        path.rename(target)
        say(f"Set the leaderboard of suite {suite_id} aside, as {target}.")


def write(path: Path, board: pl.DataFrame, suite: Suite) -> None:
    with atomic.new_file(path) as aside:
        write_table(aside, TABLE, board, synthetic=suite.synthetic)


def is_leaderboard(path: Path) -> bool:
    try:
        return path.is_file() and not _read(path).is_empty()
    except InputError:
        return False


def _read(path: Path) -> pl.DataFrame:
    """The leaderboard in a file, which must be of one suite."""
    with suppress(pl.exceptions.PolarsError):
        frame = pl.scan_parquet(path, glob=False)
        if set(frame.collect_schema()) >= _IN_EVERY_LEADERBOARD:
            board = upgraded(frame)
            ids = board["suite_id"].unique().to_list()
            if len(ids) == 1 and ids[0] and ids[0].isalnum():  # The id goes into a file's name.
                return board
    raise InputError(f"{path} is damaged, or is not a leaderboard. Run asos-bench baselines again, or remove it.")


def _unused(path: Path) -> Path:
    """This path or, if it is taken, the same with a number."""
    if not path.exists():
        return path
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(other for other in numbered if not other.exists())
