"""Schedule files: Parquet or CSV, with a time and a command for every minute of the partition.

The time is ``time_utc``, or ``time_local`` or ``time`` in local standard time; a zone or offset in the values is
obeyed. The command is ``command`` or ``deploy``. ``window_minutes`` may declare each month's window.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import sources, text
from asos_etl.read.common.parquet import is_parquet
from asos_etl.read.common.sheet import find_header, read_sheets
from asos_etl.read.common.stamps import timestamps
from benchgen.recipe import MAX_WINDOW_MINUTES
from benchgen.scoring.rules.scenario import Scenario

_TIMES = ("time_utc", "time_local", "time")
_COMMANDS = ("command", "deploy")
_WINDOW = "window_minutes"
_WORDS = dict.fromkeys(("deploy", "d", "true", "t", "yes", "y", "1", "1.0"), True)
_WORDS |= dict.fromkeys(("retract", "r", "false", "f", "no", "n", "0", "0.0"), False)


def schedule_commands(scenario: Scenario, source: str | Path | pl.DataFrame) -> tuple[Array, Array | None]:
    """Each minute's command, and each month's window if the schedule declares them."""
    name = "The schedule" if isinstance(source, pl.DataFrame) else str(source)
    frame = source if isinstance(source, pl.DataFrame) else _read(Path(source), len(scenario))
    time = _first_present(_TIMES, frame)
    command = _first_present(_COMMANDS, frame)
    if time is None or command is None:
        raise InputError(
            f"{name} needs the columns time_local (or time_utc) and command. It has: {', '.join(frame.columns)}."
        )

    def place(row: int) -> str:
        return f"{name}, line {frame['_line'][row]}" if "_line" in frame.columns else f"{name}, row {row + 1}"

    _check_minutes(scenario, frame[time], name, place)
    words = frame[command].cast(pl.String, strict=False).str.to_lowercase()
    commands = words.replace_strict(_WORDS, default=None, return_dtype=pl.Boolean)
    if commands.has_nulls():
        row = int(commands.is_null().arg_true()[0])
        raise InputError(
            f"{place(row)}: the command is {frame[command][row]!r}. Write deploy or retract, true or false, 1 or 0."
        )
    if _WINDOW not in frame.columns:
        return commands.to_numpy(writable=True), None
    declared = frame[_WINDOW].cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    windows = declared[scenario.calendar.edges[:-1]]
    changes_in_month = declared != np.repeat(windows, np.diff(scenario.calendar.edges))
    fractional = declared != np.floor(declared)
    bad = changes_in_month | fractional | (declared < 1) | (declared > MAX_WINDOW_MINUTES)
    if bad.any():
        raise InputError(
            f"{place(int(bad.argmax()))}: {_WINDOW} must be a whole number from 1 to {MAX_WINDOW_MINUTES:,}, "
            "and may change only when the local month does."
        )
    return commands.to_numpy(writable=True), windows.astype(np.int64)


def _first_present(names: tuple[str, ...], frame: pl.DataFrame) -> str | None:
    return next((name for name in names if name in frame.columns), None)


def _check_minutes(scenario: Scenario, stamps: pl.Series, name: str, place: Callable[[int], str]) -> None:
    if not isinstance(stamps.dtype, pl.Datetime):
        raise InputError(f"{name}: {stamps.name} holds {stamps.dtype} values. Store timestamps there.")
    in_utc = stamps.name == "time_utc" or stamps.dtype.time_zone is not None
    first = scenario.calendar.first + scenario.calendar.utc_offset if in_utc else scenario.calendar.first
    clock = "UTC" if in_utc else "local standard time"
    given = stamps.dt.epoch("us")
    expected = times.every_minute(first, len(scenario)).dt.epoch("us")
    shared = min(len(given), len(expected))
    wrong = given[:shared].ne_missing(expected[:shared]).arg_true()
    row = int(wrong[0]) if len(wrong) else shared
    if row == len(given) == len(expected):
        return
    wanted = f"{times.time_of(first + row):%Y-%m-%d %H:%M}"
    if row == len(given):
        fault = f"{name} ends after {row:,} rows, with no row for {wanted}"
    elif row == len(expected):
        fault = f"{place(row)} is past the partition's last minute"
    else:
        fault = f"{place(row)}: the time is {given.cast(pl.Datetime('us'))[row]}, where {wanted} belongs"
    last = times.time_of(first + len(scenario) - 1)
    raise InputError(
        f"{fault}. {scenario.station} needs one row for each minute from {times.time_of(first):%Y-%m-%d %H:%M} to "
        f"{last:%Y-%m-%d %H:%M} {clock}, in order."
    )


def _read(path: Path, minutes: int) -> pl.DataFrame:
    """Read a schedule from a Parquet or CSV file.

    Reading stops soon after the partition's number of ``minutes``, since a longer schedule is wrong whatever follows.
    """
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give a schedule in Parquet or CSV.")
    with path.open("rb") as stream:
        if not is_parquet(stream):
            with sources.damage_named(str(path)):
                chunks = text.chunks(sources.unpacked(stream), str(path))
                return _read_csv(text.decoded(chunks, str(path), limits.TABLE_BYTES), str(path), minutes)
    try:
        return pl.read_parquet(path, glob=False, n_rows=minutes + 1)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}).") from error


def _read_csv(pieces: Iterator[str], name: str, minutes: int) -> pl.DataFrame:
    def required(time: str) -> dict[str, str]:
        return {time: time.replace("_", " "), "command": "|".join(_COMMANDS)}

    first = next(pieces)
    time = next((title for title in _TIMES if find_header(first, required(title))), "time_local")
    frames: list[pl.DataFrame] = []
    for sheet in read_sheets(chain([first], pieces), name, required(time), {_WINDOW: "window minutes"}):
        stamps = timestamps(sheet, time)
        if frames and stamps.dtype != frames[0][time].dtype:
            sheet.refuse(stamps.is_not_null(), time, "and only some rows give a zone")
        if len(stamps) or not frames:
            frames.append(sheet.cells.with_columns(stamps.alias(time)).rename({"line": "_line"}))
        if sum(frame.height for frame in frames) > minutes:
            break
    return pl.concat(frames)
