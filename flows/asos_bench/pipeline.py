"""The pipeline: the stages that one station goes through, and what each needs. Read this first.

Every runner uses these functions. Under Prefect, ``call`` makes each stage a task; inline, it is a plain call. A
station's frames stay in memory from its first stage to its last.
"""

from asos_etl.clean.stages import CleanStation, clean
from asos_etl.plumbing import memory
from asos_etl.plumbing.staging import CallStage, plain_call
from benchgen.making.job import Sources, StationJob, StationResult, StationTarget
from benchgen.stages.forecast import forecast
from benchgen.stages.membership import membership
from benchgen.stages.ola5 import ola5
from benchgen.stages.parse import parse
from benchgen.stages.partition import partition
from benchgen.stages.weibull import weibull
from benchgen.stages.write import write


def build_station(job: StationJob, call: CallStage = plain_call) -> StationResult:
    readings, sources = call(parse, job)
    # Five stages: filter, drop_anachronistic, drop_duplicates, remove_outliers and interpolate.
    minutes = clean(readings, job.rules, call)
    del readings  # The raw lines are done with, and large.
    memory.release_freed_memory()
    return from_minutes(job, minutes, sources, call)


def from_minutes(
    target: StationTarget, minutes: CleanStation, sources: Sources, call: CallStage = plain_call
) -> StationResult:
    """The stages after cleaning. Generated years start here."""
    partitions = call(partition, minutes, target)
    forecasts = call(forecast, partitions, sources, target)
    not_windy = call(membership, partitions, target)
    fits = call(weibull, partitions, target)
    schedules = call(ola5, partitions, not_windy, target)
    return call(write, target, sources, partitions, [forecasts, not_windy, fits, schedules])
