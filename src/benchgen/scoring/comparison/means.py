"""Means over stations with their intervals, differences from the best baseline, and who wins where."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable
from statistics import fmean
from typing import TypeAlias

import polars as pl

from asos_etl.errors import InputError
from benchgen.model.forecasts.runs import joint_kind
from benchgen.model.quiet_hours import PRESETS
from benchgen.plumbing.wording import some
from benchgen.scoring.baselines.grid_search import LONGEST_2019_WINDOW
from benchgen.scoring.baselines.table import BASELINES
from benchgen.scoring.comparison.intervals import half_width
from benchgen.scoring.comparison.results_table import TABLE, Row, shown_name, upgraded
from benchgen.scoring.comparison.versions import versions_by_name
from benchgen.scoring.entrants import CEILING
from benchgen.scoring.rules.conditions import Conditions

Runs: TypeAlias = dict[str, Row]  # One controller's, by station.
OTHER_STATIONS, BROKE_AGREEMENT = "other stations", "broke the agreement"
LONG_WINDOW = (
    f"A window over 2019's {LONGEST_2019_WINDOW} minutes changes what the windy rule allows, for better or worse."
)
_NEEDED = ("station", "ola", "controller", "settings", "compliant", "score")
# Polars prints only the first four columns and the last four, so the rank, the score and the lead are among those.
_COLUMNS = pl.Schema(
    {
        "ola": pl.Int32(),
        "controller": pl.String(),
        "rank": pl.Int32(),
        "score": pl.Float64(),
        "score_low": pl.Float64(),
        "score_high": pl.Float64(),
        "terms": pl.String(),
        "unranked": pl.String(),
        "from_schedule": pl.Boolean(),
        "versions": pl.Int32(),
        "stations": pl.Int32(),
        "violations": pl.Int32(),
        "net_norm": pl.Float64(),
        "revenue_norm": pl.Float64(),
        "upper_bound": pl.Float64(),
        "share_of_ceiling": pl.Float64(),
        "wins": pl.List(pl.String()),
        "forecasts": pl.String(),
        "window_minutes": pl.Int32(),
        "assumed_quiet_hours": pl.Int32(),
        "best_baseline": pl.String(),
        "shared_stations": pl.Int32(),
        "against": pl.String(),
        "difference": pl.Float64(),
        "difference_low": pl.Float64(),
        "difference_high": pl.Float64(),
    }
)


def compare(
    frames: pl.DataFrame | Iterable[pl.DataFrame], *, against: str | None = None, seed: int = 0
) -> pl.DataFrame:
    """Give each controller's mean score over stations, and its difference from the best baseline, with 95% intervals.

    The intervals come from a bootstrap over calendar months, each drawn for all stations and controllers together.
    They are null if a station has fewer than six months with wind, or if the frame has no monthly figures.

    Args:
        frames: What ``evaluate`` returns, a leaderboard, or several of those, all from one suite and partition.
        against: The controller to take each lead over, in place of the best baseline, as the table names it. This is
            for ablations. There is no lead where it was not run, or broke the agreement.
        seed: The seed of the bootstrap.

    Returns:
        A row for each ``ola``, ``terms`` (those changed, as text) and ``controller``, the best first.
        Only compliant controllers that cover the best baseline's stations have a ``rank``. The others come last, and
        ``unranked`` says why: ``other stations``, or ``broke the agreement``, which leaves no lead or share either.
        ``score`` is the mean over ``stations``, within ``score_low`` and ``score_high``. ``difference`` is the mean
        lead over ``against``, by default the ``best_baseline``, at their ``shared_stations``, within ``difference_low``
        and ``difference_high``.
        ``wins`` lists the stations where no compliant run scores more, and ``violations`` counts those where it broke
        the agreement. ``from_schedule`` is true of a schedule, and ``net_norm``, ``revenue_norm``, ``upper_bound``
        and ``share_of_ceiling`` are means. ``forecasts`` is the kind that it had, as in ``Score``, and
        ``window_minutes`` the longest window that it declared. ``assumed_quiet_hours`` counts the stations
        whose quiet hours are not their own. ``versions`` is over 1 if the runs of that name, under any conditions, come
        from different Python source or parameters.

    Raises:
        InputError: A frame lacks the leaderboard's columns; the frames mix suites or partitions; two different
            runs have the same name, station, agreement and terms; or no controller has the name ``against``.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import compare, evaluate
        >>> suite = open_suite("out/suite")
        >>> def never(now):
        ...     return False
        >>> table = compare([evaluate(never, suite, olas=5), evaluate("static", suite, olas=5)])
        >>> table.select("controller", "best_baseline", "wins").rows()
        [('static', 'static', ['KPIT', 'KSTL']), ('never', 'static', [])]
        >>> table["difference"][1] < 0
        True
    """
    board = _joined(frames)
    groups = _by_conditions(board)
    names = sorted(
        {name for entries in groups.values() for name, runs in entries.items() if not _is_one_of(runs, [CEILING])}
    )
    if against is not None and against not in names:
        raise InputError(f"No controller is named {against!r}, to take a lead over. There are: {some(names, 30)}.")
    rankings = (_ranking(conditions, entries, against, seed) for conditions, entries in groups.items())
    table = pl.concat([pl.DataFrame(schema=_COLUMNS), *rankings])
    counts = {name: len(versions) for name, versions in versions_by_name(board).items()}
    table = table.with_columns(versions=pl.Series([counts[name] for name in table["controller"]], dtype=pl.Int32))
    worst_last = pl.col("violations") > 0, pl.col("unranked").is_not_null(), -pl.coalesce("score", "net_norm")
    return table.sort("ola", "terms", *worst_last, nulls_last=True, maintain_order=True)


def _ranking(conditions: Conditions, entries: dict[str, Runs], against: str | None, seed: int) -> pl.DataFrame:
    """The rows of ``compare``'s table for the controllers that ran under one set of conditions."""
    best = _best_baseline(entries)
    stations = _covered(entries[best]) if best else max(map(_covered, entries.values()), key=len)
    to_win = _winning_scores(entries)
    if against is None:
        against = best
    elif against not in entries or not all(run["compliant"] for run in entries[against].values()):
        against = None
    summaries, competes = [], []
    for name, runs in entries.items():
        summary = {"ola": conditions.ola, "terms": conditions.terms_text, "controller": name, "best_baseline": best}
        summary |= _means(runs, seed) | {"against": against}
        if summary["violations"]:
            summary |= {"unranked": BROKE_AGREEMENT, "share_of_ceiling": None}
        elif _covered(runs) != stations:
            summary["unranked"] = OTHER_STATIONS
        if against and name != against and not summary["violations"] and not _is_one_of(runs, [CEILING]):
            summary |= _difference(runs, entries[against], seed)
        wins = [station for station, run in runs.items() if _can_win(run) and run["score"] == to_win[station]]
        summaries.append(summary | {"wins": sorted(wins)})
        competes.append("unranked" not in summary and not _is_one_of(runs, [CEILING]))
    rank = pl.when(pl.Series(competes)).then("score").rank("min", descending=True).cast(pl.Int32)
    return pl.DataFrame(summaries, _COLUMNS).with_columns(rank=rank)


