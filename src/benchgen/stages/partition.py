"""Makes a station's training and testing partitions, and its row of the ``stations`` table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from asos_etl.clean.stages import CleanStation
from benchgen.making.job import StationTarget
from benchgen.model.counting import gap_warning
from benchgen.model.partitions import split
from benchgen.stats.totals import speed_totals

_INTERPOLATED_WARNING = 0.1


@dataclass(frozen=True)
class Partitions:
    """The minutes by partition, with the tables and warnings so far. No frame has a ``station`` column yet."""

    minutes: Mapping[str, pl.DataFrame]
    test_from: date
    utc_offset: int
    synthetic: bool
    tables: Mapping[str, pl.DataFrame]
    warnings: Sequence[str]

    @property
    def training(self) -> pl.DataFrame:
        return self.minutes["training"]


@dataclass(frozen=True)
class Additions:
    """What a stage adds to a station's files. ``columns`` are by partition."""

    columns: Mapping[str, Sequence[pl.Series]] = field(default_factory=dict)
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def partition(clean: CleanStation, target: StationTarget) -> Partitions:
    """Cut the minutes into training and testing."""
    test_from, partitions = split(target.station, clean.minutes, clean.cut or target.recipe.test_from)
    dropped = clean.tables["dropped"].height
    summary = pl.DataFrame([speed_totals(partitions, test_from)]).with_columns(
        synthetic=clean.synthetic,
        utc_offset_minutes=clean.utc_offset,
        lines=pl.col("kept") + dropped,
        dropped=dropped,
        sigma_knots_per_minute=clean.sigma,
        **{name: pl.lit(value) for name, value in clean.info},
    )
    warnings = list(clean.warnings)
    for name, frame in partitions.items():
        share = int(frame["interpolated"].sum()) / frame.height
        if warning := gap_warning(target.station, name, frame, has_reports=not clean.tables["agreement"].is_empty()):
            warnings.append(warning)
        elif share > _INTERPOLATED_WARNING and target.recipe.method != "strict":
            warnings.append(f"{target.station}: {share:.0%} of {name} is interpolated. Mask gaps with gap_minutes.")
    tables = clean.tables | {"stations": summary}
    return Partitions(partitions, test_from, clean.utc_offset, clean.synthetic, tables, warnings)
