"""The tables that say what became of single records: ``dropped``, ``layouts`` and ``gales``."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from asos_etl import reasons, times
from asos_etl.clean.records import Records
from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.common import sources, text
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405 import lines
from asos_etl.read.iem_minutes import rows as iem_rows


def dropped_lines(records: Records) -> pl.DataFrame:
    """The ``dropped`` table, with one more column: each line's ``minute``, which means nothing if it is unreadable."""
    by_file, minutes = [], []
    for (month, reason), (_, minute) in zip(*map(records.by_month, (records.reason, records.minute)), strict=True):
        for index, part in enumerate(month.parts or [month]):
            rows = np.flatnonzero(reason)
            if month.parts:
                rows = rows[month.lines["part"][rows] == index]
            by_file.append((part, month.lines["number"][rows].tolist(), reason[rows]))
            minutes.append(minute[rows])
    unkept: dict[Origin, list[int]] = defaultdict(list)
    for part, dropped, _ in by_file:
        unkept[part.origin] += [number for number in dropped if number not in part.texts]
    read_again = _read_again(records.readings.raw, {origin: found for origin, found in unkept.items() if found})

    files: list[str] = []
    numbers: list[int] = []
    texts: list[str] = []
    for part, dropped, _ in by_file:
        files += [part.file] * len(dropped)
        numbers += dropped
        texts += [part.texts.get(number) or read_again[part.origin][number] for number in dropped]
    why = pl.Series(reasons.NAMES)[np.concatenate([reason for *_, reason in by_file])]
    return pl.DataFrame(
        {"file": files, "line_number": numbers, "reason": why, "text": texts},
        {"file": pl.String, "line_number": pl.Int64, "reason": pl.String, "text": pl.String},
    ).with_columns(minute=np.concatenate(minutes))


def _read_again(raw: Path, wanted: Mapping[Origin, list[int]]) -> dict[Origin, dict[int, str]]:
    """The text of the few dropped lines that the parse did not keep. An archive is opened once."""
    found: dict[Origin, dict[int, str]] = {}
    for path in dict.fromkeys(origin.path for origin in wanted):
        to_come = {origin for origin in wanted if origin.path == path}
        with (raw / path).open("rb") as stream:
            for inside, content, _ in sources.members(stream, path, only={origin.inside for origin in to_come}):
                origin = Origin(path, inside)
                if origin in to_come:
                    to_come.remove(origin)
                    with sources.damage_named(origin.name):
                        found[origin] = lines.look_up(text.chunks(content, origin.name), origin.name, wanted[origin])
                if not to_come:
                    break
    for origin, numbers in wanted.items():
        if len(found.get(origin, ())) < len(numbers):
            raise InputError(f"{origin.name} changed while it was being read. Try again.")
    return found


def layout_stretches(records: Records) -> pl.DataFrame:
    kept = records.extra("layout")[records.live]
    changes = np.flatnonzero(kept[1:] != kept[:-1]) + 1
    starts = np.concatenate([[0], changes])
    counts = np.diff(starts, append=len(kept))
    dead = np.flatnonzero(~records.live)
    live_before = dead - np.arange(len(dead))

    names = {index: layout.name for index, layout in enumerate(records.rules.layouts)}
    names[iem_rows.LAYOUT] = iem_rows.PROVIDER

    def time_of(kept_rows: Array) -> pl.Series:
        dead_before = np.searchsorted(live_before, kept_rows, side="right")
        return times.timestamps(records.minute[kept_rows + dead_before])

    return pl.DataFrame(
        {
            "layout": [names[index] for index in kept[starts].tolist()],
            "first_time_local": time_of(starts),
            "last_time_local": time_of(starts + counts - 1),
            "records": counts,
        }
    )


def gale_list(records: Records) -> pl.DataFrame:
    verdicts = pl.DataFrame(
        records.findings.gales, {"row": pl.Int64, "kept": pl.Boolean, "witness": pl.String}, orient="row"
    )
    rows = verdicts["row"].to_numpy()
    return verdicts.select(
        time_local=times.timestamps(records.minute[rows]),
        wind_knots=pl.Series(records.speed[rows]),
        gust_knots=pl.Series(records.gust[rows]).replace(-1, None),
        kept="kept",
        witness="witness",
    )
