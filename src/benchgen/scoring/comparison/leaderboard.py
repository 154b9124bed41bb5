"""The leaderboard: which baselines it has, and the file that keeps it."""

from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.plumbing.wording import some
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.comparison.results_table import TABLE, Row, shown_name, upgraded
from benchgen.scoring.entrants import CEILING, Entrant, entrant_of
from benchgen.scoring.rules.conditions import Conditions
from benchgen.suite.parquet import write_table

FILE = "leaderboard.parquet"


def baseline_entrants(
    names: Sequence[str] = tuple(BASELINES), *, dense: bool = False, fixed: Mapping[str, Any] | None = None
) -> tuple[list[Entrant], list[str]]:
    """The entrants for these baselines and their forecast variants, and warnings of whatever is left out.

    Each baseline gets those of the ``fixed`` settings that it takes.
    """
    entrants, warnings, fixed = [], [], fixed or {}
    for name in names:
        algorithm = BASELINES[name]
        own = {setting: value for setting, value in fixed.items() if setting in algorithm.settings}
        if not algorithm.has_monthly_settings and any(isinstance(value, Sequence) for value in own.values()):
            warnings.append(f"The {name} is left out, because it has one {' and '.join(own)} for the whole year.")
            continue
        for forecast in (False, True) if algorithm.lists_forecast_variant else (False,):
            entrants.append(entrant_of(untrained(name, forecast=forecast, dense=dense and algorithm.has_grid, **own)))
    for setting in fixed:
        if without := [name for name in names if setting not in BASELINES[name].settings]:
            warnings.append(f"These baselines take no {setting}, so it is ignored for them: {', '.join(without)}.")
    return entrants, warnings


def write_leaderboard(path: Path, board: pl.DataFrame, *, synthetic: bool) -> pl.DataFrame:
    """Put baselines and ceilings on the leaderboard, and return the whole board.

    Each row replaces only the earlier one with the same station, name and conditions.
    """
    with _one_writer(path):
        earlier = None
        with suppress(InputError):  # This is the remedy for a damaged file.
            earlier = current_leaderboard(path, board["suite_id"][0])
        if earlier is not None:
            replaced = set(map(_identity, board.to_dicts()))
            earlier = earlier.filter([_identity(row) not in replaced for row in earlier.to_dicts()])
        return _write(path, board, earlier, synthetic)


def _identity(row: Row) -> tuple[str, str, Conditions]:
    return row["station"], shown_name(row), Conditions.of_row(row)


def check_rival(board: pl.DataFrame | None, name: str, conditions: Container[Conditions]) -> None:
    """Refuse a rival that the leaderboard does not have under these conditions. Call it before the scoring starts."""
    rows = [] if board is None else [row for row in board.to_dicts() if row["controller"] != CEILING]
    names = sorted({shown_name(row) for row in rows if Conditions.of_row(row) in conditions})
    if name not in names:
        others = f"It has: {some(names, 30)}." if names else "Enter it first, with score --name."
        raise InputError(f"The leaderboard has no {name!r} under the same agreement and terms. {others}")


def rivals_on(board: pl.DataFrame, runs: pl.DataFrame, also: str | None = None) -> pl.DataFrame:
    """The leaderboard's rows to compare these runs with: those at the same stations, under the same conditions.

    They are the baselines and the entry named ``also``, less any that are among the runs themselves.
    """
    own = set(map(_identity, runs.to_dicts()))
    places = {(station, conditions) for station, _, conditions in own}
    wanted = []
    for row in board.to_dicts():
        station, name, conditions = identity = _identity(row)
        is_rival = row["controller"] in BASELINES or name == also
        wanted.append(is_rival and (station, conditions) in places and identity not in own)
    return board.filter(wanted)


def enter(path: Path, entry: pl.DataFrame, *, synthetic: bool) -> pl.DataFrame:
    """Put one named controller's rows on the leaderboard, in place of all its earlier ones."""
    with _one_writer(path):
        earlier = current_leaderboard(path, entry["suite_id"][0])
        if earlier is not None:
            earlier = earlier.filter(pl.col("controller") != entry["controller"][0])
        return _write(path, entry, earlier, synthetic)


def _one_writer(path: Path) -> FileLock:
    """A lock on the leaderboard's file, so that two processes that finish together both keep their rows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_name(f".{path.name}.lock"))


def _write(path: Path, board: pl.DataFrame, kept: pl.DataFrame | None, synthetic: bool) -> pl.DataFrame:
    if kept is not None:
        board = pl.concat([board, kept]).sort("station", "ola", maintain_order=True)
    with atomic.new_file(path) as aside:
        write_table(aside, TABLE, board, synthetic=synthetic)
    return board


def current_leaderboard(path: Path, suite_id: str) -> pl.DataFrame | None:
    """The leaderboard at this path, if there is one and it was made from this suite's data."""
    if not path.exists():
        return None
    try:
        board = upgraded(pl.scan_parquet(path, glob=False))
        return board if board.height and board["suite_id"][0] == suite_id else None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is damaged. Run asos-bench baselines again, or remove it.") from error
