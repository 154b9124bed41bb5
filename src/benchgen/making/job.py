"""One station's share of a build, and its result in the cache."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from asos_etl.clean.records import Rules
from asos_etl.plumbing.compiled import Array
from asos_etl.read.mos import MosRuns
from asos_etl.stations import StationInfo
from benchgen.making.inputs.inventory import FileProblem
from benchgen.making.parse_cache.entries import Entry
from benchgen.making.parse_cache.parser import Parser
from benchgen.model.partitions import cut_of
from benchgen.plumbing.fingerprints import Hashes, code_version, fingerprint, sealed, unsealed
from benchgen.recipe import Recipe
from benchgen.suite.package import Input

_RESULT = "result.json"


@dataclass(frozen=True)
class Sources:
    """The files that a station was built from and without, and the key under which its result is cached.

    ``forecasts`` has the real runs that its files hold. ``cut_files`` end in the middle of a line.
    """

    inputs: list[Input]
    problems: list[FileProblem]
    key: str
    forecasts: Sequence[MosRuns] = ()
    cut_files: Sequence[str] = ()


@dataclass
class StationResult:
    """What building one station left in the cache, with the hash of each file.

    ``failures`` names the bad files that it was built without. ``missing_months`` says why each has no measured minute.
    """

    key: str
    inputs: list[Input]
    synthetic: bool
    warnings: list[str]
    failures: list[str]
    missing_months: dict[str, str]
    cut_files: list[str]
    hashes: dict[str, str]

    def save(self, folder: Path) -> None:
        (folder / _RESULT).write_bytes(sealed(_ADAPTER.dump_json(self)))


_ADAPTER = TypeAdapter(StationResult)


@dataclass(frozen=True)
class StationTarget:
    """A station to make, and the folder for its files. It has its ``closures`` only if a column depends on them.

    ``not_windy`` is a membership to keep, in place of the one that its training would give.
    """

    station: str
    recipe: Recipe
    folder: Path
    closures: list[tuple[int, int]]
    not_windy: Array | None = field(default=None, kw_only=True)

    @property
    def info(self) -> StationInfo:
        return self.recipe.info(self.station)


@dataclass(frozen=True)
class StationJob(StationTarget):
    """One station's share of a build. It holds paths and never frames, so it can cross machines.

    ``paths`` are the raw files that it reads, of which those in ``unparsed`` are not in the cache. ``problems`` are
    those of shared files, and ``earlier_months`` those that the last suite measured.
    """

    parser: Parser
    paths: list[str]
    unparsed: list[str]
    problems: list[FileProblem]
    earlier_months: set[int]
    daily_maxima: dict[int, float]

    @property
    def rules(self) -> Rules:
        recipe = self.recipe
        return Rules(
            recipe.start,
            recipe.end,
            recipe.all_layouts(),
            recipe.method,
            recipe.seed,
            partial(cut_of, recipe.test_from),
            recipe.daily_summaries_unit,
        )

    def key(self, entries: Mapping[str, Entry]) -> str:
        """A hash of all that the station's files depend on, and of nothing else."""
        files = [(path, entries[path].sha256) for path in self.paths]
        maxima = sorted(self.daily_maxima.items())
        return fingerprint(
            code_version(), self.recipe.shaping(self.station), self.closures, files, self.problems, maxima
        )

    def cached_result(self, entries: Mapping[str, Entry], hashes: Hashes) -> StationResult | None:
        """The last result, if it is of this input and its files are undamaged."""
        content = None if self.unparsed else unsealed(self.folder / _RESULT)
        if content is None:
            return None
        try:
            result = _ADAPTER.validate_json(content)
            is_current = result.key == self.key(entries)
            is_whole = is_current and all(hashes.of(self.folder / x) == result.hashes[x] for x in result.hashes)
        except (OSError, ValidationError):
            return None
        return result if is_whole else None


def table_piece(folder: Path, name: str) -> Path:
    """Where a station's rows of a table are cached."""
    return folder / f"{name}.arrow"
