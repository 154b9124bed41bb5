"""A station's finished leaderboard rows, kept in the cache so that they are worked out once."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import polars as pl

from asos_etl.plumbing import atomic
from benchgen.fingerprints import code_version, fingerprint, sealed, source_hash, unsealed
from benchgen.scoring.comparison.results_table import Row
from benchgen.scoring.rules.scenario import Scenario


class KeptRows:
    """The rows that rest on these scenarios. With no ``folder``, nothing is kept.

    A station has one file. It starts afresh when the station's data or our code changes, and until then it gathers
    the rows of every set of terms that is tried.
    """

    def __init__(self, folder: Path | None, learn: Scenario, test: Scenario) -> None:
        self._path = folder / f"{test.station}.json" if folder else None
        data, self._terms = zip(_contents(learn), _contents(test), strict=True)
        self._basis = fingerprint(data, code_version(), source_hash("benchgen", "scoring"))
        stored = unsealed(self._path) if self._path else None
        self._rows: dict[str, list[Row]] = json.loads(stored).get(self._basis, {}) if stored else {}

    def get(self, make: Callable[[], list[Row]], *asked: object) -> list[Row]:
        """What ``make`` returns. ``asked`` is all else that it depends on."""
        key = fingerprint(self._terms, repr(asked))
        if key not in self._rows:
            self._rows[key] = make()
            self._save()
        return self._rows[key]

    def _save(self) -> None:
        if self._path:
            with suppress(OSError):  # A folder that cannot be written to only costs time.
                atomic.write_bytes(self._path, sealed(json.dumps({self._basis: self._rows}).encode()))


def _contents(scenario: Scenario) -> tuple[str, str]:
    """Fingerprints of a scenario's frames, and of the rest of it. Every field counts, so none can be forgotten."""
    frames, rest = hashlib.sha256(), []
    for field in fields(scenario):
        value = getattr(scenario, field.name)
        if isinstance(value, pl.DataFrame):
            frames.update(repr((field.name, value.schema)).encode())
            frames.update(value.hash_rows().to_numpy().data)
        elif field.init:
            rest.append(value.tolist() if hasattr(value, "tolist") else repr(value))
    return frames.hexdigest(), fingerprint(rest)
