"""A station's finished leaderboard rows, kept in the cache so that they are worked out once."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from asos_etl.plumbing import atomic
from benchgen.plumbing.fingerprints import code_version, fingerprint, sealed, source_hash, unsealed
from benchgen.scoring.comparison.results_table import Row
from benchgen.scoring.rules.scenario import Scenario


class KeptRows:
    """A cache of the leaderboard rows that were computed from these scenarios. With no ``folder``, nothing is kept.

    A station has one file. It starts afresh when the station's data or our code changes, and until then it gathers the
    rows of every set of terms that is tried.
    """

    def __init__(self, folder: Path | None, scenarios: Sequence[Scenario]) -> None:
        self._path = folder / f"{scenarios[0].station}.json" if folder else None
        if self._path:
            data, self._terms = zip(*map(_fingerprints, scenarios), strict=True)
            self._basis = fingerprint(data, code_version(), source_hash("benchgen", "scoring"))
            stored = unsealed(self._path)
            self._rows: dict[str, Row] = json.loads(stored).get(self._basis, {}) if stored else {}

    def get(self, make: Callable[[], Row], *asked: object) -> Row:
        """The row that ``make`` returns, from the cache if it is there.

        ``asked`` is everything that the row depends on besides the scenarios.
        """
        if not self._path:
            return make()
        key = fingerprint(self._terms, repr(asked))
        if key not in self._rows:
            self._rows[key] = make()
            with suppress(OSError):  # A folder that cannot be written to only costs time.
                atomic.write_bytes(self._path, sealed(json.dumps({self._basis: self._rows}).encode()))
        return self._rows[key]


def _fingerprints(scenario: Scenario) -> tuple[str, str]:
    """Two hashes of a scenario: one of its frames, and one of everything else in it.

    Every field is hashed, so that none can be forgotten. The suite's id alone is left out, since it changes with any
    other station's data.
    """
    values = list(_leaves(replace(scenario, conditions=replace(scenario.conditions, suite_id=""))))
    frames = hashlib.sha256()
    for frame in {id(value): value for value in values if isinstance(value, pl.DataFrame)}.values():
        frames.update(repr(frame.schema).encode())
        frames.update(frame.hash_rows().to_numpy().data)
    rest = [x.tolist() if isinstance(x, np.ndarray) else repr(x) for x in values if not isinstance(x, pl.DataFrame)]
    return frames.hexdigest(), fingerprint(rest)


def _leaves(value: Any) -> Iterator[Any]:
    if not is_dataclass(value):
        yield value
        return
    for field in fields(value):
        yield from _leaves(getattr(value, field.name))