def assumed_hours_note(table: pl.DataFrame) -> str:
    """A sentence that says how many stations in ``compare``'s table have assumed quiet hours; empty if none has."""
    most = max(table["assumed_quiet_hours"], default=0)
    return f"Under OLAs 1-4, the quiet hours of {most:,} of the stations are assumed, not their own." if most else ""


def mixed_versions_note(table: pl.DataFrame) -> str:
    """A sentence that names whatever in ``compare``'s table is not one controller; empty if nothing is."""
    names = table.filter(pl.col("versions") > 1)["controller"].unique(maintain_order=True).to_list()
    return f"These names each mix runs of different source or parameters: {', '.join(names)}." if names else ""


def has_long_window(row: Row) -> bool:
    return bool((row["window_minutes"] or 0) > LONGEST_2019_WINDOW)


def _joined(frames: pl.DataFrame | Iterable[pl.DataFrame]) -> pl.DataFrame:
    listed = [frames] if isinstance(frames, pl.DataFrame) else frames
    parts = [TABLE.empty()]
    for frame in listed:
        if not isinstance(frame, pl.DataFrame) or not set(_NEEDED) <= set(frame.columns):
            raise InputError(f"compare needs frames with {', '.join(_NEEDED)}. Give what evaluate returns.")
        parts.append(upgraded(frame.lazy()))
    board = pl.concat(parts)
    if board["suite_id"].n_unique() > 1:
        raise InputError(
            "These runs are from different suites, so they are not comparable. Score them on the same one."
        )
    if board["partition"].fill_null("testing").n_unique() > 1:
        raise InputError("These runs mix the training and testing partitions. Compare each partition by itself.")
    return board


