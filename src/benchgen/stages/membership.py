"""Makes a station's NOT WINDY membership function, and the windy thresholds that are cut from it."""

from benchgen.making.job import StationTarget
from benchgen.model.membership import membership_tables, not_windy_of, windy_threshold
from benchgen.stages.partition import Additions, Partitions


def membership(partitions: Partitions, target: StationTarget) -> Additions:
    """NOT WINDY and its thresholds, from training. Generated years keep their source's."""
    not_windy = not_windy_of(partitions.training) if target.not_windy is None else target.not_windy
    warnings = []
    if windy_threshold(not_windy) is None:
        warnings.append(f"{target.station}: training has no wind at all, so there is no windy threshold.")
    return Additions(tables=membership_tables(not_windy), warnings=warnings)
