"""The leaderboard: which baselines it has, and which rows replace or rival which."""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import polars as pl

from asos_etl.errors import InputError
from benchgen.plumbing.wording import some
from benchgen.scoring.baselines.table import BASELINES, untrained
from benchgen.scoring.comparison.results_table import Row, shown_name
from benchgen.scoring.comparison.versions import versions_by_name, where_run
from benchgen.scoring.entrants import CEILING, Entrant, entrant_of
from benchgen.scoring.rules.conditions import Conditions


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


def merged(
    earlier: pl.DataFrame, rows: pl.DataFrame, say: Callable[[str], None], warn: Callable[[str], None]
) -> pl.DataFrame:
    """The leaderboard with new rows on it. Each replaces only the one with the same station, name and conditions."""
    new = set(map(_identity, rows.to_dicts()))
    is_replaced = pl.Series([_identity(row) in new for row in earlier.to_dicts()])
    kept = earlier.filter(~is_replaced)
    if replaced := earlier.filter(is_replaced).to_dicts():
        names = sorted(set(map(shown_name, replaced)))
        say(f"Replaced the earlier rows of {some(names, 30)} {where_run(replaced)}.")
    _warn_of_other_versions(kept, rows, warn)
    return pl.concat([rows, kept]).sort("station", "ola", maintain_order=True)


def _warn_of_other_versions(kept: pl.DataFrame, rows: pl.DataFrame, warn: Callable[[str], None]) -> None:
    new = versions_by_name(rows)
    for name, versions in versions_by_name(kept).items():
        for version, old_rows in versions.items():
            if name in new and version not in new[name]:
                warn(
                    f"{name} keeps rows from other source or parameters, {where_run(old_rows)}. "
                    "Its tables say that it is mixed until you score those again."
                )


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