def _by_conditions(board: pl.DataFrame) -> dict[Conditions, dict[str, Runs]]:
    """For each set of conditions, each controller's runs by its name."""
    groups: dict[Conditions, dict[str, Runs]] = defaultdict(dict)
    for run in board.to_dicts():
        name = shown_name(run)
        first = groups[Conditions.of_row(run)].setdefault(name, {}).setdefault(run["station"], run)
        if first["score"] != run["score"]:
            raise InputError(
                f"{name} has two different runs at {run['station']} under OLA {run['ola']}. "
                "Give each controller its own name, with evaluate(..., name=...)."
            )
    return groups


def _is_one_of(runs: Runs, controllers: Container[str]) -> bool:
    return all(run["controller"] in controllers for run in runs.values())


def _can_win(run: Row) -> bool:
    return bool(run["compliant"]) and run["score"] is not None


def _scored(runs: Runs) -> Runs:
    return {station: run for station, run in runs.items() if run["score"] is not None}


def _covered(runs: Runs) -> set[str]:
    """The stations that a controller's mean is taken over."""
    return set(_scored(runs) or runs)


def _mean(runs: Runs, column: str) -> float | None:
    values = [run[column] for run in runs.values() if run[column] is not None]
    return fmean(values) if values else None


def _best_baseline(entries: dict[str, Runs]) -> str | None:
    """Of the compliant baselines that cover the most stations, the one with the highest mean."""
    scores = {}
    for name, runs in entries.items():
        scored = _scored(runs)
        if scored and _is_one_of(runs, BASELINES) and all(map(_can_win, scored.values())):
            scores[name] = (len(scored), fmean(run["score"] for run in scored.values()))
    return max(scores, key=scores.__getitem__, default=None)


def _winning_scores(entries: dict[str, Runs]) -> dict[str, float]:
    highest: dict[str, float] = {}
    for runs in entries.values():
        for run in filter(_can_win, runs.values()):
            station = run["station"]
            highest[station] = max(run["score"], highest.get(station, -math.inf))
    return highest


def _with_interval(name: str, value: float | None, half: float | None) -> Row:
    if value is None or half is None:
        return {name: value}
    return {name: value, f"{name}_low": value - half, f"{name}_high": value + half}


def _means(runs: Runs, seed: int) -> Row:
    scored = _scored(runs)
    means: Row = {
        column: _mean(runs, column) for column in ("net_norm", "revenue_norm", "upper_bound", "share_of_ceiling")
    }
    means["stations"] = len(scored or runs)
    means["violations"] = sum(run["compliant"] is False for run in runs.values())
    means["from_schedule"] = any(run["from_schedule"] for run in runs.values())
    means["window_minutes"] = max((run["window_minutes"] or 0 for run in runs.values()), default=0) or None
    means["assumed_quiet_hours"] = sum(run["quiet_hours"] in PRESETS for run in runs.values())
    means["forecasts"] = joint_kind(run["forecasts"] for run in runs.values())
    half = half_width(list(scored.values()), [], seed)
    return means | _with_interval("score", _mean(runs, "score"), half)


def _difference(runs: Runs, baseline: Runs, seed: int) -> Row:
    shared = sorted(_scored(runs).keys() & _scored(baseline).keys())
    if not shared:
        return {"shared_stations": 0}
    own = [runs[station] for station in shared]
    rivals = [baseline[station] for station in shared]
    lead = fmean(runs[station]["score"] - baseline[station]["score"] for station in shared)
    return {"shared_stations": len(shared)} | _with_interval("difference", lead, half_width(own, rivals, seed))
