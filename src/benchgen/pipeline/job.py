"""One station's share of a build, and its result in the cache."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from asos_etl.clean.records import Rules
from asos_etl.stations import StationInfo
from benchgen.fingerprints import code_version, fingerprint, stamps_hold
from benchgen.model.partitions import cut_of
from benchgen.pipeline.entries import Entry
from benchgen.pipeline.parse import Parser
from benchgen.recipe import Recipe
from benchgen.suite.package import Input

_RESULT = "result.json"


@dataclass
class StationResult:
    """``hashes`` are of its partitions, and ``stamps`` of all its files."""

    key: str
    inputs: list[Input]
    synthetic: bool
    warnings: list[str]
    hashes: dict[str, str]
    stamps: dict[str, list[int]]

    def save(self, folder: Path) -> None:
        (folder / _RESULT).write_bytes(_ADAPTER.dump_json(self))


_ADAPTER = TypeAdapter(StationResult)


@dataclass(frozen=True)
class StationJob:
    """It holds paths and never frames, so it can cross machines.

    ``paths`` are the raw files that it reads, of which those in ``unparsed`` are not in the cache. ``faults`` says what
    is wrong with shared files that it needs. Its result goes to ``folder``.
    """

    station: str
    recipe: Recipe
    parser: Parser
    paths: list[str]
    unparsed: list[str]
    faults: list[str]
    daily_maxima: dict[int, float]
    folder: Path

    @property
    def rules(self) -> Rules:
        recipe = self.recipe
        choose_cut = partial(cut_of, recipe.test_from)
        return Rules(recipe.start, recipe.end, recipe.all_layouts(), recipe.method, recipe.seed, choose_cut)

    @property
    def info(self) -> StationInfo:
        return self.recipe.info(self.station)

    def key(self, entries: Mapping[str, Entry]) -> str:
        """Covers all that the station's files depend on, and nothing else."""
        settings = self.recipe.model_dump(mode="json", exclude={"stations", "quiet_hours", "station_info"})
        hours = self.recipe.noise_hours().get(self.station) if self.recipe.ceiling_columns else None
        files = [(path, entries[path].sha256) for path in self.paths]
        maxima = sorted(self.daily_maxima.items())
        return fingerprint(code_version(), settings, repr(hours), repr(self.info), files, self.faults, maxima)

    def cached_result(self, entries: Mapping[str, Entry]) -> StationResult | None:
        if self.unparsed:
            return None
        try:
            result = _ADAPTER.validate_json((self.folder / _RESULT).read_bytes())
        except (OSError, ValidationError):
            return None
        return result if result.key == self.key(entries) and stamps_hold(self.folder, result.stamps) else None


def table_piece(folder: Path, name: str) -> Path:
    """Where a station's rows of a table are cached."""
    return folder / f"{name}.arrow"
