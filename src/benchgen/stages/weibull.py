"""Makes the Weibull fits of a station's partitions and years, and the trends in the yearly fits."""

from benchgen.making.job import StationTarget
from benchgen.stages.partition import Additions, Partitions
from benchgen.stats.tables import fit_tables


def weibull(partitions: Partitions, target: StationTarget) -> Additions:
    """The Weibull fits and their trends."""
    tables = fit_tables(partitions.minutes, partitions.test_from, target.recipe.seed, target.info.sonic_from)
    return Additions(tables=tables)
