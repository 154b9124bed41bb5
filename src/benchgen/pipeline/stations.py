"""The station stage: cached station-months to one station's finished files, in the cache."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter, ValidationError

from asos_etl.clean.stages import clean_station
from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read.common import sources, text
from asos_etl.read.dsi6405 import lines
from benchgen.fingerprints import code_version, fingerprint, stamps_hold, stamps_of
from benchgen.pipeline import entries
from benchgen.pipeline.selection import Source
from benchgen.recipe import Recipe
from benchgen.station import benchmark_station
from benchgen.stats.tables import fit_tables
from benchgen.suite import package
from benchgen.suite.parquet import write_table
from benchgen.suite.schema import STATION_TABLES, partition_table

_RESULT = "result.json"


@dataclass(frozen=True)
class StationJob:
    station: str
    raw: Path
    parsed: Path
    cache: Path
    sources: tuple[Source, ...]
    recipe: Recipe
    daily_maxima: dict[int, float]

    def key(self) -> str:
        """Covers all that the station's files depend on, and nothing else."""
        settings = self.recipe.model_dump(mode="json", exclude={"stations", "quiet_hours"})
        hours = self.recipe.noise_hours().get(self.station) if self.recipe.ceiling_columns else None
        months = [(source.key, source.inside, source.month.month) for source in self.sources]
        return fingerprint(code_version(), settings, repr(hours), months, sorted(self.daily_maxima.items()))

    @property
    def folder(self) -> Path:
        return self.cache / self.station


@dataclass
class StationResult:
    key: str
    warnings: list[str]
    hashes: dict[str, str]
    stamps: dict[str, list[int]]


_ADAPTER = TypeAdapter(StationResult)


def cached_result(job: StationJob) -> StationResult | None:
    try:
        result = _ADAPTER.validate_json((job.folder / _RESULT).read_bytes())
    except (OSError, ValidationError):
        return None
    return result if result.key == job.key() and stamps_hold(job.folder, result.stamps) else None


def table_piece(folder: Path, name: str) -> Path:
    return folder / f"{name}.arrow"


def build_station(job: StationJob) -> StationResult:
    recipe, synthetic = job.recipe, any(source.synthetic for source in job.sources)
    months = [entries.read_month(entries.blob_path(job.parsed, x.key), x.month, x.name) for x in job.sources]
    clean = clean_station(months, recipe.start, recipe.end, job.daily_maxima, recipe.all_layouts())
    del months
    clean.tables["dropped"] = _with_every_text(clean.tables["dropped"], job)
    built = benchmark_station(job.station, clean, recipe, synthetic=synthetic)
    if synthetic and not all(source.synthetic for source in job.sources):
        built.warnings.append(f"{job.station} mixes real and synthetic files. Keep synthetic ones in their own folder.")
    # Fitting is Python and writing is not, so the two overlap.
    with atomic.new_folder(job.folder) as folder, ThreadPoolExecutor(1) as beside:
        fits, hashes = beside.submit(fit_tables, built.partitions, built.test_from, recipe.seed), {}
        for name, frame in built.partitions.items():
            path = package.partition_path(name, job.station)
            write_table(folder / path, partition_table(name, recipe), frame, synthetic=synthetic, station=job.station)
            hashes[path] = package.sha256(folder / path)
        built.tables |= fits.result()
        for table in STATION_TABLES:
            frame = built.tables[table.name]
            frame = table.conform(frame.with_columns(pl.repeat(job.station, frame.height, eager=True).alias("station")))
            # Written by Python, whose error says if the disk is full.
            table_piece(folder, table.name).write_bytes(frame.write_ipc(None).getvalue())
        result = StationResult(job.key(), built.warnings, hashes, stamps_of(folder))
        (folder / _RESULT).write_bytes(_ADAPTER.dump_json(result))
    return result


def _with_every_text(dropped: pl.DataFrame, job: StationJob) -> pl.DataFrame:
    """Read again the few dropped lines whose text the parse did not keep."""
    missing = dropped.with_row_index().filter(pl.col("text").is_null())
    if missing.is_empty():
        return dropped
    numbers = dict(missing.group_by("file").agg("line_number").rows())
    wanted: dict[str, dict[str, str]] = defaultdict(dict)
    for source in job.sources:
        if source.name in numbers:
            wanted[source.path][source.inside] = source.name
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for path, members in wanted.items():
        with (job.raw / path).open("rb") as stream:
            for inside, content in sources.members(stream, path):
                if name := members.pop(inside, None):
                    with sources.damage_named(name):
                        found[name] = lines.look_up(text.chunks(content, name), name, numbers[name])
                if not members:
                    break
    texts = [found[name].get(number) for name, number in missing.select("file", "line_number").rows()]
    if None in texts:
        raise InputError(f"{missing['file'][texts.index(None)]} changed during the build. Build again.")
    return dropped.with_columns(dropped["text"].clone().scatter(missing["index"], texts))
